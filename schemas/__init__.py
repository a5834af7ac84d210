"""Requests and answers, one file for each analysis.

Private: Shoal's public interface is its HTTP API, its command line and its settings.
"""

__all__: list[str] = []

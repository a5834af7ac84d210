"""The HTTP service and the command line.

Private: Shoal's public interface is its HTTP API, its command line and its settings.
"""

__all__: list[str] = []

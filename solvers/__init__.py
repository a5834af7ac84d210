"""Numbers in, numbers out: models and the methods that analyse them.

Private: Shoal's public interface is its HTTP API, its command line and its settings.
"""

__all__: list[str] = []

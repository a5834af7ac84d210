"""The explorer: a page of plain ES modules that uses only the public API."""

from service.http.explorer.routes import page, router

__all__ = ["page", "router"]

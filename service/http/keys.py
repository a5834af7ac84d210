"""API keys: which routes need one, and whose a request is."""

import hashlib
from collections.abc import Iterable, Mapping

from service.core.errors import UnauthorizedError

# Whose the jobs are when the service has no keys.
ANYONE = ""
DOCS_ASSETS = "/docs/assets"
_OPEN_PATHS = frozenset({"/", "/health", "/docs", "/openapi.json"})
_OPEN_FOLDERS = ("/explorer/", f"{DOCS_ASSETS}/")


def is_open(path: str) -> bool:
    """Return whether a path is served without a key."""
    return path in _OPEN_PATHS or path.startswith(_OPEN_FOLDERS)


def _digest(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()


class Keys:
    """Holds only digests, so neither the job store nor a comparison's timing gives a key away."""

    def __init__(self, keys: Iterable[str]) -> None:
        self._digests = {_digest(key.encode()) for key in keys}

    def owner(self, path: str, headers: Mapping[bytes, bytes]) -> str:
        """Return the digest of the request's key, or `ANYONE` where none is needed."""
        if not self._digests or is_open(path):
            return ANYONE
        key = headers.get(b"x-api-key")
        scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
        if not key and scheme.lower() == b"bearer":
            key = token.strip()
        if key and (digest := _digest(key)) in self._digests:
            return digest
        cause = "The API key is not known." if key else "This service needs an API key."
        raise UnauthorizedError(
            f"{cause} Send one as 'Authorization: Bearer KEY' or as 'X-API-Key: KEY'."
        )

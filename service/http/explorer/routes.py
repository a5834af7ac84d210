"""The page, and its files under /explorer/."""

import hashlib
import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Request, Response

from service.core.errors import NotFoundError
from service.http.explorer.vega import vega_bundle
from solvers.core.errors import quoted
from solvers.harvest.yields.result import REFERENCE_POINT_NAMES

_STATIC = Path(__file__).with_name("static")
# Not from `mimetypes`: some systems give a type for .js that a browser refuses for a module.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".txt": "text/plain",
    ".woff2": "font/woff2",
}
# Vega needs no 'unsafe-eval', because the page has it interpret its expressions.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; font-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)
# Every use is checked against the ETag, so an upgrade never mixes old modules with new.
_HEADERS = {"Cache-Control": "no-cache"}

router = APIRouter(prefix="/explorer", include_in_schema=False)


def page(frame_origins: Sequence[str]) -> Response:
    """Return the page. Its links are all relative, so it works under any path prefix."""
    headers = _HEADERS | {"Content-Security-Policy": " ".join([_POLICY, *frame_origins])}
    return Response((_STATIC / "index.html").read_bytes(), headers=headers, media_type="text/html")


@router.get("/vega.js")
async def vega(request: Request) -> Response:
    return _unless_held(request, await vega_bundle(), ".js")


@router.get("/js/names.js")
def names(request: Request) -> Response:
    """Return a module of the names that summaries and charts use, so that the page uses them."""
    module = f"export const REFERENCE_POINT_NAMES = {json.dumps(REFERENCE_POINT_NAMES)};\n"
    return _unless_held(request, module.encode(), ".js")


@router.get("/{name:path}")
def asset(request: Request, name: str) -> Response:
    path = _assets().get(name)
    if path is None:
        raise NotFoundError(f"The explorer has no file {quoted(name)}. Its page is at /.")
    return _unless_held(request, path.read_bytes(), path.suffix)


@cache
def _assets() -> dict[str, Path]:
    found = (path for path in _STATIC.rglob("*") if path.suffix in _MEDIA_TYPES)
    return {path.relative_to(_STATIC).as_posix(): path for path in found}


def _unless_held(request: Request, content: bytes, suffix: str) -> Response:
    tag = f'"{hashlib.sha256(content).hexdigest()[:20]}"'
    # Weak, since the bytes may yet be compressed.
    headers = _HEADERS | {"ETag": f"W/{tag}"}
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[suffix])

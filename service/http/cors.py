"""Calls from web pages at other origins."""

from collections.abc import Mapping
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import Response
from starlette.types import ASGIApp

from service.core.errors import CrossOriginError
from service.core.problems import error_response
from service.core.settings import Settings
from service.http.keys import is_open
from service.output.response_options import WARNINGS_HEADER

_EXPOSED = ("Location", "Preference-Applied", "Retry-After", "X-Request-ID", WARNINGS_HEADER)


def refuse_foreign_page(path: str, headers: Mapping[bytes, bytes], settings: Settings) -> None:
    """Raise if a page at an unlisted origin sent this to a service that has no keys.

    CORS only hides the answer. A form or a plain POST needs no preflight, so the work would start.
    """
    if settings.api_keys or is_open(path) or "*" in settings.cors_origins:
        return
    origin = headers.get(b"origin", b"").decode("latin-1").lower()
    site = headers.get(b"sec-fetch-site")
    if origin in settings.cors_origins or site in (b"same-origin", b"none"):
        return
    # A person who follows a link, as to a job's chart. A form that posts would name its origin.
    if not origin and headers.get(b"sec-fetch-dest") == b"document":
        return
    # Browsers send Sec-Fetch-Site only to HTTPS and to loopback.
    hosts = [headers.get(name, b"").decode("latin-1") for name in (b"host", b"x-forwarded-host")]
    hosts.append(urlsplit(settings.public_url or "").netloc)
    if site is None and origin.partition("://")[2] in {host.lower() for host in hosts if host}:
        return
    raise CrossOriginError(
        "A web page at another origin may not use this service. The operator lists origins in "
        "SHOAL_CORS_ORIGINS, and gives the address behind a proxy in SHOAL_PUBLIC_URL."
    )


class Cors(CORSMiddleware):
    """Starlette's, but it refuses with a problem."""

    def __init__(self, app: ASGIApp, origins: list[str]) -> None:
        super().__init__(
            app,
            allow_origins=origins,
            allow_methods=["*"],
            allow_headers=["*"],
            expose_headers=_EXPOSED,
        )

    def preflight_response(self, request_headers: Headers) -> Response:
        response = super().preflight_response(request_headers)
        if response.status_code == 200:
            return response
        cause = bytes(response.body).decode()
        return error_response(
            CrossOriginError(f"{cause}. The operator lists origins in SHOAL_CORS_ORIGINS.")
        )

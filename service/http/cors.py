"""Calls from web pages at other origins."""

from starlette.datastructures import Headers
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import Response
from starlette.types import ASGIApp

from service.core.errors import CrossOriginError
from service.core.problems import error_response
from service.output.response_options import WARNINGS_HEADER

_EXPOSED = ("Location", "Preference-Applied", "Retry-After", "X-Request-ID", WARNINGS_HEADER)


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

"""What happens round every request: its id, its key, its errors, its log line and metrics.

It is one plain ASGI layer, because a stack of them would cost more than a small solve does.
"""

import asyncio
import time
from collections.abc import Iterable

from starlette.requests import ClientDisconnect, Request
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from service.core import logs, metrics
from service.core.errors import BusyError, ClientGoneError
from service.core.problems import error_response
from service.core.settings import Settings
from service.http.body import BODIES_HELD, BodyBudget, BodyReader
from service.http.cors import refuse_foreign_page
from service.http.keys import Keys
from service.http.response import Outbox, ResponseWriter


class RequestMiddleware:
    """Leaves `owner`, `request_id` and `deadline` (on the monotonic clock) in the scope.

    A POST to one of the `fast_routes` goes straight to its endpoint. It passes by the router, and
    so by any dependency or inner middleware that is added to the app.
    """

    def __init__(self, app: ASGIApp, settings: Settings, fast_routes: Iterable[Route]) -> None:
        self._app = app
        self._fast_routes = {("POST", route.path): route for route in fast_routes}
        self._settings = settings
        self._keys = Keys(settings.api_keys)
        self._budget = BodyBudget(BODIES_HELD * settings.max_body_bytes)
        self._outbox = Outbox()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began, method = time.monotonic(), scope["method"]
        if method == "HEAD":
            # A copy, since the server looks at its own to leave the body out.
            scope = {**scope, "method": "GET"}
        if scope["path"].endswith("/"):
            # A redirect would lose a proxy's prefix, and many clients would not post again.
            scope["path"] = scope["path"][:-1] or "/"
        headers: dict[bytes, bytes] = dict(scope["headers"])
        request_id = logs.id_for(headers.get(b"x-request-id"))
        reader = BodyReader(scope, receive, self._settings, self._budget)
        writer = ResponseWriter(
            send, request_id, headers.get(b"accept-encoding", b""), self._outbox
        )
        scope["deadline"] = began + self._settings.request_seconds
        scope["request_id"] = request_id.decode()
        token = logs.request_id.set(scope["request_id"])
        try:
            scope["owner"] = self._keys.owner(scope["path"], headers)
            if b"origin" in headers or b"sec-fetch-site" in headers:
                refuse_foreign_page(scope["path"], headers, self._settings)
            reader.check_length(int(headers.get(b"content-length", 0)))
            await self._respond(method, scope, reader.receive, writer.send)
            if writer.large_body:
                reader.release()
                await writer.send_large()
        except (Exception, asyncio.CancelledError) as error:
            if writer.status:
                raise
            await error_response(_as_refusal(error))(scope, receive, writer.send)
            if writer.large_body:
                await writer.send_large()
        finally:
            reader.release()
            logs.request_id.reset(token)
            self._record(scope, method, writer.status, time.monotonic() - began)

    async def _respond(self, method: str, scope: Scope, receive: Receive, send: Send) -> None:
        respond = self._app
        if route := self._fast_routes.get((method, scope["path"])):
            scope["route"] = route
            respond = await route.endpoint(Request(scope, receive))
        await respond(scope, receive, send)

    def _record(self, scope: Scope, method: str, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", "other")
        metrics.count_request(method, route, status, seconds)
        if self._settings.log_level == "info":
            logs.write_line(
                "info",
                "request",
                request_id=scope["request_id"],
                method=method,
                path=scope["path"],
                status=status,
                duration_ms=round(seconds * 1000, 2),
                client=(scope.get("client") or [None])[0],
            )


def _as_refusal(error: BaseException) -> BaseException:
    """Return the service's own error for one that the server raised, and any other as it is."""
    if isinstance(error, ClientDisconnect):
        return ClientGoneError("The client left before its body was whole.")
    if isinstance(error, asyncio.CancelledError):
        # The server cancels a request only when the time allowed for stopping has run out.
        return BusyError("The service is stopping. Send the request again.")
    return error

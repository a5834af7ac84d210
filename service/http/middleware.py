"""What happens round every request: its id, key, limits, errors, compression, log and metrics.

It is one plain ASGI layer, because a stack of them would cost more than a small solve does.
"""

import asyncio
import gzip
import random
import re
import time
from collections.abc import Iterable
from dataclasses import dataclass

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.core import logs, metrics
from service.core.errors import BodyTooLargeError, BusyError, ClientGoneError, SlowBodyError
from service.core.problems import error_response
from service.core.settings import Settings
from service.http.keys import Keys
from service.http.protocol import BODY_ARRIVED

# Below this, compressing takes longer than sending does on most links.
GZIP_FROM_BYTES = 64 * 1024
# The bodies that are held at once may add up to this many of the largest.
BODIES_HELD = 16
_SMALL_BODY_BYTES = 64 * 1024
_PLAIN_ID = re.compile(rb"[\w.:=/+-]{1,128}")
_TAKES_GZIP = re.compile(rb"\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))", re.IGNORECASE)


class Edge:
    """Leaves `owner`, `request_id` and `deadline` (on the monotonic clock) in the scope.

    A POST to one of the `hurried` routes goes straight to its endpoint, past the router.
    """

    def __init__(self, app: ASGIApp, settings: Settings, hurried: Iterable[Route]) -> None:
        self._app = app
        self._hurried = {("POST", route.path): route for route in hurried}
        self._settings = settings
        self._keys = Keys(settings.api_keys)
        self._room = _Room(BODIES_HELD * settings.max_body_bytes)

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
        exchange = _Exchange(scope, receive, send, self._settings, self._room)
        scope["deadline"] = began + self._settings.request_seconds
        scope["request_id"] = exchange.id.decode()
        token = logs.request_id.set(scope["request_id"])
        try:
            scope["owner"] = self._keys.owner(scope["path"], exchange.headers)
            exchange.check_length(int(exchange.headers.get(b"content-length", 0)))
            answer = self._app
            if route := self._hurried.get((method, scope["path"])):
                scope["route"] = route
                answer = await route.endpoint(Request(scope, exchange.receive))
            await answer(scope, exchange.receive, exchange.send)
        except ClientDisconnect:
            await exchange.refuse(ClientGoneError("The client left before its body was whole."))
        except asyncio.CancelledError:
            # The server cancels a request only when the time allowed for stopping has run out.
            await exchange.refuse(BusyError("The service is stopping. Send the request again."))
        except Exception as error:
            await exchange.refuse(error)
        finally:
            self._room.free += exchange.received
            logs.request_id.reset(token)
            self._record(scope, method, exchange.status, time.monotonic() - began)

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


@dataclass
class _Room:
    """Memory for bodies, in bytes. They are read before they queue, so no queue bounds them."""

    free: int


class _Exchange:
    """One request's way in and its answer's way out."""

    def __init__(
        self, scope: Scope, receive: Receive, send: Send, settings: Settings, room: _Room
    ) -> None:
        self.headers: dict[bytes, bytes] = dict(scope["headers"])
        given = self.headers.get(b"x-request-id")
        self.id = (
            given if given and _PLAIN_ID.fullmatch(given) else b"%024x" % random.getrandbits(96)
        )
        self.status = 0
        self.received = 0
        self._scope = scope
        self._receive = receive
        self._send = send
        self._settings = settings
        self._room = room
        self._body_is_whole = False
        self._held_start: Message | None = None

    def check_length(self, length: int) -> None:
        if length > (limit := self._settings.max_body_bytes):
            raise BodyTooLargeError(f"The body is past the limit of {limit:,} bytes. Send less.")

    async def receive(self) -> Message:
        if self._body_is_whole:
            return await self._receive()
        message = await (
            self._receive() if BODY_ARRIVED in self._scope else self._receive_in_time()
        )
        self._body_is_whole = not message.get("more_body")
        length = len(message.get("body", b""))
        self.received += length
        self._room.free -= length
        self.check_length(self.received)
        if self._room.free < 0 and self.received > _SMALL_BODY_BYTES:
            raise BusyError("The service is full with other large requests. Try again shortly.")
        return message

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            # Held back until the body shows whether it is worth compressing.
            self._held_start = message
            return
        if start := self._held_start:
            start["headers"] = [
                *start.get("headers", ()),
                (b"x-request-id", self.id),
                (b"x-content-type-options", b"nosniff"),
            ]
            if len(message.get("body", b"")) >= GZIP_FROM_BYTES and not message.get("more_body"):
                await self._compress(MutableHeaders(raw=start["headers"]), message)
            self._held_start, self.status = None, start["status"]
            await self._send(start)
        await self._send(message)

    async def refuse(self, error: Exception) -> None:
        if self.status:
            raise error
        await error_response(error)(self._scope, self._receive, self.send)

    async def _receive_in_time(self) -> Message:
        try:
            async with asyncio.timeout(self._scope["deadline"] - time.monotonic()):
                return await self._receive()
        except TimeoutError:
            raise SlowBodyError(
                f"The body did not arrive within {self._settings.request_seconds:g} s. "
                "Send it again, and check that it is as long as its Content-Length says."
            ) from None

    async def _compress(self, headers: MutableHeaders, message: Message) -> None:
        headers.add_vary_header("Accept-Encoding")
        wanted = _TAKES_GZIP.search(self.headers.get(b"accept-encoding", b""))
        if wanted and headers.get("content-type") != "image/png":
            message["body"] = await asyncio.to_thread(gzip.compress, message["body"], 1, mtime=0)
            headers["content-encoding"] = "gzip"
            headers["content-length"] = str(len(message["body"]))

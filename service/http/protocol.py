"""uvicorn's HTTP/1.1 protocol, mended where a client fails outside the application's sight."""

import asyncio
import time
from functools import cache
from http import HTTPStatus

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from service.core import logs
from service.core.errors import HeadTooLargeError, MalformedHttpError, SlowBodyError
from service.core.problems import error_response
from service.core.settings import read_settings
from service.http.response import common_headers

# uvicorn's parser has no limit of its own, so one client could fill the memory with headers.
MAX_HEAD_BYTES = 64 * 1024
# Set in the scope once reading the body cannot block, which spares most requests a timer.
BODY_ARRIVED = "body_arrived"
# An operator who allows long computations has not asked to wait as long for a silent client.
_MOST_PATIENCE_SECONDS = 60
# Each connection is looked at this often within that time, so that no request needs a timer.
_LOOKS = 4

_settings = cache(read_settings)


class HttpProtocol(HttpToolsProtocol):
    """Limits the head and a client's silence, declines any upgrade, and refuses with problems.

    uvicorn does not promise the methods overridden here, so pyproject.toml bounds its version.
    """

    # Of the request line and headers so far. None while a body is being read.
    _head_bytes: int | None = 0
    # Since when a head has been due, or the rest of a body that has been answered already.
    _awaited_since: float | None = None
    # The bytes that the client had yet to take when it last took any, and that time.
    _unsent = (0, 0.0)

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._patience = min(_settings().request_seconds, _MOST_PATIENCE_SECONDS)
        self._awaited_since = time.monotonic()
        self._next_look = self.loop.call_later(self._patience / _LOOKS, self._look)

    def connection_lost(self, exc: Exception | None) -> None:
        self._next_look.cancel()
        super().connection_lost(exc)

    def resume_writing(self) -> None:
        self._unsent = (0, 0.0)
        super().resume_writing()

    def _look(self) -> None:
        """End the connection if its client has stopped reading, or is too slow to ask."""
        self._next_look = self.loop.call_later(self._patience / _LOOKS, self._look)
        now, unsent = time.monotonic(), self.transport.get_write_buffer_size()
        if not unsent or unsent != self._unsent[0]:
            self._unsent = (unsent, now)
        is_late = self._awaited_since is not None and now - self._awaited_since > self._patience
        if now - self._unsent[1] > self._patience:
            self.transport.abort()
        elif is_late and self._head_bytes and not self.transport.is_closing():
            late = f"The URL and headers did not arrive within {self._patience:g} s."
            self._refuse(SlowBodyError(f"{late} Send them again, and end them with a blank line."))
        elif is_late:
            self.transport.close()

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        is_answering = self.cycle is not None and not self.cycle.response_complete
        if not is_answering and self._awaited_since is None:
            self._awaited_since = time.monotonic()
        while data and not self.transport.is_closing():
            room = len(data)
            if self._head_bytes is not None:
                # The blank line that ends the head does not count.
                room = min(room, MAX_HEAD_BYTES + 2 - self._head_bytes)
                self._head_bytes += room
            if room:
                data = self._feed(data[:room]) + data[room:]
            else:
                limit = f"the limit of {MAX_HEAD_BYTES:,} bytes"
                self._refuse(HeadTooLargeError(f"The URL and headers are past {limit}. Send less."))

    def _feed(self, data: bytes) -> bytes:
        """Parse the bytes, and return any that must be parsed again."""
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserError:
            self._refuse(
                MalformedHttpError(
                    "This is not an HTTP/1.1 request. Check its method, URL and headers, "
                    "and that the address starts with http:// and not https://."
                )
            )
        except httptools.HttpParserUpgrade as stop:
            if self._offers_upgrade():
                return self._restart_without_upgrade() + data[int(stop.args[0]) :]
        return b""

    def _offers_upgrade(self) -> bool:
        """Java's HttpClient and `curl --http2` do so, and the parser then drops their body."""
        return self.parser.should_upgrade() and any(name == b"upgrade" for name, _ in self.headers)

    def _restart_without_upgrade(self) -> bytes:
        """Return the head without its offer, for a new parser to read."""
        version = self.parser.get_http_version().encode()
        lines = [b"%s %s HTTP/%s" % (self.parser.get_method(), self.url, version)]
        lines += [b":".join(header) for header in self.headers if header[0] != b"upgrade"]
        self.parser = httptools.HttpRequestParser(self)
        self._head_bytes = 0
        return b"\r\n".join([*lines, b"", b""])

    def on_headers_complete(self) -> None:
        if not self._offers_upgrade():
            self._head_bytes = self._awaited_since = None
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self._offers_upgrade():
            self._head_bytes = 0
            self.scope[BODY_ARRIVED] = True  # type: ignore[literal-required]
            super().on_message_complete()

    def _refuse(self, error: Exception) -> None:
        # Once a request is whole, its headers are no longer those of the one being refused.
        is_own = self.headers and BODY_ARRIVED not in self.scope
        request_id = logs.id_for(dict(self.headers).get(b"x-request-id") if is_own else None)
        response = error_response(error)
        status = HTTPStatus(response.status_code)
        headers = [*response.raw_headers, *common_headers(request_id), (b"connection", b"close")]
        lines = [f"HTTP/1.1 {status.value} {status.phrase}".encode(), *map(b": ".join, headers)]
        self.transport.write(b"\r\n".join([*lines, b"", response.body]))
        self.transport.close()
        if _settings().log_level == "info":
            logs.write_line(
                "info",
                "request refused",
                request_id=request_id.decode(),
                status=status.value,
                client=self.client and self.client[0],
            )

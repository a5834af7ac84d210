"""uvicorn's HTTP/1.1 protocol, mended where a request fails before it reaches the application."""

import re
from http import HTTPStatus

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from service.core.errors import HeadTooLargeError, MalformedHttpError
from service.core.problems import error_response

# uvicorn's parser has no limit of its own, so one client could fill the memory with headers.
MAX_HEAD_BYTES = 64 * 1024
# Set in the scope once reading the body cannot block, which spares most requests a timer.
BODY_ARRIVED = "body_arrived"
# Java's HttpClient and `curl --http2` offer this upgrade, and the parser then drops their body.
_HTTP2_OFFER = re.compile(rb"\r\nupgrade: *h2c(?=\r\n)", re.IGNORECASE)


class HttpProtocol(HttpToolsProtocol):
    """Limits the head, ignores an offer of HTTP/2, and refuses with problems.

    uvicorn does not promise the methods overridden here, so pyproject.toml bounds its version.
    """

    # Of the request line and headers so far. None while a body is being read.
    _head_bytes: int | None = 0

    def data_received(self, data: bytes) -> None:
        if self._head_bytes is not None:
            end = data.find(b"\r\n\r\n")
            head_length = len(data) if end < 0 else end + 2
            self._head_bytes += head_length
            if self._head_bytes > MAX_HEAD_BYTES:
                limit = f"the limit of {MAX_HEAD_BYTES:,} bytes"
                self._refuse(HeadTooLargeError(f"The URL and headers are past {limit}. Send less."))
                return
            if offer := _HTTP2_OFFER.search(data, 0, head_length):
                data = data[: offer.start()] + data[offer.end() :]
        super().data_received(data)

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        self.scope[BODY_ARRIVED] = True  # type: ignore[literal-required]
        super().on_message_complete()

    def send_400_response(self, msg: str) -> None:
        self._refuse(
            MalformedHttpError(
                "This is not an HTTP/1.1 request. Check its method, URL and headers, "
                "and that the address starts with http:// and not https://."
            )
        )

    def _refuse(self, error: Exception) -> None:
        response = error_response(error)
        status = HTTPStatus(response.status_code)
        headers = [*response.raw_headers, (b"connection", b"close")]
        lines = [f"HTTP/1.1 {status.value} {status.phrase}".encode(), *map(b": ".join, headers)]
        self.transport.write(b"\r\n".join([*lines, b"", response.body]))
        self.transport.close()

"""Writing a response: the headers that every one has, and gzip for a large one."""

import asyncio
import gzip
import re

from starlette.datastructures import MutableHeaders
from starlette.types import Message, Send

# Below this, compressing takes longer than sending does on most links.
GZIP_FROM_BYTES = 64 * 1024
_TAKES_GZIP = re.compile(rb"\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))", re.IGNORECASE)


class ResponseWriter:
    """One request's ASGI `send`. Its `status` is 0 until the response has begun."""

    def __init__(self, send: Send, request_id: bytes, accept_encoding: bytes) -> None:
        self.status = 0
        self._send = send
        self._request_id = request_id
        self._accept_encoding = accept_encoding
        self._held_start: Message | None = None

    async def send(self, message: Message) -> None:
        """Pass a message on. The head waits until the body shows if it is worth compressing."""
        if message["type"] == "http.response.start":
            self._held_start = message
            return
        if start := self._held_start:
            start["headers"] = [
                *start.get("headers", ()),
                (b"x-request-id", self._request_id),
                (b"x-content-type-options", b"nosniff"),
            ]
            if len(message.get("body", b"")) >= GZIP_FROM_BYTES and not message.get("more_body"):
                await self._compress(MutableHeaders(raw=start["headers"]), message)
            self._held_start, self.status = None, start["status"]
            await self._send(start)
        await self._send(message)

    async def _compress(self, headers: MutableHeaders, message: Message) -> None:
        headers.add_vary_header("Accept-Encoding")
        if _TAKES_GZIP.search(self._accept_encoding) and headers.get("content-type") != "image/png":
            body = await asyncio.to_thread(gzip.compress, message["body"], compresslevel=1, mtime=0)
            message["body"] = body
            headers["content-encoding"] = "gzip"
            headers["content-length"] = str(len(body))

"""Writing a response: the headers that every one has, and gzip and bounds for a large one."""

import asyncio
import gzip
import io
import re
import shutil
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import IO

from starlette.datastructures import MutableHeaders
from starlette.types import Message, Send

from service.core.errors import BusyError

# Below this, compressing takes longer than sending does on most links.
GZIP_FROM_BYTES = 64 * 1024
# A connection buffers about this much for a client that reads slowly.
_PIECE_BYTES = 256 * 1024
_TAKES_GZIP = re.compile(rb"\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))", re.IGNORECASE)


def takes_gzip(accept_encoding: bytes) -> bool:
    """Return whether an Accept-Encoding header allows gzip."""
    return _TAKES_GZIP.search(accept_encoding) is not None


@dataclass
class Outbox:
    """The bytes that are free for answers which their clients have yet to read."""

    memory: int = 64 * 2**20
    disk: int = 4 * 2**30


class ResponseWriter:
    """One request's ASGI `send`. Its `status` is 0 until the response has begun.

    A large body waits for `send_large`, by when the route has let go of it and of its request.
    """

    def __init__(
        self, send: Send, request_id: bytes, accept_encoding: bytes, outbox: Outbox
    ) -> None:
        self.status = 0
        self.large_body: IO[bytes] | None = None
        self._send = send
        self._request_id = request_id
        self._accept_encoding = accept_encoding
        self._outbox = outbox
        self._start: Message = {}

    async def send(self, message: Message) -> None:
        """Pass a message on. The head waits until the body shows if it is large."""
        if message["type"] == "http.response.start":
            headers = [*message.get("headers", ()), *common_headers(self._request_id)]
            self._start = {**message, "headers": headers}
            return
        if not self.status:
            if len(message.get("body", b"")) >= GZIP_FROM_BYTES and not message.get("more_body"):
                self.large_body = io.BytesIO(message["body"])
            elif "file" in message:
                self.large_body = message["file"]
            if self.large_body:
                return
            await self._begin()
        await self._send(message)

    async def send_large(self) -> None:
        """Send the large body, no faster than the client reads it."""
        headers = MutableHeaders(raw=self._start["headers"])
        headers.add_vary_header("Accept-Encoding")
        compress = takes_gzip(self._accept_encoding) and headers.get("content-type") != "image/png"
        if compress:
            headers["content-encoding"] = "gzip"
        with ExitStack() as stack:
            file = await self._set_aside(compress, stack)
            left = file.seek(0, io.SEEK_END)
            file.seek(0)
            headers["content-length"] = str(left)
            await self._begin()
            while left:
                piece = await _read(file)
                left -= len(piece)
                await self._send(
                    {"type": "http.response.body", "body": piece, "more_body": left > 0}
                )

    async def _begin(self) -> None:
        self.status = self._start["status"]
        await self._send(self._start)

    async def _set_aside(self, compress: bool, stack: ExitStack) -> IO[bytes]:
        """Return the body as a file, which is on the disk if slow clients have the memory."""
        body, self.large_body = self.large_body, None
        assert body
        stack.enter_context(body)
        outbox, size = self._outbox, body.seek(0, io.SEEK_END)
        if max(outbox.memory, _PIECE_BYTES) < size <= outbox.disk:
            with suppress(OSError), ExitStack() as attempt:
                outbox.disk -= size
                attempt.callback(lambda: setattr(outbox, "disk", outbox.disk + size))
                file = attempt.enter_context(tempfile.TemporaryFile())
                await asyncio.to_thread(_write, body, file, compress)
                stack.push(attempt.pop_all())
                return file
        # With no disk to be had, one answer of any size may overdraw the memory.
        if outbox.memory < 0 and size > _PIECE_BYTES:
            raise BusyError("The service is full with answers being read. Try again shortly.")
        outbox.memory -= size
        stack.callback(lambda: setattr(outbox, "memory", outbox.memory + size))
        if not compress:
            return body
        await asyncio.to_thread(_write, body, compressed := io.BytesIO(), compress)
        return compressed


def common_headers(request_id: bytes) -> list[tuple[bytes, bytes]]:
    """Return the headers of every response."""
    return [(b"x-request-id", request_id), (b"x-content-type-options", b"nosniff")]


def _write(body: IO[bytes], file: IO[bytes], compress: bool) -> None:
    """Copy the body to the file. If that succeeds, close the body, which frees its memory."""
    body.seek(0)
    if compress:
        with gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0) as zipped:
            shutil.copyfileobj(body, zipped, _PIECE_BYTES)
    else:
        shutil.copyfileobj(body, file, _PIECE_BYTES)
    file.flush()
    body.close()


async def _read(file: IO[bytes]) -> bytes:
    if not isinstance(file, io.BytesIO):
        return await asyncio.to_thread(file.read, _PIECE_BYTES)
    # A client that reads quickly never makes `send` wait, and would keep the event loop.
    await asyncio.sleep(0)
    return file.read(_PIECE_BYTES)

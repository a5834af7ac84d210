"""Reading a request's body within the limits on its size, its time and the server's memory."""

import asyncio
import time
from dataclasses import dataclass

from starlette.types import Message, Receive, Scope

from service.core.errors import BodyTooLargeError, BusyError, SlowBodyError
from service.core.settings import Settings
from service.http.protocol import BODY_ARRIVED

# The bodies that are held at once may add up to this many of the largest.
BODIES_HELD = 16
# A body up to this size is always taken, so that large uploads cannot shut out plain requests.
_SMALL_BODY_BYTES = 64 * 1024


@dataclass
class BodyBudget:
    """Memory for bodies, in bytes. They are read before they queue, so no queue bounds them."""

    free: int


class BodyReader:
    """One request's ASGI `receive`, which counts what passes through it."""

    def __init__(
        self, scope: Scope, receive: Receive, settings: Settings, budget: BodyBudget
    ) -> None:
        self._scope = scope
        self._receive = receive
        self._settings = settings
        self._budget = budget
        self._received = 0
        self._is_whole = False

    def check_length(self, length: int) -> None:
        """Raise if a body of this many bytes is past the limit."""
        if length > (limit := self._settings.max_body_bytes):
            raise BodyTooLargeError(
                f"The body is past the limit of {limit:,} bytes. Send less. A table that is "
                "uploaded as a file may be compressed with gzip or zip."
            )

    async def receive(self) -> Message:
        """Return the next message, or raise if the body has passed a limit."""
        if self._is_whole:
            return await self._receive()
        message = await (
            self._receive() if BODY_ARRIVED in self._scope else self._receive_in_time()
        )
        self._is_whole = not message.get("more_body")
        length = len(message.get("body", b""))
        self._received += length
        self._budget.free -= length
        self.check_length(self._received)
        if self._budget.free < 0 and self._received > _SMALL_BODY_BYTES:
            raise BusyError("The service is full with other large requests. Try again shortly.")
        return message

    def release(self) -> None:
        """Give the body's bytes back to the budget."""
        self._budget.free += self._received
        self._received = 0

    async def _receive_in_time(self) -> Message:
        try:
            async with asyncio.timeout(self._scope["deadline"] - time.monotonic()):
                return await self._receive()
        except TimeoutError:
            raise SlowBodyError(
                f"The body did not arrive within {self._settings.request_seconds:g} s. "
                "Send it again, and check that it is as long as its Content-Length says."
            ) from None

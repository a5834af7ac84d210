"""Where a request's computation runs: on a few threads, behind a bounded queue, to a deadline."""

import asyncio
import contextvars
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from starlette.requests import Request

from service.core import metrics
from service.core.errors import BusyError, ClientGoneError
from service.core.execution import new_context
from service.core.settings import Settings
from solvers.core.context import ExecutionContext, NotQuickError, usable_cores
from solvers.core.errors import StoppedError

Value = TypeVar("Value")
# Nothing stops inline work, so all of it can share one.
_INLINE = ExecutionContext("inline")


class Admission:
    """A pool of threads with a bounded queue, which refuses what it has no room for."""

    def __init__(self, settings: Settings, threads: int) -> None:
        self._settings = settings
        self._threads = ThreadPoolExecutor(threads, "request")
        self._capacity = threading.Semaphore(threads + settings.queue_size)
        self._running: set[ExecutionContext] = set()

    async def run(
        self, request: Request, compute: Callable[[], Value], *, quick: bool = False
    ) -> Value:
        """Return the value of `compute`, for a request whose body has been read.

        The hop to a thread costs as much as a small solve, so `quick` work is first tried here.
        """
        if quick:
            # Giving way before and after lets requests that came together do each stage together,
            # which the processor's caches reward with about a tenth more throughput.
            await asyncio.sleep(0)
            try:
                result = _under(_INLINE, compute)
            except NotQuickError:
                pass
            else:
                await asyncio.sleep(0)
                return result
        if not self._capacity.acquire(blocking=False):
            raise self._busy()
        metrics.ADMITTED.inc()
        context = new_context(self._settings, "request")
        task = self._threads.submit(contextvars.copy_context().run, self._compute, context, compute)
        # The place is held until the thread is really free, which may be after the answer.
        task.add_done_callback(lambda _: self._leave())
        outcome = asyncio.wrap_future(task)
        gone = asyncio.ensure_future(_disconnection(request))
        try:
            left = request.scope["deadline"] - time.monotonic()
            await asyncio.wait((outcome, gone), timeout=left, return_when=asyncio.FIRST_COMPLETED)
            if outcome.done():
                return outcome.result()
            if gone.done():
                raise ClientGoneError("The client left before the answer was ready.")
            if task.cancel():
                raise self._busy()
            raise StoppedError(
                f"The computation was stopped at the deadline of "
                f"{self._settings.request_seconds:g} s. Ask for less, or send it as a job with "
                "the header 'Prefer: respond-async'."
            )
        finally:
            context.stop("The request has ended.")
            outcome.cancel()
            gone.cancel()
            # An error's traceback holds this frame. Let go of the futures that hold the error, or
            # that cycle would keep the computation's arrays until the next full collection.
            del outcome, task

    def _compute(self, context: ExecutionContext, compute: Callable[[], Value]) -> Value:
        self._running.add(context)
        # More threads than cores would finish nothing sooner, and would delay the event loop.
        context.threads = context.threads or max(1, usable_cores() // len(self._running))
        try:
            return _under(context, compute)
        finally:
            self._running.remove(context)

    def _leave(self) -> None:
        metrics.ADMITTED.dec()
        self._capacity.release()

    @staticmethod
    def _busy() -> BusyError:
        return BusyError(
            "The service is full with other work. Try again shortly, or send an analysis as a "
            "job with the header 'Prefer: respond-async'."
        )


def _under(context: ExecutionContext, compute: Callable[[], Value]) -> Value:
    with context.active():
        return compute()


async def _disconnection(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


async def admitted(request: Request, compute: Callable[[], Value], *, quick: bool = False) -> Value:
    """Return the value of `compute`, run by the `Admission` of the request's app."""
    admission: Admission = request.app.state.admission
    return await admission.run(request, compute, quick=quick)

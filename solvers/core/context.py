"""The terms on which a computation runs: its budget, deadline, progress and workers.

Whoever starts a computation enters an `ExecutionContext`, which solvers reach through
`current_context()`.
"""

import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal, Protocol, TypeVar

import numpy as np

from solvers.core.errors import StoppedError, WorkLimitError

Chunk = TypeVar("Chunk")
Output = TypeVar("Output")
Combined = TypeVar("Combined")
# "inline" runs on the event loop, so it may take about a millisecond and no more.
Tier = Literal["inline", "request", "job"]
# How soon a thread that waits notices a stop.
POLL_SECONDS = 0.05
# Results up to this size and number can be gathered on one worker of a cluster.
_MOST_BYTES_GATHERED, _MOST_CHUNKS_GATHERED = 256 * 2**20, 1000


class ChunkRunner(Protocol):
    """Runs a function over chunks somewhere else."""

    def map(
        self, context: "ExecutionContext", function: Callable[[Any], Any], chunks: Sequence[Any]
    ) -> Iterator[Any]:
        """Yield the results in order."""

    def reduce(
        self,
        context: "ExecutionContext",
        function: Callable[[Any], Any],
        chunks: Sequence[Any],
        combine: Callable[[Iterator[Any]], Any],
    ) -> Any:
        """Return `combine` of the results in order, which is computed there too."""


class NotQuickError(Exception):
    """Inline work turned out to be long; the caller starts it again on a thread."""


def usable_cores() -> int:
    """Return the number of cores on which this process may run."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class ExecutionContext:
    """The limits and workers of one computation, and the means to stop it."""

    def __init__(
        self,
        tier: Tier = "job",
        *,
        seconds: float = math.inf,
        threads: int | None = None,
        on_progress: Callable[[float], None] | None = None,
        cluster: ChunkRunner | None = None,
    ) -> None:
        self.tier = tier
        self.threads = threads
        # Compiled loops cannot raise on a signal, so they poll this.
        self.stop_flag = np.zeros(1, dtype=np.int64)
        self._deadline = time.monotonic() + seconds
        self._stop_reason = ""
        self._on_progress = on_progress
        self._cluster = cluster

    @contextmanager
    def active(self) -> Iterator["ExecutionContext"]:
        """Make this the current context within the block."""
        token = _current.set(self)
        try:
            yield self
        finally:
            _current.reset(token)

    def stop(self, reason: str) -> None:
        """End the computation soon. Safe to call from any thread."""
        self._stop_reason = self._stop_reason or reason
        self.stop_flag[0] = 1

    def check(self) -> None:
        """Raise if the computation should end. Every long Python loop calls this."""
        if time.monotonic() > self._deadline:
            self.stop("The computation ran past its deadline.")
        if self._stop_reason:
            raise StoppedError(self._stop_reason)

    def progress(self, share_done: float) -> None:
        """Report the share that is done, and raise if the computation should end."""
        self.check()
        if self._on_progress is not None:
            self._on_progress(share_done)

    def leave_event_loop(self) -> None:
        """Raise if on the event loop. Call it before anything that may take over a millisecond."""
        if self.tier == "inline":
            raise NotQuickError

    @contextmanager
    def holding(self, lock: threading.Lock) -> Iterator[None]:
        """Hold a lock within the block, heeding a stop while waiting for it."""
        self.leave_event_loop()
        while not lock.acquire(timeout=POLL_SECONDS):
            self.check()
        try:
            yield
        finally:
            lock.release()

    def require(
        self, amount: float, what: str, *path: str | int, request: float, job: float
    ) -> None:
        """Refuse `amount` of `what` (a plural noun) when it is past this tier's limit."""
        limit = job if self.tier == "job" else request
        if amount <= limit:
            return
        remedy = "Ask for less."
        if amount <= job:
            remedy = "Ask for less, or send it as a job with the header 'Prefer: respond-async'."
        raise WorkLimitError(
            f"This needs {amount:,.0f} {what}; the limit is {request:,.0f} for a request "
            f"and {job:,.0f} for a job. {remedy}",
            *path,
        )

    def map_chunks(
        self,
        function: Callable[[Chunk], Output],
        chunks: Sequence[Chunk],
        progress: tuple[float, float] = (0.0, 1.0),
    ) -> Iterator[Output]:
        """Yield `function(chunk)` in order, computed on every core or on the cluster.

        The function, chunks and results must pickle. How work is cut into chunks must not depend
        on the number of workers, so that the answer does not either. Progress is reported over
        the given share of the whole.
        """
        self.leave_event_loop()
        runner = self._cluster.map if self._cluster and len(chunks) > 1 else _on_threads
        first, last = progress
        for done, result in enumerate(runner(self, function, chunks), start=1):
            self.progress(first + (last - first) * done / len(chunks))
            yield result

    def reduce_chunks(
        self,
        function: Callable[[Chunk], Output],
        chunks: Sequence[Chunk],
        combine: Callable[[Iterator[Output]], Combined],
        total_bytes: float,
    ) -> Combined:
        """Return `combine(map_chunks(function, chunks))`. The results add up to `total_bytes`.

        Where they fit on one worker of a cluster they are combined there, and need not travel here.
        """
        fits = total_bytes <= _MOST_BYTES_GATHERED and 1 < len(chunks) <= _MOST_CHUNKS_GATHERED
        if self._cluster and fits:
            self.leave_event_loop()
            combined: Combined = self._cluster.reduce(self, function, chunks, combine)
            return combined
        return combine(self.map_chunks(function, chunks))


def _on_threads(
    context: ExecutionContext, function: Callable[[Chunk], Output], chunks: Sequence[Chunk]
) -> Iterator[Output]:
    def run(chunk: Chunk) -> Output:
        with context.active():
            context.check()
            return function(chunk)

    threads = min(context.threads or usable_cores(), len(chunks))
    if threads <= 1:
        yield from map(run, chunks)
        return
    with ThreadPoolExecutor(threads) as pool:
        # A short queue keeps memory flat however many chunks there are.
        pending: deque[Future[Output]] = deque()
        for chunk in chunks:
            pending.append(pool.submit(run, chunk))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


_UNLIMITED = ExecutionContext()
_current: ContextVar[ExecutionContext] = ContextVar("context", default=_UNLIMITED)


def current_context() -> ExecutionContext:
    """Return the active context, or else one with no deadline."""
    return _current.get()

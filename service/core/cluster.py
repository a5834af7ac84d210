"""Chunks of work on a Dask distributed cluster."""

import asyncio
import concurrent.futures
import logging
import math
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, wait
from contextlib import contextmanager, suppress
from itertools import count, islice
from typing import TYPE_CHECKING, Any

from schemas.base import VERSION
from service.core.cluster_worker import POLL_SECONDS, ChunkTask, run_chunk
from service.core.errors import ClusterError
from solvers.core.context import ExecutionContext

if TYPE_CHECKING:
    from distributed import Client, Future

# Workers come and go, so their threads are counted again this often.
_RECOUNT_SECONDS = 1
# Enough that no worker waits for its next chunk, and few enough that memory stays flat.
_CHUNKS_PER_THREAD = 3
# Enough to keep the link busy while a result is used.
_DOWNLOADS_AT_ONCE = 4


class Cluster:
    """A `ChunkRunner`. It connects at first use, and again after the scheduler has been lost.

    The scheduler itself gives a dead worker's chunks to another.
    """

    def __init__(self, address: str, timeout: float) -> None:
        self._address = address
        self._timeout = timeout
        self._client: Client | None = None
        self._connecting = threading.Lock()

    def map(
        self, context: ExecutionContext, function: Callable[[Any], Any], chunks: Sequence[Any]
    ) -> Iterator[Any]:
        """Yield each chunk's result in order, with few chunks in flight."""
        with self._batch(context) as batch:
            pending: deque[Future[Any]] = deque()

            def oldest() -> Any:
                for task in islice(pending, _DOWNLOADS_AT_ONCE):
                    batch.download(task)
                return batch.result(pending.popleft())

            for chunk in chunks:
                pending.append(batch.submit(function, chunk))
                while len(pending) >= _CHUNKS_PER_THREAD * batch.threads():
                    yield oldest()
            while pending:
                yield oldest()

    def reduce(
        self,
        context: ExecutionContext,
        function: Callable[[Any], Any],
        chunks: Sequence[Any],
        combine: Callable[[Iterator[Any]], Any],
    ) -> Any:
        """Return `combine` of the chunks' results, which never leave the workers."""
        with self._batch(context) as batch:
            parts = [batch.submit(function, chunk) for chunk in chunks]
            return batch.result(batch.submit(combine, None, parts), progress_of=parts)

    @contextmanager
    def _batch(self, context: ExecutionContext) -> Iterator["_Batch"]:
        """Yield a batch, turn Dask's failures into ours, and drop what is left at the end."""
        client = self._connected(context)
        from distributed import KilledWorker

        batch = _Batch(client, context, self._timeout)
        try:
            batch.threads()
            yield batch
        except KilledWorker:
            raise ClusterError(
                "One part of this work killed several of the cluster's workers in turn. "
                "Ask for less, or give the workers more memory."
            ) from None
        except (OSError, CancelledError):
            raise self._lost() from None
        except Exception:
            # A client that has closed raises errors of several kinds, none of them its own.
            if client.status != "running":
                raise self._lost() from None
            raise
        finally:
            batch.release()

    def _connected(self, context: ExecutionContext) -> "Client":
        """Return a running client, connecting first if there is none."""
        try:
            from distributed import Client
        except ImportError:
            raise ClusterError(
                "SHOAL_SCHEDULER is set, but Dask is not installed. "
                "Install Shoal with its `dask` extra, or unset SHOAL_SCHEDULER."
            ) from None
        # Dask gives its log a handler of its own, which would write lines that are not JSON.
        dask_log = logging.getLogger("distributed")
        dask_log.handlers.clear()
        dask_log.propagate = True
        with self._connecting:
            context.check()
            if self._client is None or self._client.status != "running":
                self.close()
                try:
                    self._client = Client(
                        self._address, timeout=self._timeout, set_as_default=False
                    )
                except (OSError, ValueError):
                    raise self._lost() from None
            return self._client

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(OSError):
                client.close(timeout=1)

    def _lost(self) -> ClusterError:
        return ClusterError(
            f"The Dask scheduler at {self._address} cannot be reached. "
            "Start it, or unset SHOAL_SCHEDULER to compute on this machine."
        )


class _Batch:
    """One computation's tasks on the cluster."""

    def __init__(self, client: "Client", context: ExecutionContext, timeout: float) -> None:
        self._client = client
        self._context = context
        self._timeout = timeout
        self._name = f"shoal-{uuid.uuid4().hex}"
        self._numbers = count()
        self._tasks: set[Future[Any]] = set()
        self._downloads: dict[Future[Any], concurrent.futures.Future[Any]] = {}
        self._threads, self._counted = 0, -math.inf

    def submit(
        self, function: Callable[[Any], Any], chunk: Any, parts: "Sequence[Future[Any]]" = ()
    ) -> "Future[Any]":
        """Return the task that applies the function to the chunk, or else to the parts' results."""
        self._context.check()
        number = next(self._numbers)
        work = ChunkTask(function, chunk, self._context.tier)
        task: Future[Any] = self._client.submit(
            run_chunk, work, VERSION, *parts, key=f"{self._name}-{number}", priority=-number
        )
        self._tasks.add(task)
        return task

    def download(self, task: "Future[Any]") -> concurrent.futures.Future[Any]:
        """Return the download of a task's result, which goes on for as long as it takes.

        It is never cancelled, as Dask's own `result(timeout)` would do: a slow link would then
        never finish, and other downloads that Dask has joined to this one would fail with it.
        """

        async def fetch() -> Any:
            return await self._client.gather(task, asynchronous=True)

        if task not in self._downloads:
            loop = self._client.loop.asyncio_loop  # type: ignore[union-attr]
            self._downloads[task] = asyncio.run_coroutine_threadsafe(fetch(), loop)
        return self._downloads[task]

    def result(self, task: "Future[Any]", progress_of: "Sequence[Future[Any]]" = ()) -> Any:
        """Return a task's result, watching meanwhile for a stop and for lost workers."""
        while wait([self.download(task)], POLL_SECONDS).not_done:
            self._context.check()
            if progress_of:
                self._context.progress(sum(part.done() for part in progress_of) / len(progress_of))
            self.threads()
        self._tasks.remove(task)
        task.release()
        return self._downloads.pop(task).result()

    def threads(self) -> int:
        """Return how many chunks the cluster can run at once, waiting a while for a worker."""
        began = time.monotonic()
        if began - self._counted < _RECOUNT_SECONDS:
            return self._threads
        while not (threads := sum(self._client.nthreads(callback_timeout=self._timeout).values())):
            self._context.check()
            if time.monotonic() - began > self._timeout:
                raise ClusterError(
                    f"The Dask scheduler has had no workers for {self._timeout:g} s. "
                    "Start some, or unset SHOAL_SCHEDULER to compute on this machine."
                )
            time.sleep(POLL_SECONDS)
        self._threads, self._counted = int(threads), time.monotonic()
        return self._threads

    def release(self) -> None:
        """Give up the remaining tasks. The scheduler forgets them, and `run_chunk` then stops."""
        for task in self._tasks:
            task.release()

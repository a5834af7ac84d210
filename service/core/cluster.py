"""Chunks of work on a Dask distributed cluster, and the context that the settings describe."""

import logging
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

from schemas.base import VERSION
from service.core.errors import ClusterError
from service.core.settings import Settings
from solvers.core.context import ExecutionContext, Tier

if TYPE_CHECKING:
    from distributed import Client, Future

_POLL_SECONDS = 0.2
# Enough that no worker waits for its next chunk, and few enough that memory stays flat.
_CHUNKS_PER_THREAD = 3


def new_context(
    settings: Settings,
    tier: Tier = "job",
    *,
    on_progress: Callable[[float], None] | None = None,
) -> ExecutionContext:
    """Work on this machine's cores, or on the cluster if the settings name one."""
    address = settings.scheduler
    cluster = _cluster_at(address, settings.scheduler_seconds) if address else None
    return ExecutionContext(
        tier, threads=settings.threads, on_progress=on_progress, cluster=cluster
    )


class Cluster:
    """A `ChunkRunner`. It connects at first use, and again after the scheduler has been lost.

    The scheduler itself gives a dead worker's chunks to another.
    """

    def __init__(self, address: str, patience: float) -> None:
        self._address = address
        self._patience = patience
        self._client: Client | None = None
        self._connecting = threading.Lock()

    def __call__(
        self, context: ExecutionContext, function: Callable[[Any], Any], chunks: Sequence[Any]
    ) -> Iterator[Any]:
        client = self._connected(context)
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        pending: deque[Future[Any]] = deque()
        batch = uuid.uuid4().hex
        try:
            threads, counted = self._threads(client, context), time.monotonic()
            for number, chunk in enumerate(chunks):
                key = f"shoal-{batch}-{number}"
                parcel = _Parcel(function, chunk, context.tier)
                pending.append(client.submit(_compute, parcel, VERSION, key=key, priority=-number))
                if time.monotonic() - counted > 1:
                    threads, counted = self._threads(client, context), time.monotonic()
                while len(pending) >= _CHUNKS_PER_THREAD * threads:
                    yield self._next_result(client, context, pending)
            while pending:
                yield self._next_result(client, context, pending)
        except KilledWorker:
            raise ClusterError(
                "One part of this work killed several of the cluster's workers in turn. "
                "Ask for less, or give the workers more memory."
            ) from None
        except (OSError, FutureCancelledError):
            raise self._lost() from None
        except Exception:
            # A client that has closed raises errors of several kinds, none of them its own.
            if client.status != "running":
                raise self._lost() from None
            raise
        finally:
            # The scheduler forgets a chunk that nobody wants, and `_compute` then stops it.
            for future in pending:
                future.release()

    def _connected(self, context: ExecutionContext) -> "Client":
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
                        self._address, timeout=self._patience, set_as_default=False
                    )
                except (OSError, ValueError):
                    raise self._lost() from None
            return self._client

    def close(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(OSError):
                client.close(timeout=1)

    def _threads(self, client: "Client", context: ExecutionContext) -> int:
        """How many chunks the cluster can run at once. Waits a while for a worker to join."""
        give_up = time.monotonic() + self._patience
        while not (threads := sum(client.nthreads(callback_timeout=self._patience).values())):
            context.check()
            if time.monotonic() > give_up:
                raise ClusterError(
                    f"The Dask scheduler has had no workers for {self._patience:g} s. "
                    "Start some, or unset SHOAL_SCHEDULER to compute on this machine."
                )
            time.sleep(_POLL_SECONDS)
        return int(threads)

    def _next_result(
        self, client: "Client", context: ExecutionContext, pending: "deque[Future[Any]]"
    ) -> Any:
        while True:
            context.check()
            try:
                result = pending[0].result(timeout=_POLL_SECONDS)
            except TimeoutError:
                self._threads(client, context)
            else:
                pending.popleft().release()
                return result

    def _lost(self) -> ClusterError:
        return ClusterError(
            f"The Dask scheduler at {self._address} cannot be reached. "
            "Start it, or unset SHOAL_SCHEDULER to compute on this machine."
        )


_cluster_at = cache(Cluster)


class _Parcel:
    """Opaque to Dask, which would otherwise search a chunk for tasks and rebuild its containers."""

    def __init__(self, function: Callable[[Any], Any], chunk: Any, tier: Tier) -> None:
        self.function = function
        self.chunk = chunk
        self.tier = tier


def _compute(parcel: _Parcel, version: str) -> Any:
    """Run one chunk on a Dask worker."""
    from distributed import get_worker

    if version != VERSION:
        raise ClusterError(
            f"A Dask worker has Shoal {VERSION} and the service has {version}, so their answers "
            "could differ. Install the same version on both."
        )
    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    context, finished = ExecutionContext(parcel.tier, threads=1), threading.Event()

    def stop_if_unwanted() -> None:
        # Dask cannot interrupt a thread; it only marks the task.
        while not finished.wait(_POLL_SECONDS):
            if task is None or task.state == "cancelled":
                context.stop("The chunk was cancelled.")

    threading.Thread(target=stop_if_unwanted, daemon=True).start()
    try:
        with context.active():
            return parcel.function(parcel.chunk)
    finally:
        finished.set()

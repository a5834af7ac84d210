"""Chunks of work on a Dask distributed cluster."""

import logging
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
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


class Cluster:
    """A `ChunkRunner`. It connects at first use, and again after the scheduler has been lost.

    The scheduler itself gives a dead worker's chunks to another.
    """

    def __init__(self, address: str, timeout: float) -> None:
        self._address = address
        self._timeout = timeout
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
                task = ChunkTask(function, chunk, context.tier)
                pending.append(client.submit(run_chunk, task, VERSION, key=key, priority=-number))
                if time.monotonic() - counted > _RECOUNT_SECONDS:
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
            # The scheduler forgets a chunk that nobody wants, and `run_chunk` then stops it.
            for future in pending:
                future.release()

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

    def _threads(self, client: "Client", context: ExecutionContext) -> int:
        """Return how many chunks the cluster can run at once, waiting a while for a worker."""
        give_up = time.monotonic() + self._timeout
        while not (threads := sum(client.nthreads(callback_timeout=self._timeout).values())):
            context.check()
            if time.monotonic() > give_up:
                raise ClusterError(
                    f"The Dask scheduler has had no workers for {self._timeout:g} s. "
                    "Start some, or unset SHOAL_SCHEDULER to compute on this machine."
                )
            time.sleep(POLL_SECONDS)
        return int(threads)

    def _next_result(
        self, client: "Client", context: ExecutionContext, pending: "deque[Future[Any]]"
    ) -> Any:
        """Return the oldest pending chunk's result, watching for a stop and for lost workers."""
        while True:
            context.check()
            try:
                result = pending[0].result(timeout=POLL_SECONDS)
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

"""What runs on a Dask worker. Dask finds it by its module's name, so upgrade workers together."""

import threading
from collections.abc import Callable
from typing import Any

from schemas.base import VERSION
from service.core.errors import ClusterError
from solvers.core.context import ExecutionContext, Tier

# How soon a cancellation is noticed, at either end.
POLL_SECONDS = 0.2


class ChunkTask:
    """A function and its chunk. Dask would search a tuple or dataclass for tasks and rebuild it."""

    def __init__(self, function: Callable[[Any], Any], chunk: Any, tier: Tier) -> None:
        self.function = function
        self.chunk = chunk
        self.tier = tier


def run_chunk(task: ChunkTask, version: str, *parts: Any) -> Any:
    """Return the function's value for the chunk, or for other tasks' results if any are given.

    It stops early if nobody wants it any more.
    """
    from distributed import get_worker

    if version != VERSION:
        raise ClusterError(
            f"A Dask worker has Shoal {VERSION} and the service has {version}, so their answers "
            "could differ. Install the same version on both."
        )
    worker = get_worker()
    # Dask has no public way to see a cancellation, so pyproject.toml bounds its version.
    record = worker.state.tasks.get(worker.get_current_task())
    context, finished = ExecutionContext(task.tier, threads=1), threading.Event()

    def stop_if_cancelled() -> None:
        # Dask cannot interrupt a thread; it only marks the task.
        while not finished.wait(POLL_SECONDS):
            if record is None or record.state == "cancelled":
                context.stop("The chunk was cancelled.")

    threading.Thread(target=stop_if_cancelled, daemon=True).start()
    try:
        with context.active():
            return task.function(iter(parts) if parts else task.chunk)
    finally:
        finished.set()

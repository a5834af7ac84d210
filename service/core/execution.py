"""Where a computation runs, as the settings say: on this machine's cores or on a cluster."""

from collections.abc import Callable
from functools import cache

from service.core.cluster import Cluster
from service.core.settings import Settings
from solvers.core.context import ExecutionContext, Tier

# One connection to a scheduler serves the whole process.
_cluster_at = cache(Cluster)


def new_context(
    settings: Settings,
    tier: Tier = "job",
    *,
    on_progress: Callable[[float], None] | None = None,
) -> ExecutionContext:
    """Return the context for one computation, with the cluster if the settings name one."""
    address = settings.scheduler
    cluster = _cluster_at(address, settings.scheduler_seconds) if address else None
    return ExecutionContext(
        tier, threads=settings.threads, on_progress=on_progress, cluster=cluster
    )

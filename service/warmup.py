"""Gets a process ready to answer at once. `python -m service.warmup` fills the kernel cache.

Kernels are compiled in other processes, which use both cores and then free their memory. A process
that needs a kernel meanwhile waits for it, or compiles it if no other has begun to.
"""

import multiprocessing
import signal
from collections.abc import Iterable, Sequence
from multiprocessing.process import BaseProcess
from typing import Any

from service.core import memory
from service.core.lifetime import exit_with_parent
from solvers.core.cache_upkeep import tidy_cache
from solvers.core.kernel_cache import has_room, is_filled

Request = tuple[str, dict[str, Any]]

# A stock that is fished far down and kept there, whose fit takes every kernel of its method.
_DEPLETED = {
    "year": list(range(1, 31)),
    "catch": [20 + 100 * 0.7**year for year in range(30)],
    "indices": {"survey": [0.05 + 0.7**year for year in range(30)]},
}
_ASSESSMENT = {"data": _DEPLETED, "retrospective": 0}
# For each folder of `solvers` that has kernels, requests that reach them all.
_REQUESTS: dict[str, list[Request]] = {
    "simulate": [("trajectory", {"model": "reserve"})],
    "equilibria": [("equilibria", {"model": "reserve"})],
    "ensemble": [("ensemble", {"model": "reserve", "runs": 2, "t_end": 1})],
    "bifurcation": [
        ("bifurcation", {"model": "reserve", "vary": {"parameter": "r", "from": 2, "to": 3}})
    ],
    "inference": [
        ("assessment", _ASSESSMENT | {"bootstrap": 0}),
        ("assessment", _ASSESSMENT | {"method": "bayesian"}),
        ("assessment", _ASSESSMENT | {"method": "catch-only", "resilience": "medium"}),
    ],
}
# These find equilibria first, and usually go on to simulate.
_SIMULATE_LATER = ("stability", "stability-map", "basins", "bifurcation", "optimal-harvest")


def compile_all() -> None:
    """Fill the cache with every kernel."""
    tidy_cache()
    _wait_for(_start(["simulate", "ensemble", "bifurcation"], ["equilibria", "inference"]))


def compile_for_serving() -> None:
    """Return once the quick analyses' kernels are in the cache, with the rest on their way."""
    tidy_cache()
    _wait_for(_start(["simulate"], ["equilibria"]))
    _start(["ensemble", "bifurcation", "inference"])


def compile_ahead(analysis: str) -> None:
    """Start to compile, on another core, what an analysis that has just begun will need later."""
    if analysis in _SIMULATE_LATER:
        _start(["simulate"])


def warm_up() -> None:
    """Import every analysis, and load the kernels and built-in models of the quick ones."""
    from service.core.analyses import ANALYSES
    from solvers.catalog import entries

    quick = [name for name, analysis in ANALYSES.items() if analysis.loaded().quick]
    _answer((name, {"model": model}) for name in quick for model in entries())


def _start(*queues: Sequence[str]) -> list[BaseProcess]:
    """Return a running process for each queue of folders that has kernels left to compile."""
    compilers: list[BaseProcess] = []
    spawn = multiprocessing.get_context("spawn")
    for queue in queues:
        requests = [request for name in queue if not is_filled(name) for request in _REQUESTS[name]]
        # With no room, what another process compiles would be lost.
        if requests and has_room():
            compilers.append(spawn.Process(target=_compile, args=(requests,), daemon=True))
            compilers[-1].start()
    return compilers


def _wait_for(compilers: Iterable[BaseProcess]) -> None:
    for compiler in compilers:
        compiler.join()


def _compile(requests: Iterable[Request]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    exit_with_parent()
    with memory.loading():
        _answer(requests)


def _answer(requests: Iterable[Request]) -> None:
    # Imported late, so that a supervisor of several workers never loads the solvers.
    from service.core.analyses import ANALYSES

    for name, body in requests:
        ANALYSES[name].parse(body).answer()


if __name__ == "__main__":
    compile_all()

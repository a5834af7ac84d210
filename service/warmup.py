"""Gets a process ready to answer at once. `python -m service.warmup` fills the kernel cache."""

import multiprocessing
import signal
from typing import Any

from solvers.core.cache_upkeep import tidy_cache
from solvers.core.kernel_cache import has_room, is_filled

Requests = list[tuple[str, dict[str, Any]]]

# Together they reach every kernel. The two lists share none that is slow to compile.
_STEPPING: Requests = [("ensemble", {"model": "reserve", "runs": 2, "t_end": 1})]
_STEADY: Requests = [
    ("bifurcation", {"model": "reserve", "vary": {"parameter": "r", "from": 2, "to": 3}}),
    ("equilibria", {"model": "reserve"}),
]


def compile_kernels() -> None:
    """Fill an empty cache, in other processes: they use two cores, then free their memory."""
    tidy_cache()
    # With no room, what the other processes compile would be lost.
    if is_filled() or not has_room():
        return
    context = multiprocessing.get_context("spawn")
    compilers = [
        context.Process(target=_compile, args=(requests,), daemon=True)
        for requests in (_STEPPING, _STEADY)
    ]
    for compiler in compilers:
        compiler.start()
    for compiler in compilers:
        compiler.join()


def warm_up() -> None:
    """Load every kernel, and compile each built-in model for the quick analyses."""
    from service.core.analyses import ANALYSES
    from solvers.catalog import entries

    quick = [name for name, analysis in ANALYSES.items() if analysis.loaded().quick]
    _answer(_STEPPING + _STEADY + [(name, {"model": m}) for name in quick for m in entries()])


def _compile(requests: Requests) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    _answer(requests)


def _answer(requests: Requests) -> None:
    # Imported late, so that a supervisor of several workers never loads the solvers.
    from service.core.analyses import ANALYSES

    for name, body in requests:
        ANALYSES[name].parse(body).answer()


if __name__ == "__main__":
    compile_kernels()

"""jitcdde, compiled to C once, with its lag and parameters compiled in."""

import contextlib
import tempfile
import warnings

import numpy as np
from jitcdde import jitcdde, t, y

from benchmarks.peers.cases import TIMES


def delay(case):
    warnings.filterwarnings("ignore", "The target time is smaller")
    solver = jitcdde(
        case.rates(y(0), y(1), y(2), y(1, t - case.tau)), max_delay=case.tau, verbose=False
    )
    # Its build would otherwise read our pyproject.toml.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        solver.compile_C(simplify=False)

    def make(tol):
        def solve():
            solver.purge_past()
            solver.constant_past(case.start)
            solver.set_integration_parameters(rtol=tol, atol=1e-20, first_step=1e-3, min_step=1e-14)
            solver.adjust_diff(1e-9)
            return np.array([case.start, *map(solver.integrate, TIMES[1:])])

        return solve

    return {"": make}

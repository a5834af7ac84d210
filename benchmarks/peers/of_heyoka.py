"""heyoka's Taylor integrators. Parameters that do not vary are compiled in, which is fastest."""

import copy
import threading
from functools import partial

import heyoka
import numpy as np

from benchmarks.peers.cases import START, TIMES, reserve_rates


def _system(case):
    states = heyoka.make_vars("x", "y", "z")
    rates = reserve_rates(*states, heyoka.par[0], *case.values[1:].tolist())
    return list(zip(states, rates, strict=True))


def single(case):
    def make(tol):
        integrator = heyoka.taylor_adaptive(
            _system(case), START, pars=case.values[:1], tol=tol, fast_math=True
        )

        def solve():
            integrator.time, integrator.state[:] = 0.0, START
            return integrator.propagate_grid(TIMES)[-1]

        return solve

    return {"scalar": make}


def many(case):
    def make(lanes, tol):
        starts, grid = (np.repeat(values[:, None], lanes, axis=1) for values in (START, TIMES))
        template = heyoka.taylor_adaptive_batch(_system(case), starts, tol=tol, fast_math=True)
        own = threading.local()

        def solve(rates):
            if not hasattr(own, "integrator"):
                own.integrator = copy.copy(template)
            integrator, states = own.integrator, np.empty((len(rates), len(TIMES), 3))
            for first in range(0, len(rates), lanes):
                integrator.set_time(0.0)
                integrator.state[:], integrator.pars[0] = starts, rates[first : first + lanes]
                states[first : first + lanes] = integrator.propagate_grid(grid)[-1].transpose(
                    2, 0, 1
                )
            return states

        return solve

    return {f"batch of {lanes}": partial(make, lanes) for lanes in (8, 16)}

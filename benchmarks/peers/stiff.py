"""Robertson's kinetics: Shoal's own stiff method beside the LSODA that it stands in for."""

from functools import partial

import numba
import numpy as np
from scipy.integrate import odeint, solve_ivp

from solvers.model.declaration import Model, State
from solvers.model.scenario import Scenario
from solvers.simulate.simulator import RunSpec, Simulator

TIMES = np.geomspace(0.4, 4e5, 13)
START = [1.0, 0.0, 0.0]
EQUATIONS = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}


def rates(t, u):
    fast, faster = 1e4 * u[1] * u[2], 3e7 * u[1] ** 2
    return -0.04 * u[0] + fast, 0.04 * u[0] - fast - faster, faster


def _by_scipy(method, tol):
    return solve_ivp(rates, (0, TIMES[-1]), START, method, TIMES, rtol=tol, atol=1e-22).y.T


class Robertson:
    name, error = "Robertson's stiff kinetics", 1e-7

    def exact(self):
        return _by_scipy("Radau", 1e-12)

    def configurations(self):
        states = {n: State(e, x) for (n, e), x in zip(EQUATIONS.items(), START, strict=True)}
        compiled, times = numba.njit(rates), np.append(0, TIMES)

        def own(tol):
            simulator = Simulator(Scenario.of(Model(states)), RunSpec(TIMES, rtol=tol))
            batch = simulator.batch()
            return lambda: simulator.run(batch).samples[0].T

        def by_odeint(tol):
            options = {"rtol": tol, "atol": 1e-22, "tfirst": True, "mxstep": 10**5}
            return lambda: odeint(compiled, START, times, **options)[1:]

        return {
            "Shoal": own,
            "SciPy solve_ivp LSODA": lambda tol: partial(_by_scipy, "LSODA", tol),
            "SciPy odeint": by_odeint,
        }

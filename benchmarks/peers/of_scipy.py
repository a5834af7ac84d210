"""SciPy, with a Python function for solve_ivp and a numba one for odeint."""

from functools import partial

import numba
from scipy.integrate import odeint, solve_ivp

from benchmarks.peers.cases import START, TIMES, reserve_rates

_compiled_rates = numba.njit(reserve_rates)


def ivp(case, method, tol):
    values = case.values.tolist()

    def rates(t, u):
        return reserve_rates(*u.tolist(), *values)

    return lambda: solve_ivp(rates, TIMES[[0, -1]], START, method, TIMES, rtol=tol, atol=1e-20).y.T


def single(case):
    values = tuple(case.values.tolist())
    rates = numba.njit(lambda u, t: _compiled_rates(u[0], u[1], u[2], *values))
    return {
        **{f"solve_ivp {name}": partial(ivp, case, name) for name in ("RK45", "DOP853", "LSODA")},
        "odeint": lambda tol: partial(odeint, rates, START, TIMES, rtol=tol, atol=1e-20),
    }

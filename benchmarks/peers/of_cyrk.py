"""CyRK's C++ solvers, called from numba with a compiled callback."""

from functools import partial

import numba
import numpy as np
from CyRK import nb_diffeq_addr, nbsolve2_ivp
from numba.cpython.unsafe.tuple import tuple_setitem

from benchmarks.peers.cases import START, TIMES, reserve_rates

_METHODS = ("RK45", "Tsit5", "DOP853", "Vern7", "Vern8")
_compiled_rates = numba.njit(reserve_rates, fastmath=True, error_model="numpy")
_BLANK = (0.0,) * 17


def _callback(change, t, u, args):
    values = _BLANK
    for place in range(len(values)):
        values = tuple_setitem(values, place, args[place])
    change[0], change[1], change[2] = _compiled_rates(u[0], u[1], u[2], *values)


_ADDRESS = nb_diffeq_addr(_callback)


@numba.njit(nogil=True)
def _solve(address, method, tol, values, rates):
    states, values = np.empty((len(rates), len(TIMES), 3)), values.copy()
    start, times = START.copy(), TIMES.copy()
    for run in range(len(rates)):
        values[0] = rates[run]
        result = nbsolve2_ivp(
            address, (0.0, times[-1]), start, method, times, False, values, tol, 1e-20
        )
        states[run] = result.y.T
        result.free()
    return states


def many(case):
    return {m: lambda tol, m=m: partial(_solve, _ADDRESS, m, tol, case.values) for m in _METHODS}


def single(case):
    def make(method, tol):
        return lambda: _solve(_ADDRESS, method, tol, case.values, case.values[:1])[0]

    return {method: partial(make, method) for method in _METHODS}

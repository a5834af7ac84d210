"""Periodic orbits by shooting, beside SciPy's `solve_ivp` under a root finder."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from benchmarks.dynamics import shoal, span
from benchmarks.harness import best_time, report
from service.core.analyses import ANALYSES
from solvers.cycles.forced import forced_orbits

SEASON = {
    "states": {"x": {"equation": "0.8*x*(1 - x/100) - if(mod(t, 1) < 0.25, F, 0)*x"}},
    "parameters": {"F": 2},
}
FORCED = {
    "a closed season": {"model": SEASON},
    "a pulse": {
        "model": {"states": {"x": {"equation": "0.5*x*(1 - x/100)"}}},
        "events": [{"at": 2, "every": 2, "set": {"x": "0.6*x"}}],
    },
    "the pond's harvest cycle": {"model": "pond", "preset": "harvest-cycle"},
}


def scipy_season():
    """The fished orbit alone, from a bracket that is given, and with no multiplier."""

    def gain(start):
        stock = [start]
        for effort, length in ((2, 0.25), (0, 0.75)):
            rates = lambda t, x, effort=effort: 0.8 * x * (1 - x / 100) - effort * x  # noqa: E731
            stock = solve_ivp(rates, (0, length), stock, rtol=1e-10, atol=0).y[:, -1]
        return stock[0] - start

    return brentq(gain, 1, 100)


def orbits_of(request):
    scenario = ANALYSES["stability"].parse(request).scenario
    # A fresh scenario each time, as a request would have.
    row = scenario.parameters
    return lambda: forced_orbits(scenario.with_parameters(row), np.array([row]))


def main():
    print("Forced orbits, on every face and with their multipliers")
    took = {name: best_time(orbits_of(request), 0.3) for name, request in FORCED.items()}
    for name, seconds in took.items():
        report(name, seconds * 1e3, "ms", at_most=10)
    report(
        "a closed season, against SciPy",
        best_time(scipy_season, 0.3) / took["a closed season"],
        "×",
    )
    print("Diagrams with cycles, at 101 values")
    reserve = shoal(
        "bifurcation", model="reserve", preset="cycling", vary=span("beta1", 0, 30, 101)
    )
    report("reserve over beta1", best_time(reserve) * 1e3, "ms", at_most=100)
    season = shoal("bifurcation", model=SEASON, vary=span("F", 0, 4, 101))
    report("a closed season over its effort", best_time(season) * 1e3, "ms")


if __name__ == "__main__":
    main()

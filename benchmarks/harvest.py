"""Yield curves under seasons, open access, and optimal harvest.

The path's gradient by the adjoint is timed beside that from one run for each level.
"""

from unittest.mock import patch

from benchmarks.dynamics import shoal
from benchmarks.harness import best_time, report


def logistic(catch=None):
    equation = "0.8*x*(1 - x/100)" + (f" - {catch}" if catch else "")
    model = {"states": {"x": {"equation": equation, "initial": 50}}, "parameters": {"F": 0.4}}
    return model | ({"fleets": {"boats": {"effort": "F", "catch": catch}}} if catch else {})


def seasons():
    print("Mean yield over the cycle: 101 values, with MSY and the crash")
    season = {"F": {"times": [0, 0.25], "values": [2, 0], "period": 1}}
    pulse = [{"at": 1, "every": 1, "set": {"x": "(1 - F)*x"}}]
    shares = {"parameter": "F", "from": 0, "to": 1}
    requests = {
        "a closed season in the equations": {"model": logistic("if(mod(t, 1) < 0.25, F*x, 0)")},
        "a closed season as a schedule": {"model": logistic("F*x"), "schedules": season},
        "a yearly pulse": {"model": logistic(), "events": pulse, "vary": shares},
    }
    for name, request in requests.items():
        report(name, best_time(shoal("yield", **request)), "s", at_most=0.3)


def steady_states():
    print("Steady states")
    for analysis in ("bionomic", "optimal-harvest"):
        for model in ("reserve", "toxic-predator-prey"):
            report(f"{analysis} of {model}", best_time(shoal(analysis, model=model)) * 1e3, "ms")


def paths():
    print("The optimal path of reserve, over 30 years")
    took = {
        steps: best_time(shoal("optimal-harvest", model="reserve", horizon=30, steps=steps))
        for steps in (25, 50, 100)
    }
    report("50 steps", took[50], "s")
    report("  100 steps, as a multiple of 25", took[100] / took[25], "×", at_most=4)
    with patch("solvers.harvest.optimal.path.adjoint_pays", return_value=False):
        plain = best_time(shoal("optimal-harvest", model="reserve", horizon=30, steps=50), 0)
    report("  times faster than with one run for each level", plain / took[50], "×")


def main() -> None:
    seasons()
    steady_states()
    paths()


if __name__ == "__main__":
    main()

"""Models with known periodic orbits, and ways to pose them without a request."""

import numpy as np

from schemas.run import ForcedRequest
from solvers.cycles.forced import forced_orbits
from solvers.cycles.free import free_orbits
from solvers.cycles.profile import describe_orbits
from tests.models import posted

SCHOOLING = posted(
    {"x": "x*(1 - x/2) - x*y/(1 + x^2)", "y": "y*(x/(1 + x^2) - 0.1 - E)"}, parameters={"E": 0.16}
)
HASTINGS_POWELL = posted(
    {"x": "x*(1 - x) - f*y", "y": "f*y - g*z - 0.4*y", "z": "g*z - 0.01*z"},
    terms={"f": "5*x/(1 + b*x)", "g": "0.1*y/(1 + 2*y)"},
    parameters={"b": 2.2},
)
HUTCHINSON = posted({"x": "r*x*(1 - delay(x, tau))"}, parameters={"r": 1.8, "tau": 1})
RICKER = posted({"x": "x*exp(r*(1 - x))"}, parameters={"r": 2.2}, time="discrete")
LOGISTIC = posted({"x": "r*x*(1 - x/K) - F*x"}, parameters={"r": 0.8, "K": 100, "F": 0})
CLOSED_SEASON = posted(
    {"x": "0.8*x*(1 - x/100) - if(mod(t, 1) < 0.25, F, 0)*x"}, parameters={"F": 2}
)
PULSED = {
    "model": posted({"x": "0.5*x*(1 - x/100)"}, parameters={"p": 0.4}),
    "events": [{"at": 2, "every": 2, "set": {"x": "(1 - p)*x"}}],
}


class Posed(ForcedRequest):
    def solve(self, scenario):
        return scenario


def scenario_of(model, **fields):
    return Posed(model=model, **fields).scenario


def forced_cycles(model, **fields):
    scenario = scenario_of(model, **fields)
    rows = scenario.parameters[None]
    return describe_orbits(scenario, rows, forced_orbits(scenario, rows))


def free_cycles(model, state, period=0, **fields):
    scenario = scenario_of(model, **fields)
    rows = scenario.parameters[None]
    orbits = free_orbits(scenario, rows, np.array([state], float), np.array([period], float))
    return describe_orbits(scenario, rows, orbits)


def multipliers_of(cycle):
    return [complex(each.re, each.im) for each in cycle.multipliers]


def span(cycle, name):
    return cycle.range[name].min, cycle.range[name].max

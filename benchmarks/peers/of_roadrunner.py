"""libRoadRunner's CVODE on the model as SBML rate rules, stiff and non-stiff."""

from functools import partial

import roadrunner
import sympy
from sympy.printing.mathml import mathml

from benchmarks.peers.cases import START, TIMES, reserve_rates


def _sbml(case):
    states = sympy.symbols("x y z")
    parameters = "".join(
        f'<parameter id="{state}" value="{start}" constant="false"/>'
        for state, start in zip(states, START, strict=True)
    )
    rules = "".join(
        f'<rateRule variable="{state}"><math xmlns="http://www.w3.org/1998/Math/MathML">'
        f"{mathml(rate)}</math></rateRule>"
        for state, rate in zip(states, reserve_rates(*states, *case.values.tolist()), strict=True)
    )
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1"><model>'
        f"<listOfParameters>{parameters}</listOfParameters><listOfRules>{rules}</listOfRules>"
        "</model></sbml>"
    )


def single(case):
    def make(stiff, tol):
        runner = roadrunner.RoadRunner(_sbml(case))
        runner.timeCourseSelections = ["x", "y", "z"]
        runner.integrator.stiff = stiff
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = tol, 1e-20

        def solve():
            runner.reset()
            return runner.simulate(0, TIMES[-1], len(TIMES))

        return solve

    return {"Adams": partial(make, False), "BDF": partial(make, True)}

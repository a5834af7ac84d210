"""`stability`, `bifurcation` and `stability-map` give one outcome, undetermined ones included."""

import numpy as np
import pytest

from tests.models import posted, vary
from tests.support import ask

# Each has the axes a and b, with their ranges, and a third parameter c that is drawn from 0 to 1.
FAMILIES = {
    "predator and prey": (
        {"N": "N*(1 - N/a) - N*P/(1 + N)", "P": "P*(N/(1 + N) - b - c*P/50)"},
        (0.5, 9),
        (0.2, 0.8),
    ),
    "group defence": (
        {"x": "x*(1 - x/a) - x*y/(1 + x^2)", "y": "y*(x/(1 + x^2) - b - c/20)"},
        (0.5, 4),
        (0.1, 0.55),
    ),
    "Allee effect": (
        {"N": "N*(N - a)*(1 - N) - N*P", "P": "(0.5 + c)*P*(N - b)"},
        (-0.4, 0.4),
        (0.2, 1.1),
    ),
    "quota with a predator": (
        {"N": "N*(1 - N/6) - N*P/(1 + N) - a", "P": "P*(N/(1 + N) - b - c/10)"},
        (0.01, 1.8),
        (0.4, 0.9),
    ),
    "cyclic competition": (
        {
            "x": "x*(1 - x - a*y - b*z)",
            "y": "(1 + c/9)*y*(1 - y - a*z - b*x)",
            "z": "z*(1 - z - a*x - b*y)",
        },
        (0.7, 1.8),
        (0.5, 1.2),
    ),
    "food chain": (
        {
            "x": "x*(1 - x) - 5*x*y/(1 + a*x)",
            "y": "5*x*y/(1 + a*x) - 0.1*y*z/(1 + 2*y) - (0.35 + c/10)*y",
            "z": "z*(0.1*y/(1 + 2*y) - b)",
        },
        (1.2, 2.6),
        (0.005, 0.03),
    ),
    "delayed growth": ({"N": "N*(a*(1 - delay(N, b)) - c/5)"}, (0.1, 1.5), (0, 1.6)),
    "Ricker map with a quota": ({"x": "x*exp(a*(1 - x)) - b*c"}, (0.3, 3.6), (0.01, 0.7)),
    "logistic map": ({"x": "a*x*(1 - x/(1 + c)) - b*x"}, (1.5, 4.6), (0, 0.8)),
    "host and parasite map": (
        {"x": "x*exp(a*(1 - x) - b*y)", "y": "(1 + c)*x*(1 - exp(-b*y))"},
        (0.5, 3),
        (0.3, 3),
    ),
}


def outcomes_of_each_analysis(model, a_range, b_range, points):
    """Each indexed [b][a]. A value at the border of two regimes has both outcomes."""
    across = vary("a", *a_range, points)
    grid = ask("stability-map", model=model, x=across, y=vary("b", *b_range, points))
    single, diagram = [], []
    for b in grid["y"]:
        answers = [ask("stability", model=model, parameters={"a": a, "b": b}) for a in grid["x"]]
        single.append([answer["outcome"] for answer in answers])
        regimes = ask("bifurcation", model=model, parameters={"b": b}, vary=across)["regimes"]
        diagram.append(
            [{r["outcome"] for r in regimes if r["min"] <= a <= r["max"]} for a in grid["x"]]
        )
    return single, grid["outcome"], diagram


def assert_agreement(model, a_range, b_range, points):
    single, grid, diagram = outcomes_of_each_analysis(model, a_range, b_range, points)
    assert grid == single
    assert diagram == [[{outcome} for outcome in row] for row in single]
    return {outcome for row in single for outcome in row}


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_seeded_models(family):
    equations, *ranges = FAMILIES[family]
    random = np.random.default_rng([0, len(family)])
    model = posted(
        equations,
        random.uniform(0.2, 1.5, len(equations)).tolist(),
        parameters={"a": 1, "b": 1, "c": random.uniform()},
        time="discrete" if family.endswith("map") or "map " in family else "continuous",
    )
    a_range, b_range = ((low, high * random.uniform(0.9, 1)) for low, high in ranges)
    # Delays and chaotic flows are slow to measure.
    points = {"food chain": 2, "delayed growth": 2, "cyclic competition": 3}.get(family, 4)
    assert len(assert_agreement(model, a_range, b_range, points)) > 1


def test_a_heteroclinic_cycle_is_undetermined_in_all_three():
    """May and Leonard's competitors: for a + b > 2 and b < 1, each in turn all but dies out."""
    equations = {"x": "x*(1 - x - a*y - b*z)", "y": "y*(1 - y - a*z - b*x)"}
    model = posted(equations | {"z": "z*(1 - z - a*x - b*y)"}, parameters={"a": 1, "b": 1})
    assert assert_agreement(model, (1.25, 1.6), (0.8, 0.9), 2) == {"undetermined"}

import pytest
from scipy.stats import binomtest

from solvers.core.context import ExecutionContext
from tests.models import posted
from tests.support import ask, refusal

COMPETITORS = posted({"x": "x*(1 - x - 2*y)", "y": "y*(1 - 4*x - y)"})
SQUARE = {"x": [0, 1], "y": [0, 1]}


def test_competitors_part_along_a_straight_line():
    """The boundary is y = 3x, so (1, 0) attracts five sixths of the unit square."""
    answer = ask("basins", model=COMPETITORS, region=SQUARE, runs=3000)
    first, second = answer["attractors"]
    assert (first["lost"], second["lost"], answer["undecided"]) == (["y"], ["x"], 0)
    starts = answer["sample"]["starts"]
    above = [int(y > 3 * x) for x, y in zip(starts["x"], starts["y"], strict=True)]
    assert answer["sample"]["attractor"] == above
    wilson = binomtest(above.count(0), 3000).proportion_ci(method="wilson")
    assert (first["share"]["lower"], first["share"]["upper"]) == pytest.approx(tuple(wilson))
    assert wilson.low < 5 / 6 < wilson.high
    assert first["survivable_cut"] == {"x": 1}


def test_an_unstable_cycle_bounds_a_basin():
    model = posted({"x": "x*(1 - x/2) - x*y/(1 + x^2)", "y": "y*(x/(1 + x^2) - 0.26)"})
    answer = ask("basins", model=model, region={"x": [0, 1], "y": [0, 2]}, runs=3000)
    cycle, equilibrium = answer["attractors"]
    assert (cycle["type"], cycle["survivable_cut"], answer["undecided"]) == ("cycle", None, 0)
    assert equilibrium["share"]["lower"] < 0.5958978 / 2 < equilibrium["share"]["upper"]
    # The prey is least where it stops falling, which is nearly level with the equilibrium.
    assert equilibrium["survivable_cut"]["x"] == pytest.approx(1 - 0.0706 / 0.2804, abs=0.01)


@pytest.mark.parametrize("unit", [1e-5, 1e8])
def test_a_quota_survives_a_cut_down_to_its_unstable_equilibrium(unit):
    model = posted({"N": f"N*(1 - N/{unit}) - {0.21 * unit}"}, [unit])
    held, collapse = ask("basins", model=model, region={"N": [0, unit]})["attractors"]
    assert held["survivable_cut"]["N"] == pytest.approx(1 - 0.3 / 0.7, abs=1e-4)
    assert (held["reached"], collapse["type"]) == (True, "collapse")
    assert collapse["share"]["lower"] < 0.3 < collapse["share"]["upper"]


def test_the_answer_depends_on_the_seed_and_not_on_the_workers():
    answers = []
    for threads, seed in ((1, 4), (2, 4), (1, 5)):
        with ExecutionContext(threads=threads).active():
            answers.append(ask("basins", model=COMPETITORS, runs=1100, seed=seed))
    assert answers[0] == answers[1]
    assert answers[0]["sample"] != answers[2]["sample"]


def test_a_centre_leaves_every_start_undecided():
    answer = ask("basins", model=posted({"x": "x*(1 - y)", "y": "y*(x - 1)"}), runs=10)
    assert (answer["attractors"], answer["undecided"]) == ([], 1)


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"region": {"z": [0, 1]}}, ("region", "z")),
        ({"region": {"x": [1, 0.5]}}, ("region", "x")),
        ({"region": {"x": [-1, 1]}}, ("region", "x")),
        ({"region": {"x": [0, 0]}}, ("region", "x")),
        ({"model": posted({"x": "y - x", "y": "x - y"})}, ("model",)),
    ],
)
def test_refusals(fields, path):
    assert refusal("basins", **{"model": COMPETITORS} | fields).path == path

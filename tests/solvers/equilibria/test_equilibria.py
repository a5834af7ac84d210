from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from schemas.definition import Definition
from solvers.catalog import built_in
from solvers.equilibria.find import solve_equilibria
from solvers.model.declaration import Theory
from solvers.model.scenario import Scenario
from tests.models import points_of, posted, verdicts_of
from tests.support import ask, refusal, warning_codes


def finder(equations, names, **fields):
    """A function from parameter values to the sorted equilibria, with no hint of their scale."""
    model = Definition(
        **posted(equations, parameters=dict.fromkeys(names, 1.0), **fields)
    ).declared()
    return lambda values: in_order(
        solve_equilibria(Scenario(model, np.array(values, float))).states
    )


def in_order(points):
    return np.array(
        sorted(map(tuple, points), key=lambda point: [float(f"{x:.9g}") for x in point])
    )


def assert_same(found, expected, rtol=1e-7):
    assert len(found) == len(expected), (found, expected)
    assert_allclose(found, in_order(expected).reshape(found.shape), rtol)


def capacities(random, count):
    return 10 ** random.uniform(-3, 10, count)


def test_budworm_against_the_roots_of_its_cubic():
    find, random = (
        finder({"N": "r*N*(1 - N/K) - B*N^2/(A^2 + N^2)"}, "rKBA"),
        np.random.default_rng(1),
    )
    for unit in capacities(random, 500):
        r, q = random.uniform(0.2, 0.7), random.uniform(3, 25)
        roots = np.roots([r / q, -r, r / q + 1, -r])
        assert_same(
            find([r, q * unit, unit, unit]), [[0], *unit * roots[roots.imag == 0].real[:, None]]
        )


def test_predator_and_prey_in_unrelated_units():
    equations = {"N": "r*N*(1 - N/K) - a*N*P/(h + N)", "P": "c*N*P/(h + N) - d*P"}
    find, random = finder(equations, "rKahcd"), np.random.default_rng(2)
    for k, unit in zip(capacities(random, 500), capacities(random, 500), strict=True):
        r, a, h, c, d = random.uniform(0.1, 2, 5) * [1, k / unit, k / 2, 1, 0.5]
        expected, prey = [(0, 0), (k, 0)], d * h / (c - d)
        expected += [(prey, r * (1 - prey / k) * (h + prey) / a)] if 0 < prey < k else []
        assert_same(find([r, k, a, h, c, d]), expected)


def test_four_competitors_on_all_sixteen_faces():
    names = [f"a{i}{j}" for i in range(4) for j in range(4)]
    equations = {
        f"x{i}": f"x{i}*(1 - " + " - ".join(f"a{i}{j}*x{j}" for j in range(4)) + ")"
        for i in range(4)
    }
    find, random = finder(equations, names), np.random.default_rng(3)
    for _ in range(100):
        effects, units = (
            np.eye(4) + random.uniform(0, 0.9, (4, 4)) * (1 - np.eye(4)),
            capacities(random, 4),
        )
        expected = []
        for face in map(np.array, product([False, True], repeat=4)):
            point = np.zeros(4)
            point[face] = np.linalg.solve(effects[np.ix_(face, face)], np.ones(face.sum()))
            expected += [point * units] if np.all(point[face] > 0) else []
        assert_same(find((effects / units).ravel()), expected)


def test_two_patches_with_allee_effects_have_up_to_nine():
    equations = {a: f"{a}*({a}/A - 1)*(1 - {a}/K) + m*({b} - {a})" for a, b in ("xy", "yx")}
    find, random = finder(equations, "AKm"), np.random.default_rng(4)
    counts = set()
    for k in capacities(random, 200):
        a, m = random.uniform(0.2, 0.6), 10 ** random.uniform(-2, 0)
        x = np.polynomial.Polynomial([0, 1])
        other = x - x * (x / a - 1) * (1 - x) / m
        roots = (other(other) - x).roots()
        real = roots[(np.abs(roots.imag) < 1e-9) & (roots.real > 1e-9)].real
        counts.add(len(real) + 1)
        assert_same(
            find([a * k, k, m]), [(0, 0), *(k * np.array([r, other(r)]) for r in real)], 1e-3
        )
    assert {3, 9} <= counts


@pytest.mark.parametrize("theory", [True, False])
def test_reserve_against_a_one_dimensional_reduction(theory):
    model, random = built_in("reserve"), np.random.default_rng(5)
    model = model if theory else replace(model, theory=Theory())
    for k in capacities(random, 500):
        r, s, into, out, loss = random.uniform(0.05, 3, 5)
        big, m1, m2 = k * 10 ** random.uniform(-1, 1), *random.uniform(0.5, 20, 2) / k
        values = {
            "r": r,
            "s": s,
            "sigma1": into,
            "sigma2": out,
            "K": k,
            "L": big,
            "m1": m1,
            "m2": m2,
        }
        found = solve_equilibria(Scenario.of(model, values | {"d": loss / 3, "alpha2": 0})).states

        def gap(share, r=r, s=s, into=into, out=out, loss=loss, k=k, big=big, m1=m1, m2=m2):
            x, y = share * loss / 0.45 / m1, (1 - share) * loss / 0.45 / m2
            birds = (r * (1 - x / k) - into - 0.2 + out * y / x) / m1
            return birds - (s * (1 - y / big) + into * x / y - out) / m2, (x, y, birds)

        interior = gap(brentq(lambda share, gap=gap: gap(share)[0], 1e-12, 1 - 1e-12, xtol=1e-15))[
            1
        ]
        fish_persist = np.linalg.eigvals([[r - into - 0.2, out], [into, s - out]]).max() > 0
        assert len(found) == 1 + fish_persist + (interior[2] > 0)
        assert_same(
            found[found[:, 2] > 0], [interior] if interior[2] > 0 else np.empty((0, 3)), 1e-6
        )


@pytest.mark.parametrize("unit", [1e-3, 1, 1e10])
@pytest.mark.parametrize("gap", [1e-2, 1e-5, 0])
def test_roots_near_a_fold_stay_apart_until_they_meet(unit, gap):
    find = finder({"N": "N*(1 - N/K) - H", "M": "N - M"}, "KH")
    expected = {unit * (0.5 - gap), unit * (0.5 + gap)}
    assert_same(find([unit, unit * (0.25 - gap**2)]), [(x, x) for x in expected], 1e-6)
    assert not len(find([unit, unit * 0.2500001]))


@pytest.mark.parametrize(
    ("model", "expected", "exhaustive"),
    [
        (posted({"N": "N*(1 - N/1e10)"}), [[0], [1e10]], True),
        (posted({"N": "N*log(5e8/N)"}), [[0], [5e8]], True),
        (posted({"N": "N*exp(-N)"}), [[0]], True),
        (posted({"N": "N*exp(-N)*(5 - N)"}, [100]), [[0], [5]], True),
        (posted({"u": "3*u*(1 - u/1e9) - 1e9*(1 - exp(-5*u/1e9))"}), [[0]], True),
        (posted({"N": "1 - N/(1 + N)"}), [], False),
        (posted({"N": "min(2*N, 10) - N"}), [[0], [10]], True),
        (posted({"N": "N*(1 - delay(N, 3)/7)"}), [[0], [7]], True),
        (posted({"x": "x*exp(2.5*(1 - x/40))"}, time="discrete"), [[0], [40]], True),
        (posted({"x": "x - x^3"}, signed=True), [[0], [-1], [1]], True),
        (posted({"x": "y", "y": "4 - x^2 - y"}, signed=True), [[-2, 0], [2, 0]], True),
        (posted({"x": "y - 1", "y": "1 - y - x"}), [[0, 1]], True),
        (posted({"x": "x*(1 - y)", "y": "y*(x - 2)"}), [[0, 0], [2, 1]], True),
    ],
)
def test_awkward_models(model, expected, exhaustive):
    answer = ask("equilibria", model=model)
    assert_allclose(points_of(answer), expected)
    assert answer["exhaustive"] == exhaustive
    assert not answer["warnings"]
    assert all(found["residual"] < 1e-12 for found in answer["equilibria"])


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "y - x", "y": "x - y"},
        {"x": "x*(1 - x - y)", "y": "y*(1 - x - y)"},
        {"x": "x*(1 - (x + y)/1e6)", "y": "2*y*(1 - (x + y)/1e6)"},
        {"N": "0"},
        {"S": "-S*I", "I": "S*I - I"},
    ],
)
def test_a_continuum_is_said_to_be_one(equations):
    answer = ask("equilibria", model=posted(equations))
    assert warning_codes(answer) == ["continuum"]
    assert not answer["exhaustive"]
    assert 3 < len(answer["equilibria"]) < 10


@pytest.mark.parametrize("power", [2, 3, 4])
@pytest.mark.parametrize("level", [1e-3, 5e3, 1e10])
def test_a_multiple_root_far_from_the_start_is_found_once_and_is_marginal(power, level):
    answer = ask("equilibria", model=posted({"x": f"-(x - {level})^{power}"}))
    assert_allclose(points_of(answer), [[level]], 1e-3)
    assert verdicts_of(answer) == ["marginal"]


def test_a_list_that_is_cut_short_still_has_the_state_that_attracts():
    effects = np.eye(11) + np.random.default_rng(6).uniform(0, 0.1, (11, 11)).round(3)
    equations = {
        f"x{i}": f"x{i}*(1 - " + " - ".join(f"{a}*x{j}" for j, a in enumerate(row)) + ")"
        for i, row in enumerate(effects)
    }
    found = solve_equilibria(Scenario.of(Definition(**posted(equations)).declared()))
    assert [warning.code for warning in found.warnings] == ["search_incomplete"]
    assert_allclose(found.states[-1], np.linalg.solve(effects, np.ones(11)))


@pytest.mark.parametrize("forcing", ["0.1*sin(2*pi*t)", "if(mod(t, 1) < 0.01, 1, 0)", "0.001*t"])
def test_equations_that_never_settle_have_no_equilibria(forcing):
    assert (
        "changing with t"
        in refusal("equilibria", model=posted({"N": f"N*(1 - N - {forcing})"})).detail
    )

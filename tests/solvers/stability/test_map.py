import itertools
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest

from solvers.core.context import ExecutionContext
from tests.models import posted, vary
from tests.solvers.textbook import BUDWORM, DELAYED_MAP, HUTCHINSON, PP2, QUOTA
from tests.support import ask, refusal, warning_codes

LN_ALPHA = {"productivity": "ln_alpha"}


def grid(model, x, y, **rest):
    answer = ask("stability-map", model=model, x=vary(*x), y=vary(*y), **rest)
    return answer, np.array(answer["outcome"]), *np.meshgrid(answer["x"], answer["y"])


@pytest.mark.parametrize(
    ("model", "x", "y", "rest", "seen"),
    [
        ("reserve", ("beta1", 0, 45), ("alpha2", 20, 900), {"preset": "cycling"}, "oscillation"),
        ("toxic-predator-prey", ("E1", 0, 41), ("alpha", 0, 1), {}, "unbounded"),
        ("stage-delay", ("tau", 0, 12), ("s", 0, 24), {}, "partial_extinction"),
        (
            "age-structured",
            ("p", 0.3, 0.9),
            ("ln_alpha", -1, 6),
            {"options": LN_ALPHA},
            "unbounded",
        ),
        (PP2, ("q", 0, 1), ("b", 1.1, 5), {}, "multistable"),
        (QUOTA, ("r", 0.1, 2), ("H", 0, 0.43), {}, "extinction"),
    ],
)
def test_each_cell_agrees_with_stability(model, x, y, rest, seen):
    answer, outcomes, xs, ys = grid(model, (*x, 9), (*y, 8), **rest)
    assert seen in outcomes
    for cell in list(np.ndindex(outcomes.shape))[::2]:
        single = ask("stability", model=model, parameters={x[0]: xs[cell], y[0]: ys[cell]}, **rest)
        assert outcomes[cell] == single["outcome"]
        if single["outcome"] != "undetermined":
            margins = [e["stability"]["margin"] for e in single["equilibria"]]
            assert answer["margin"][cell[0]][cell[1]] == pytest.approx(min(margins, default=None))


def test_no_cycle_is_invented_at_lag_zero():
    """The fished state is stable wherever it exists, which is below the tax ceiling."""
    _, outcomes, tau, tax = grid("stage-delay", ("tau", 0, 10, 20), ("s", 0, 24, 100))
    ceiling = 25 - 0.06 * 10 / (0.8 * np.exp(-0.1 * tau) * 0.1)
    fished = (outcomes == "coexistence") | ((tau == 0) & (tax < ceiling))
    assert np.array_equal(fished, tax < ceiling)
    assert set(outcomes[:, 0]) == {"partial_extinction"}
    assert set(outcomes.ravel()) == {"coexistence", "partial_extinction"}


def test_the_cusp_holds_exactly_the_cells_with_three_positive_roots():
    _, outcomes, r, capacity = grid(BUDWORM, ("r", 0.05, 0.8, 70), ("K", 1, 30, 60))
    a, b, c, d = r / capacity, -r, r / capacity + 1, -r
    discriminant = (
        18 * a * b * c * d - 4 * b**3 * d + (b * c) ** 2 - 4 * a * c**3 - 27 * (a * d) ** 2
    )
    assert np.array_equal(outcomes == "multistable", discriminant > 0)


@pytest.mark.slow
def test_competitors_match_a_count_of_every_set_of_species():
    effects = np.random.default_rng(3).uniform(0, 1.8, (4, 4)).round(3)
    np.fill_diagonal(effects, 1)
    equations = {
        f"x{i}": f"x{i}*({rate} - {' - '.join(f'{a}*x{j}' for j, a in enumerate(effects[i]))})"
        for i, rate in enumerate("pq11")
    }
    _, outcomes, p, q = grid(
        posted(equations, parameters={"p": 1, "q": 1}), ("p", 0.013, 3, 20), ("q", 0.017, 3, 20)
    )
    rates, stable = np.stack([p, q, p * 0 + 1, p * 0 + 1], axis=-1), 0
    for face in map(np.array, list(itertools.product([False, True], repeat=4))[1:]):
        states = np.zeros_like(rates)
        states[..., face] = rates[..., face] @ np.linalg.inv(effects[np.ix_(face, face)]).T
        jacobians = (
            np.eye(4) * (rates - states @ effects.T)[..., None] - states[..., None] * effects
        )
        stable += (states >= 0).all(axis=-1) & (np.linalg.eigvals(jacobians).real.max(axis=-1) < 0)
    assert np.array_equal(outcomes == "multistable", stable > 1)


def test_a_delay_is_stable_below_a_quarter_turn():
    _, outcomes, r, tau = grid(HUTCHINSON, ("r", 0.1, 2, 20), ("tau", 0, 2, 20))
    assert np.array_equal(outcomes, np.where(r * tau < math.pi / 2, "coexistence", "oscillation"))


@pytest.mark.parametrize(("timing", "limit"), [("lagged", 2.729346), ("cohort", 3.116331)])
def test_the_corrected_figure_1(timing, limit):
    _, outcomes, _, ln_alpha = grid(
        "age-structured",
        ("p", math.exp(-1), math.exp(-0.25), 4, "log"),
        ("ln_alpha", 0.05, 4, 80),
        options={**LN_ALPHA, "harvest_timing": timing},
    )
    assert np.array_equal(outcomes[:, 2] == "coexistence", ln_alpha[:, 2] < limit)


def test_refused_and_marginal_cells_are_undetermined():
    answer, outcomes, beta1, _ = grid("reserve", ("beta1", 0, 70, 8), ("alpha2", 10, 70, 7))
    assert np.array_equal(outcomes == "undetermined", beta1 >= 50)
    assert answer["margin"][0][-3:] == [None] * 3
    assert "refused_cells" in warning_codes(answer)
    answer, outcomes, *_ = grid(
        "age-structured", ("p", 0.5, 0.7, 20), ("ln_alpha", -1, 1, 5), options=LN_ALPHA
    )
    assert set(outcomes[2]) == {"undetermined"}
    assert warning_codes(answer) == ["undetermined_cells"]


def test_a_maps_lag_takes_whole_values_only():
    _, outcomes, *_ = grid(DELAYED_MAP, ("lag", 1, 2, 3), ("r", 1.5, 1.7, 2))
    # With a lag of 2 the limit is r = 1 + 2 cos(2π / 5) = 1.618.
    assert outcomes[1].tolist() == ["coexistence", "undetermined", "oscillation"]


def test_the_answer_does_not_depend_on_who_runs_the_chunks():
    def elsewhere(context, function, chunks):
        results = [
            pickle.loads(pickle.dumps(function))(pickle.loads(pickle.dumps(c)))
            for c in chunks[::-1]
        ]
        return iter(pickle.loads(pickle.dumps(results[::-1])))

    answers = []
    for context in (
        ExecutionContext(threads=1),
        ExecutionContext(threads=2),
        ExecutionContext(cluster=SimpleNamespace(map=elsewhere)),
    ):
        with context.active():
            answers.append(grid("reserve", ("alpha1", 0, 90, 60), ("alpha2", 0, 80, 60))[0])
    assert answers[0] == answers[1] == answers[2]


def test_bad_axes_are_refused():
    same = refusal("stability-map", model="reserve", x=vary("r", 1, 2), y=vary("r", 1, 2))
    assert same.path == ("y", "parameter")
    with ExecutionContext("request").active():
        large = refusal(
            "stability-map", model="reserve", x=vary("r", 1, 2, 900), y=vary("s", 1, 2, 900)
        )
    assert "job" in large.detail


def test_swings_are_found_whatever_the_default_start():
    small = posted(
        {"x": "x + r*x*(1 - x/1e-3) - F*x"}, parameters={"r": 1, "F": 0}, time="discrete"
    )
    _, outcomes, rs, rates = grid(small, ("r", 1.53, 2.9, 8), ("F", 0, 0.4, 5))
    assert (outcomes == np.where(rs - rates < 2, "coexistence", "oscillation")).all()


@pytest.mark.parametrize(("timing", "warns"), [("lagged", True), ("cohort", False)])
def test_a_map_says_when_its_runs_go_negative(timing, warns):
    options = LN_ALPHA | {"harvest_timing": timing}
    answer, *_ = grid("age-structured", ("p", 0.3, 0.9, 3), ("ln_alpha", 4, 8, 3), options=options)
    assert ("negative_state" in warning_codes(answer)) == warns

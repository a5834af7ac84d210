"""The shared likelihood, search and intervals, against linear theory and SciPy."""

from itertools import combinations

import numpy as np
import pytest
from scipy import optimize, stats

from solvers.core.context import ExecutionContext
from solvers.inference.bootstrap import bootstrap
from solvers.inference.likelihood import Likelihood
from solvers.inference.optimiser import EstimationProblem, minimise
from solvers.inference.profile import critical_delta_nll, profile
from solvers.inference.residuals import runs_p_value

X = np.linspace(0, 1, 7)
Y = 1 + 2 * X + np.random.default_rng(0).normal(0, 0.2, 7)
FAR = np.full(2, 100.0)


def line(upper=FAR):
    likelihood = Likelihood(np.array([len(X)]), 2)
    return EstimationProblem(lambda p: p[:, :1] + p[:, 1:] * X, Y, likelihood, -FAR, upper)


def students_intervals(confidence):
    found = stats.linregress(X, Y)
    half = stats.t.ppf((1 + confidence) / 2, 5) * np.array([found.intercept_stderr, found.stderr])
    centre = np.array([found.intercept, found.slope])
    return centre, np.array([centre - half, centre + half])


def test_every_row_reaches_the_least_squares_line():
    optima = minimise(line(), np.random.default_rng(1).normal(0, 10, (20, 2)))
    assert optima.converged.all()
    assert optima.points == pytest.approx(np.tile(np.polyfit(X, Y, 1)[::-1], (20, 1)), abs=1e-4)


def test_a_bound_holds_while_the_other_unknown_adjusts():
    optima = minimise(line(upper=np.array([100, 1.0])), np.zeros((1, 2)))
    assert optima.converged[0]
    assert optima.points[0] == pytest.approx([np.mean(Y - X), 1], abs=1e-4)


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_profile_intervals_of_a_line_are_students(confidence):
    problem, (centre, expected) = line(), students_intervals(confidence)
    delta_nll = critical_delta_nll(problem.likelihood, confidence)
    assert profile(problem, centre, delta_nll, np.array([-FAR, FAR])).limits == pytest.approx(
        expected, abs=1e-3
    )


def test_bootstrap_percentiles_of_a_line_are_students():
    centre, expected = students_intervals(0.95)
    points = bootstrap(line(), centre, 20_000, seed=0).points
    assert np.quantile(points, [0.025, 0.975], axis=0) == pytest.approx(expected, abs=0.02)


def test_one_seed_gives_one_bootstrap_on_any_number_of_threads():
    def points(threads, seed):
        with ExecutionContext(threads=threads).active():
            return bootstrap(line(), students_intervals(0.95)[0], 2500, seed).points

    assert np.array_equal(points(1, 7), points(3, 7))
    assert not np.array_equal(points(1, 7), points(1, 8))


def test_refits_that_fail_are_counted():
    def cliff(points):
        return np.where(points[:, 1:] < centre[1] + 0.1, line().predict(points), np.nan)

    centre, _ = students_intervals(0.95)
    replicates = bootstrap(
        EstimationProblem(cliff, Y, line().likelihood, -FAR, FAR), centre, 200, 0
    )
    assert 20 < replicates.failed == 200 - len(replicates.points) < 100
    assert replicates.warnings[0].code == "failed_refits"


@pytest.mark.parametrize("added", [0.3, 0.0])
def test_stated_errors_get_the_best_offset_and_added_variance(added):
    random = np.random.default_rng(2)
    errors = random.uniform(0.02, 0.5, 30)
    raw = 3 + random.normal(0, np.hypot(0.7 * errors, added))
    best = optimize.minimize(
        lambda p: -stats.norm.logpdf(raw, p[0], np.hypot(errors, p[1])).sum(), [3, 0.2]
    )
    terms = Likelihood(np.array([30]), 2, True, errors**2).terms(raw[None])
    assert terms.nll[0] == pytest.approx(best.fun, abs=1e-6)
    assert terms.offsets[0, 0] == pytest.approx(best.x[0], abs=1e-4)


def test_a_short_series_cannot_win_by_being_fitted_exactly():
    raw = np.append(np.tile([0.1, -0.1], 4), [0.0, 0.0])
    terms = Likelihood(np.array([8, 2]), 2).terms(raw[None])
    assert terms.nll[0] == pytest.approx(-stats.norm.logpdf(raw, 0, raw.std()).sum())


def test_the_runs_test_is_near_the_exact_count():
    def runs(above):
        return 1 + np.count_nonzero(np.diff(np.isin(range(14), above)))

    signs = np.repeat([1.0, -1, 1, -1, 1], [3, 4, 2, 3, 2])
    exact = np.mean([runs(above) <= 5 for above in combinations(range(14), 7)])
    assert runs_p_value(signs) == pytest.approx(exact, abs=0.01)

"""Figures as a journal wants them: uncertainty, smooth curves, words and units."""

import numpy as np
import pytest
from scipy import stats

from service.output.charts.drawing.contours import density_contours
from tests.service.output.charts.support import (
    Asked,
    first_example,
    layers,
    panels,
    readings,
    values,
    words,
)
from tests.service.output.charts.test_analyses import SCHAEFER, has_point, points

# Every start but the centre winds onto the circle of radius 1 about (2, 2).
CIRCLE = {
    "states": {
        "x": {"equation": "u*(1 - u^2 - v^2) - v", "initial": 3},
        "y": {"equation": "v*(1 - u^2 - v^2) + u", "initial": 2},
    },
    "terms": {"u": "x - 2", "v": "y - 2"},
}


def radii(xy):
    return np.hypot(*(xy - 2).T)


def test_contours_of_a_normal_cloud_are_its_ellipses():
    covariance = np.array([[4, -1.5], [-1.5, 1]])
    cloud = np.random.default_rng(1).multivariate_normal([5, 1], covariance, 1000)
    for outline, share in zip(density_contours(cloud, [0.5, 0.95]), [0.5, 0.95], strict=True):
        offsets = outline.reshape(-1, 2) - [5, 1]
        distances = (offsets @ np.linalg.inv(covariance) * offsets).sum(axis=1)
        assert np.median(distances) == pytest.approx(stats.chi2.ppf(share, 2), rel=0.12)


def test_a_long_tail_pushes_no_contour_past_the_draws():
    cloud = np.random.default_rng(2).lognormal([0, 0], [0.1, 2], (500, 2))
    (outline,) = density_contours(cloud, [0.95])
    assert outline[..., 1].min() >= cloud[:, 1].min()
    assert outline[..., 1].max() > np.quantile(cloud[:, 1], 0.95)


@pytest.mark.parametrize("y", [0, 1, -np.inf])
def test_a_cloud_with_no_area_has_no_contours(y):
    x = np.linspace(1, 2, 200)
    assert density_contours(np.column_stack([x, y * x]), [0.5]) == []


@pytest.mark.slow
@pytest.mark.parametrize("method", ["observation-error", "state-space", "bayesian", "catch-only"])
def test_the_kobe_cloud_agrees_with_its_percentages_and_the_summary(method):
    data = first_example("assessment").request.model_dump(include={"data"})
    prior = {} if method == "observation-error" else {"resilience": "medium"}
    asked = Asked("assessment", **data, **prior, method=method, retrospective=0, projection=None)
    spec, status = asked.spec("kobe"), asked.json["status"]
    b, f = points(layers(spec, "circle")).T
    assert np.mean((b >= 1) & (f <= 1)) == pytest.approx(status["kobe"]["green"], abs=0.04)
    keys = [layer["mark"]["tooltip"] for layer in layers(spec, "rect")]
    key = keys[["green", "yellow", "orange", "red"].index(status["quadrant"])]
    assert f"probability {key.partition('(')[2].rstrip(')')}" in asked.json["summary"]


def test_an_unreliable_status_gets_no_percentages():
    asked = first_example("assessment")
    unreliable = asked.stored(asked.json | {"verdict": "unreliable"})
    assert not any("%" in m["mark"]["tooltip"] for m in layers(unreliable.spec("kobe"), "rect"))


def test_an_index_has_error_bars_and_a_band():
    data = first_example("assessment").request.model_dump(include={"data"})
    asked = Asked("assessment", **data, bootstrap=600, retrospective=0, projection=None)
    spec, index = asked.spec("fit"), asked.json["series"]["indices"]["cpue"]
    bars = layers(spec, "rule", "95% interval of an observation")
    reach = stats.norm.ppf(0.975) * index["sigma"]
    assert values(bars, "y2") == pytest.approx(np.array(index["observed"]) * np.exp(reach))
    band = layers(spec, "area")
    errors = np.log(np.divide(values(band, "y2"), values(band, "y"))) / (2 * reach)
    # The leverages of a least-squares fit add up to its number of parameters: r, K and q.
    # The bootstrap allows for those three too, which raises two of them by 16 / 13.
    assert (errors**2).sum() == pytest.approx(1 + 2 * 16 / 13, rel=0.12)


def test_an_answer_without_draws_keeps_its_intervals():
    asked = first_example("assessment")
    answer = asked.json
    del answer["status_draws"]
    for field in ("observed_se", "fitted_se"):
        del answer["series"]["indices"]["cpue"][field]
    older = asked.stored(answer)
    cross = layers(older.spec("kobe"), "rule", "95% interval")
    assert answer["status"]["b_over_b_msy"]["upper"] in values(cross, "x2")
    assert layers(older.spec("fit"), "rule", "95% interval of an observation")


def test_a_phase_portrait_is_a_curve_between_the_reported_times():
    spec = Asked("trajectory", model=CIRCLE, t_end=30, points=21).spec("phase")
    path = points(layers(spec, "line", "Trajectory"))
    assert radii((path[1:] + path[:-1]) / 2) == pytest.approx(1, abs=1e-3)


def test_a_run_that_does_not_repeat_is_drawn_as_it_was_reported():
    asked = Asked("trajectory", model=CIRCLE, t_end=30, points=21)
    answer = asked.json
    answer["states"]["x"][5] += 0.5
    path = layers(asked.stored(answer).spec("phase"), "line", "Trajectory")
    assert values(path, "x") == answer["states"]["x"]


def test_basins_draw_the_cycle_itself():
    asked = Asked("basins", model=CIRCLE, region={"x": [1.5, 2.5], "y": [1.5, 2.5]}, runs=5)
    cycle = points(layers(asked.spec(), "line"))
    assert radii(cycle) == pytest.approx(1, abs=1e-5)
    assert np.ptp(cycle, axis=0) == pytest.approx(2, abs=1e-3)


def test_basins_draw_a_seasonal_cycle():
    states = {"x": {"equation": "2 + cos(t) - x"}, "y": {"equation": "2 + sin(t) - y"}}
    asked = Asked("basins", model={"states": states}, region={"x": [1, 3], "y": [1, 3]}, runs=5)
    assert radii(points(layers(asked.spec(), "line"))) == pytest.approx(0.5**0.5, abs=1e-5)


def test_stability_shows_the_cycle_that_its_summary_is_about():
    spans = layers(Asked("stability", model=CIRCLE).spec(), "rule", "Range of a stable cycle")
    assert values(spans, "x") + values(spans, "x2") == pytest.approx([1, 1, 3, 3], abs=1e-4)


def test_sensitivity_opens_on_the_spawning_biomass_that_its_summary_is_about():
    asked = Asked("sensitivity", model="catch-at-age")
    strongest = max(
        (value or 0 for value in asked.json["elasticities"]["spawners"].values()), key=abs
    )
    assert f"spawning biomass by about {abs(strongest):.3g}%" in asked.json["summary"]
    bars = [m for m in panels(asked.spec())[0]["layer"] if m["mark"]["type"] == "rect"]
    assert strongest in values(bars, "x2")


def test_the_steady_optimum_stands_on_the_yield_curve():
    spec = Asked("optimal-harvest", model=SCHAEFER, discount_rate=0).spec("steady-state")
    optimum = layers(spec, "point", "Optimal steady state")
    assert all(has_point(optimum, 4, level) for level in (24, 32, 60))
    effort, catch = points(layers(spec, "line", "Stable")[:1]).T
    assert catch == pytest.approx(np.maximum(effort * (10 - effort), 0), abs=1e-6)


def test_hovering_shows_values_with_their_units():
    asked = Asked("trajectory", model=SCHAEFER, times=[0, 50])
    assert {"N; Time: 0; N (t): 10", "N; Time: 50; N (t): 80"} <= set(readings(asked.spec()))


def test_a_chart_can_leave_out_its_caption():
    asked = first_example("stability")
    opening = " ".join(asked.json["summary"].split()[:3])
    assert opening in words(asked.svg())
    bare = asked.render("svg", caption="false").decode()
    assert opening not in bare
    assert "Real part (per year)" in bare


def test_labels_are_words_and_alike_ones_stay_apart():
    states = {
        "north": {"equation": "-north", "meaning": "Cod, in the north", "unit": "t"},
        "south": {"equation": "-south", "meaning": "Cod, in the south", "unit": "t"},
        "seal_count": {"equation": "-seal_count", "meaning": "Grey seals", "unit": "thousands"},
    }
    text = words(Asked("trajectory", model={"states": states}).svg())
    assert all(label in text for label in ("Cod, north", "Cod, south", "Grey seals (thousands)"))
    assert "seal_count" not in text

"""Each chart puts things where a closed form says that they are."""

import math

import numpy as np
import pytest

from tests.service.output.charts.support import Asked, first_example, layers, values, words

# Its equilibrium is K(1 - qE/r), which reaches zero at E = 10. MSY is rK/4 = 25, at E = 5.
SCHAEFER = {
    "states": {"N": {"equation": "r*N*(1 - N/K) - catch", "initial": 10, "unit": "t"}},
    "parameters": {"r": 1, "K": 100, "q": 0.1, "E": 2, "p": 2, "c": 4},
    "outputs": {"catch": "q*E*N"},
    "fleets": {"trawl": {"effort": "E", "catch": "catch", "price": "p", "cost": "c"}},
}
LOGISTIC_MAP = {
    "time": "discrete",
    "states": {"N": {"equation": "r*N*(1 - N)", "initial": 0.2}},
    "parameters": {"r": 2.5},
}
EFFORT = {"parameter": "E", "from": 0, "to": 15, "points": 31}


def points(found):
    return np.column_stack([values(found, "x"), values(found, "y")])


def has_point(found, x, y):
    return np.isclose(points(found), [x, y], atol=1e-5).all(axis=1).any()


def test_a_trajectory_shows_its_equilibrium_and_units():
    asked = Asked("trajectory", model=SCHAEFER, t_end=5)
    run, level = layers(asked.spec(), "line")[::-1]
    time, stock = points([run]).T
    assert stock == pytest.approx(80 / (1 + 7 * np.exp(-0.8 * time)), rel=1e-6)
    assert values([level], "y") == pytest.approx([80, 80])
    assert {"(t)", "Stable"} <= set(words(asked.svg()).split())


def test_a_schedule_leaves_no_equilibrium_to_show():
    schedules = {"E": {"times": [1], "values": [8]}}
    assert len(layers(Asked("trajectory", model=SCHAEFER, schedules=schedules).spec(), "line")) == 1


def test_a_picture_carries_the_warnings():
    asked = Asked("trajectory", model={"states": {"N": {"equation": "N*N", "initial": 1}}})
    (warning,) = asked.json["warnings"]
    assert warning["message"] in words(asked.svg())
    assert asked.spec()["usermeta"]["shoal"]["warnings"] == [warning]


def test_no_equilibrium_is_said_in_words():
    asked = Asked("equilibria", model={"states": {"N": {"equation": "1"}}})
    assert "no equilibrium" in words(asked.svg()).lower()
    assert asked.rows() == []


def test_a_maps_eigenvalues_stand_against_the_unit_circle():
    spec = Asked("stability", model=LOGISTIC_MAP).spec("eigenvalues")
    assert np.hypot(*points(layers(spec, "line")[-1:]).T) == pytest.approx(1)
    by_fill = {m["mark"]["fill"] == "#ffffff": values([m], "x") for m in layers(spec, "point")}
    assert by_fill == {True: [pytest.approx(2.5)], False: [pytest.approx(-0.5)]}


def test_branches_are_solid_where_stable_and_dashed_where_not():
    asked = Asked("bifurcation", model=SCHAEFER, vary=EFFORT)
    (stable,), (unstable,) = (layers(asked.spec(), "line", n) for n in ("Stable", "Unstable"))
    effort, stock = points([stable]).T
    assert stock == pytest.approx(np.maximum(100 - 10 * effort, 0), abs=1e-6)
    assert points([unstable]).max(axis=0) == pytest.approx([10, 0], abs=1e-6)
    assert "strokeDash" in unstable["mark"].keys() - stable["mark"].keys()
    assert "Branch point 10" in words(asked.svg())


def test_a_maps_orbit_diagram_has_its_two_cycle():
    vary = {"parameter": "r", "from": 2.8, "to": 3.4, "points": 7}
    orbit = layers(Asked("bifurcation", model=LOGISTIC_MAP, vary=vary).spec(), "circle")
    for sign in (1, -1):
        assert has_point(orbit, 3.2, (4.2 + sign * math.sqrt(0.2 * 4.2)) / 6.4)


def test_a_stability_map_changes_colour_where_the_stock_dies_out():
    growth = {"parameter": "r", "from": 0.52, "to": 1.22, "points": 8}
    asked = Asked("stability-map", model=SCHAEFER, x=EFFORT, y=growth)
    boxes = layers(asked.spec(), "rect", "Stable")[0]["data"]["values"]
    assert len(boxes) == 8
    for box in boxes:
        assert (box["x"], box["x2"]) == (0, pytest.approx(5 * (box["y"] + box["y2"]), abs=0.5))
    for row in asked.rows():
        assert (row["outcome"] == "coexistence") == (0.1 * float(row["E"]) < float(row["r"]))


def test_elasticity_bars_have_their_lengths():
    bars = values(layers(Asked("sensitivity", model=SCHAEFER).spec(), "rect"), "x2")
    assert sorted(bars) == pytest.approx([-0.25, -0.25, 0.25, 1])


def test_a_yield_curve_marks_msy_and_mey():
    asked = Asked("yield", model=SCHAEFER, vary=EFFORT)
    assert has_point(layers(asked.spec("yield"), "point"), 5, 25)
    assert has_point(layers(asked.spec("profit"), "point"), 4, 32)
    assert "MSY at 5" in words(asked.svg())


def test_open_access_bars_stand_at_break_even():
    asked = Asked("bionomic", model=SCHAEFER)
    solid = [bar for bar in layers(asked.spec(), "rect") if bar["mark"]["opacity"] == 1]
    assert values(solid, "x2") == pytest.approx([8, 20])


def test_the_undiscounted_path_is_drawn_against_mey():
    asked = Asked("optimal-harvest", model=SCHAEFER, discount_rate=0, horizon=4, steps=2)
    assert pytest.approx(60) in values(layers(asked.spec("path"), "line"), "y")
    assert float(asked.rows("steady-state")[0]["effort_trawl"]) == pytest.approx(4)


def test_a_rotation_is_marked_at_the_top_of_its_curve():
    asked = Asked("optimal-harvest", model="pond", options={"variant": "fraction"}, rotation={})
    (best,) = values(layers(asked.spec(), "point"), "y")
    curve = [float(row["profit_rate"]) for row in asked.rows("curve") if row["profit_rate"]]
    assert best == pytest.approx(max(curve), rel=1e-2)


def test_a_fan_pairs_its_quantiles():
    uncertain = {"K": {"distribution": "uniform", "low": 100, "high": 200}}
    asked = Asked("ensemble", model=SCHAEFER, uncertain=uncertain, times=[0, 50], runs=2000)
    ends = [band["data"]["values"][-1] for band in layers(asked.spec(), "area")]
    expected = 0.8 * np.array([[105, 195], [125, 175]])
    assert np.array([[end["y"], end["y2"]] for end in ends]) == pytest.approx(expected, rel=0.03)


def test_residuals_are_drawn_against_their_times():
    asked = first_example("fit")
    rows = [row for row in asked.rows("fitted") if row["biomass_observed"]]
    expected = [
        [float(r["time"]), math.log(float(r["biomass_observed"]) / float(r["biomass_fitted"]))]
        for r in rows
    ]
    assert points(layers(asked.spec("residuals"), "point")) == pytest.approx(np.array(expected))


def test_kobe_has_biomass_across_and_its_red_corner_top_left():
    asked = first_example("assessment")
    spec, status = asked.spec("kobe"), asked.json["status"]
    now = (status[name]["value"] for name in ("b_over_b_msy", "f_over_f_msy"))
    assert has_point(layers(spec, "point"), *now)
    (red,) = (m for m in layers(spec, "rect") if "and overfishing" in m["mark"]["tooltip"])
    assert [values([red], field) for field in ("x", "x2", "y")] == [[0], [1], [1]]


def test_the_production_curve_is_schaefers_parabola():
    asked = first_example("assessment")
    r, k = (asked.json["estimates"][name]["value"] for name in ("r", "K"))
    biomass, surplus = points(layers(asked.spec("production"), name="Surplus production")).T
    assert surplus == pytest.approx(r * biomass * (1 - biomass / k), abs=1e-6)


def test_an_assessment_without_intervals_has_every_view():
    body = first_example("assessment").request.model_dump(include={"data"})
    asked = Asked("assessment", **body, bootstrap=0, retrospective=2)
    about = asked.spec()["usermeta"]["shoal"]
    assert {"retrospective", "projection"} <= {view["name"] for view in about["views"]}
    for view in about["views"]:
        assert not layers(asked.spec(view["name"]), "area")
    assert all(asked.rows(table["name"]) for table in about["tables"])


def test_a_branch_to_infinity_does_not_flatten_the_diagram():
    model = {"states": {"N": {"equation": "1 - a*N"}}, "parameters": {"a": 1}}
    spec = Asked("bifurcation", model=model, vary={"parameter": "a", "from": -1, "to": 2}).spec()
    assert 2 < layers(spec)[0]["encoding"]["y"]["scale"]["domain"][1] < 20
    assert has_point(layers(spec, "line"), 2, 0.5)

import math

import numpy as np
import pytest
from scipy.optimize import brentq

from schemas.definition import definition_of
from solvers.catalog import built_in
from tests.models import vary
from tests.solvers.harvest.fisheries import schaefer
from tests.support import ask, refusal, warning_codes


def points(**request):
    return ask("yield", **request)["reference_points"]


def values(found):
    return {name: point["value"] for name, point in found.items()}


@pytest.mark.parametrize("time", ["continuous", "discrete"])
@pytest.mark.parametrize(("mass", "effort"), [(1, 1), (1e9, 1e-4), (1e-6, 1e6)])
def test_schaefer_points_in_any_units(time, mass, effort):
    model = schaefer(time=time, K=100 * mass, q=0.1 / effort, p=2 / mass, c=1 / effort)
    found = points(model=model)
    expected = {"msy": 5 * effort, "mey": 4.75 * effort, "crash": 10 * effort}
    assert values(found) == pytest.approx(expected, rel=1e-9)
    assert found["msy"]["yield"] == pytest.approx(25 * mass, rel=1e-12)
    assert found["msy"]["flags"] == []


@pytest.mark.parametrize(
    "grid", [vary("E", 0, 13, points=2), vary("E", 0, 1e5), vary("E", 1e-3, 1e3, scale="log")]
)
def test_points_do_not_depend_on_the_grid(grid):
    found = points(model=schaefer("r*N*(1 - (N/K)^2)"), vary=grid)
    assert found["msy"]["value"] == pytest.approx(20 / 3, rel=1e-9)
    assert found["crash"]["value"] == pytest.approx(10, rel=1e-9)


def test_the_curve_is_the_parabola_and_then_nothing():
    curve = ask("yield", model=schaefer(), vary=vary("E", 0, 12, points=9))["curve"]
    efforts = np.linspace(0, 12, 9)
    catches = np.maximum(10 * efforts * (1 - efforts / 10), 0)
    assert curve["value"] == pytest.approx(efforts)
    assert curve["yield"] == pytest.approx(catches)
    assert curve["profit"] == pytest.approx(2 * catches - efforts)
    assert set(curve["verdict"]) == {"stable"}


@pytest.mark.parametrize(("tau", "msy"), [(1, 2.183282), (3, 1.463498), (5, 0.981012)])
def test_stage_delay_msy(tau, msy):
    found = points(model="stage-delay", parameters={"tau": tau})
    assert found["msy"]["yield"] == pytest.approx(msy, abs=1e-6)
    maturation = 0.8 * math.exp(-0.1 * tau)
    assert found["msy"]["value"] == pytest.approx(25 - 2 * 0.06 * 10 / (0.1 * maturation), rel=1e-9)
    assert "crash" not in found


def test_profit_is_before_tax_and_open_access_leaves_none_after_it():
    answer = ask("yield", model="stage-delay", vary=vary("s", 0, 20))
    curve = answer["curve"]
    assert answer["reference_points"]["msy"]["value"] == pytest.approx(8.422436, abs=1e-6)
    assert curve["profit"] == pytest.approx(curve["outputs"]["tax_revenue"], abs=1e-9)
    assert curve["profit_after_tax"] == pytest.approx([0] * 101, abs=1e-9)


def test_the_default_range_reaches_an_msy_that_needs_a_subsidy():
    msy = points(model="stage-delay", parameters={"tau": 9})["msy"]
    assert msy["value"] == pytest.approx(25 - 15 * math.exp(0.9))


def test_an_effort_that_is_a_state_can_be_the_control():
    found = points(model="stage-delay", vary=vary("effort", 0, 10))
    assert found["crash"]["value"] == pytest.approx(8 * math.exp(-0.1))
    assert found["msy"]["yield"] == pytest.approx(2.183282, abs=1e-6)


def test_a_quota_peaks_at_its_fold():
    answer = ask("yield", model=schaefer(catch="E", cost="c/(q*N)"), vary=vary("E", 0, 30))
    found = answer["reference_points"]
    assert values(found) == pytest.approx({"msy": 25, "mey": 24.9375, "crash": 25}, rel=1e-9)
    assert found["msy"]["flags"] == ["at_fold"]
    assert answer["curve"]["yield"][-1] is None
    assert min(filter(None, answer["curve"]["states"]["N"])) > 50


def test_a_quota_beside_a_fleet_is_counted():
    found = points(model="surplus-production", vary=vary("C", 0, 2000))
    assert found["msy"]["yield"] == pytest.approx(0.4 * 10_000 / 4)


def test_depensation_crashes_from_a_large_stock():
    crash = points(model=schaefer("r*N*(N/20 - 1)*(1 - N/K)"))["crash"]
    assert (crash["value"], crash["state"]["N"]) == pytest.approx((8, 60))


def test_a_stock_crashes_when_its_rival_can_take_over():
    model = {
        "states": {
            "A": {"equation": "A*(1 - A - 1.5*B) - E*A"},
            "B": {"equation": "B*(1 - B - 1.5*A)"},
        },
        "parameters": {"E": 0.1},
        "fleets": {"net": {"effort": "E", "catch": "E*A"}},
    }
    found = points(model=model)
    assert values(found) == pytest.approx({"msy": 1 / 3, "crash": 1 / 3})
    assert found["msy"]["lost"] == []


def test_an_msy_that_costs_the_predators_is_flagged():
    answer = ask("yield", model="toxic-predator-prey", vary=vary("E1", 0, 35))
    msy, threshold = answer["reference_points"]["msy"], (0.4 - 0.12 / 0.51) / 0.01
    assert msy["value"] == pytest.approx((1.5 - 0.016 * threshold) / 0.05)
    assert msy["lost"] == ["juvenile predators", "adult predators"]
    assert warning_codes(answer) == ["species_lost"]
    assert answer["reference_points"]["crash"]["value"] == pytest.approx(30)


def test_species_lost_before_the_range_begins_still_count():
    assert (
        "species_lost"
        in points(model="toxic-predator-prey", vary=vary("E1", 26, 35))["msy"]["flags"]
    )


def test_a_fleet_crashes_when_its_own_species_does():
    assert points(model="reserve", fleet="birds")["crash"]["value"] == pytest.approx(52.84819539)


def test_an_unstable_maximum_is_flagged():
    answer = ask("yield", model=schaefer("r*N*(1 - delay(N, 4)/K)"))
    assert answer["reference_points"]["msy"]["value"] == pytest.approx(5)
    assert answer["reference_points"]["msy"]["verdict"] == "unstable"
    assert "unstable" in warning_codes(answer)


def test_a_maximum_at_the_end_is_flagged():
    answer = ask("yield", model=schaefer(), vary=vary("E", 0, 3))
    assert answer["reference_points"].keys() == {"msy", "mey"}
    assert answer["reference_points"]["msy"]["flags"] == ["at_range_end"]
    assert warning_codes(answer) == ["at_range_end"]


def test_a_range_past_the_crash_has_no_points():
    assert points(model=schaefer(), vary=vary("E", 11, 20)) == {}


def test_a_catch_output_without_a_fleet_has_no_mey():
    answer = ask("yield", model=schaefer() | {"fleets": {}}, vary=vary("E", 0, 12))
    assert values(answer["reference_points"]) == pytest.approx({"msy": 5, "crash": 10})
    assert answer["curve"]["profit"] is None


@pytest.mark.parametrize("recruits", ["young", "births"])
def test_per_recruit_points_of_a_posted_ode(recruits):
    model = {
        "states": {
            "young": {"equation": "births - young - F*young"},
            "old": {"equation": "young - 0.2*old - F*old"},
        },
        "parameters": {"F": 0.1},
        "terms": {"births": "3*old/(1 + old)"},
        "fleets": {"net": {"effort": "F", "catch": "F*old"}},
        "recruitment": {"recruits": recruits, "spawners": "old"},
    }

    def spawners(f):
        return 1 / (0.2 + f) / (1 + f if recruits == "births" else 1)

    def slope(f):
        return ((f + 1e-20j) * spawners(f + 1e-20j)).imag / 1e-20

    answer = ask("yield", model=model, vary=vary("F", 0, 2))
    found = values(answer["reference_points"])
    assert found["f01"] == pytest.approx(
        brentq(lambda f: slope(f) - 0.1 * slope(0), 0, 2), rel=1e-8
    )
    assert found["spr30"] == pytest.approx(brentq(lambda f: spawners(f) - 0.3 * spawners(0), 0, 2))
    assert found.get("fmax") == (pytest.approx(math.sqrt(0.2)) if recruits == "births" else None)
    assert ("reference_point_missing" in warning_codes(answer)) == (recruits == "young")


def test_a_posted_definition_gives_the_same_points():
    posted = points(model=definition_of(built_in("catch-at-age")))
    assert values(posted) == pytest.approx(values(points(model="catch-at-age")))
    assert len(posted) == 6


@pytest.mark.parametrize(
    ("request_", "path", "words"),
    [
        ({"model": "reserve", "fleet": "bird"}, ("fleet",), "Did you mean 'birds'"),
        ({"model": "reserve", "vary": vary("alpha1", 5, 1)}, ("vary", "to"), "greater"),
        ({"model": "reserve", "vary": vary("alpha1", -1, 1)}, ("vary", "from"), "bounds"),
        ({"model": "reserve", "vary": vary("alpah1", 0, 1)}, ("vary", "parameter"), "alpha1"),
        ({"model": "reserve", "vary": vary("p1", 0, 1)}, ("vary", "parameter"), "not depend"),
        ({"model": "reserve", "output": "landed"}, ("output",), "Unknown output"),
        ({"model": schaefer() | {"fleets": {}}}, ("vary",), "no fleet"),
        (
            {"model": {"states": {"N": {"equation": "r - N"}}, "parameters": {"r": 1}}}
            | {"vary": vary("r", 0, 1)},
            ("model",),
            "needs a catch",
        ),
        (
            {"model": schaefer() | {"recruitment": {"recruits": "R", "spawners": "N"}}},
            ("model", "recruitment", "recruits"),
            "Unknown",
        ),
    ],
)
def test_refusals(request_, path, words):
    error = refusal("yield", **request_)
    assert error.path == path
    assert words in error.detail


@pytest.mark.parametrize("stop", [100, 150])
def test_a_fixed_quota_crashes_at_its_fold(stop):
    model = {
        "states": {"N": {"equation": "0.4*N*(1 - N/1000) - catch"}},
        "parameters": {"H": 10},
        "outputs": {"catch": "H"},
    }
    found = points(model=model, vary=vary("H", 0, stop))
    assert values(found) == pytest.approx({"msy": 100, "crash": 100})
    assert found["msy"]["flags"] == ["at_fold"]


def test_a_fox_stock_never_crashes():
    built = points(model="surplus-production", parameters={"m": 0})
    posted = points(model=schaefer("r*N*log(K/N)"), vary=vary("E", 0, 10_000))
    assert built.keys() == posted.keys() == {"msy", "mey"}
    assert posted["msy"]["yield"] == pytest.approx(100 / math.e)


def test_a_stock_that_fades_slowly_crashes_where_it_ends():
    found = points(model=schaefer("r*N*(1 - (N/K)^0.05)"))
    assert found["crash"]["value"] == pytest.approx(10)


@pytest.mark.parametrize("timing", ["lagged", "cohort"])
def test_the_default_range_reaches_a_distant_crash(timing):
    request = {"model": "age-structured", "options": {"harvest_timing": timing}}
    crash = points(**request)["crash"]["value"]
    assert ask("stability", parameters={"h": crash}, **request)["derived"]["alpha"] == (
        pytest.approx(1)
    )


@pytest.mark.parametrize(("productivity", "warns"), [("ln_alpha", True), ("egg_survival", False)])
def test_a_productivity_held_net_of_harvest_is_pointed_out(productivity, warns):
    answer = ask("yield", model="age-structured", options={"productivity": productivity})
    assert ("harvest_compensated" in warning_codes(answer)) == warns


def test_a_stock_that_grows_without_limit_when_unfished_has_no_level_there():
    # The pond settles at √(N (H + M) / H), which is infinite at H = 0.
    answer = ask("yield", model="pond")
    rates, levels = np.array(answer["curve"]["value"]), answer["curve"]["states"]["biomass"]
    assert (rates[0], levels[0]) == (0, None)
    assert levels[1:] == pytest.approx(np.sqrt(2000 * (rates[1:] + 0.1) / rates[1:]))
    assert "yield_undetermined" not in warning_codes(answer)

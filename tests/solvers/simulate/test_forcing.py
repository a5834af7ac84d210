import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models import posted, run
from tests.support import ask, refusal, warning_codes

BOUNDED = {"F": {"default": 1, "min": 0, "max": 5}}
SUM = posted({"y": "F"}, [0.0], parameters=BOUNDED)
DELAYED_SUM = posted({"y": "F", "z": "delay(y, 1)"}, [0.0, 0.0], parameters=BOUNDED)
YEARLY_SUM = posted({"y": "y + F"}, [0.0], parameters=BOUNDED, time="discrete")


@pytest.mark.parametrize(
    ("schedule", "integral"),
    [
        ({"times": [0, 50, 50.001], "values": [0, 1, 0]}, 0.001),
        ({"times": [40], "values": [3]}, 40 + 180),
        ({"times": [-5, 10, 20], "values": [3, 0, 2], "interpolation": "linear"}, 10 + 10 + 160),
        ({"times": [10, 20], "values": [4, 0], "interpolation": "linear"}, 40 + 20),
        ({"times": [0, 0.99], "values": [0, 2], "period": 1}, 2),
        ({"times": [0.25, 0.5], "values": [0, 2], "period": 1}, 150),
        ({"times": [0, 0.1], "values": [0, 2], "period": 0.4, "interpolation": "linear"}, 100),
        ({"times": [0, 1], "values": [0, 2], "period": 1, "interpolation": "linear"}, 100),
    ],
)
@pytest.mark.parametrize("model", [SUM, DELAYED_SUM])
def test_schedules_integrate_exactly(model, schedule, integral):
    assert run(model, [100], schedules={"F": schedule})[0, 0] == pytest.approx(integral, 1e-9)


def test_a_scheduled_parameter_reaches_the_parts_computed_once():
    model = posted({"y": "exp(F)"}, [0.0], parameters=BOUNDED, outputs={"twice": "2*exp(F)"})
    ramp = {"times": [0, 2], "values": [0, 2], "interpolation": "linear"}
    answer = ask("trajectory", model=model, times=[1, 3], schedules={"F": ramp})
    assert_allclose(answer["states"]["y"], [math.e - 1, 2 * math.e**2 - 1], 1e-7)
    assert_allclose(answer["outputs"]["twice"], [2 * math.e, 2 * math.e**2])


def test_a_map_reads_its_schedule_at_each_step():
    schedule = {"times": [2001, 2002, 2003], "values": [2, 3, 4]}
    answer = ask(
        "trajectory", model=YEARLY_SUM, t_start=2000, t_end=2005, schedules={"F": schedule}
    )
    assert answer["states"]["y"] == [0, 1, 3, 6, 10, 14]


def test_repeated_events_are_listed_and_samples_show_the_value_after():
    events = [{"at": 0.1, "every": 0.1, "set": {"N": "N/2"}, "record": {"taken": "N/2"}}]
    answer = ask("trajectory", model=posted({"N": "N"}), t_end=0.7, points=8, events=events)
    expected = (math.exp(0.1) / 2) ** np.arange(8)
    assert_allclose(answer["states"]["N"], expected, 1e-8)
    assert_allclose([e["recorded"]["taken"] for e in answer["events"]], expected[1:], 1e-8)
    assert_allclose([e["before"]["N"] for e in answer["events"]], 2 * expected[1:], 1e-8)


def test_an_event_sets_its_targets_at_once():
    model = posted({"x": "0", "y": "0"}, [1.0, 2.0])
    assert_allclose(run(model, [2], events=[{"at": 1, "set": {"x": "y", "y": "x"}}])[0], [2, 1])


@pytest.mark.parametrize("model", [SUM, DELAYED_SUM, YEARLY_SUM])
def test_an_event_serves_as_a_control_rule(model):
    events = [{"at": 0, "every": 1, "until": 6, "set": {"F": "if(y < 4.5, 2, 0.5)"}}]
    assert run(model, [10], events=events)[0, 0] == pytest.approx(6 + 3.5)


def test_a_jump_comes_back_through_a_delay():
    events = [{"at": 0.3, "set": {"y": 5}}, {"at": 0.3001, "set": {"y": 0}}]
    assert run(DELAYED_SUM, [50], parameters={"F": 0}, events=events)[0, 1] == pytest.approx(
        5e-4, 1e-8
    )


def test_an_event_cannot_take_more_than_there_is():
    answer = ask(
        "trajectory",
        model=SUM,
        times=[1, 2],
        events=[{"at": 1, "set": {"y": "y - 9"}}, {"at": 7, "set": {"y": 0}}],
    )
    assert_allclose(answer["states"]["y"], [0, 1])
    assert set(warning_codes(answer)) == {"depleted", "event_not_reached"}


@pytest.mark.parametrize(
    ("fields", "path", "reason"),
    [
        (
            {"schedules": {"f": {"times": [0], "values": [1]}}},
            ("schedules", "f"),
            "Did you mean 'F'",
        ),
        ({"schedules": {"F": {"times": [0, 1], "values": [1]}}}, ("schedules", "F"), "2 times"),
        ({"schedules": {"F": {"times": [1, 0], "values": [1, 1]}}}, ("schedules", "F"), "increase"),
        (
            {"schedules": {"F": {"times": [0], "values": [9]}}},
            ("schedules", "F", "values", 0),
            "bounds",
        ),
        (
            {"schedules": {"F": {"times": [0], "values": [1], "period": 1e-9}}},
            ("schedules", "F", "period"),
            "limit",
        ),
        ({"events": [{"at": 0, "every": 1e-9, "set": {"y": 0}}]}, ("events", 0, "every"), "limit"),
        ({"events": [{"at": -1, "set": {"y": 0}}]}, ("events", 0, "at"), "before"),
        ({"events": [{"at": 1, "set": {"z": 0}}]}, ("events", 0, "set", "z"), "Unknown"),
        ({"events": [{"at": 1, "set": {"y": "k"}}]}, ("events", 0, "set", "y"), "Unknown name"),
        ({"events": [{"at": 9, "set": {"y": 1, "F": "y"}}]}, ("events", 0, "set", "F"), "t = 9"),
        ({"events": [{"at": 1, "set": {"y": "log(-y)"}}]}, ("events", 0, "set", "y"), "nan"),
        ({"times": [1], "t_end": 1}, ("t_end",), "not both"),
        ({"times": [2, 1]}, ("times", 1), "increase"),
        ({"step": 0.1}, ("step",), "together"),
        ({"initial": {"y": -1}}, ("initial", "y"), "negative"),
    ],
)
def test_faulty_runs_point_at_their_field(fields, path, reason):
    error = refusal("trajectory", model=SUM, **fields)
    assert error.path == path
    assert reason in error.detail


@pytest.mark.parametrize(
    ("rate", "is_capped"),
    [
        ("if(mod(t, 1) < 0.25, 2, 0)", False),
        ("1 + sin(2*pi*t)", False),
        ("if(sin(2*pi*t) > 0.5, 1, 0)", False),
        ("exp(-((t - 0.5)/0.1)^2)", False),
        ("if(sin(t) + sin(9*t) > 1.2, 1, 0)", True),
        ("1 + sin(t^2)", True),
        ("if((t - 0.5)*(t - 0.51)*(t - 0.52)*(t - 0.53) < 0, 1, 0)", True),
        ("exp(-(x - t)^2)", True),
    ],
)
def test_steps_are_capped_only_where_a_pulse_could_hide(rate, is_capped):
    model = {"states": {"x": {"equation": f"-({rate})*x", "initial": 1}}}
    assert (ask("trajectory", model=model, t_end=1)["steps"] >= 500) == is_capped

import pytest

from schemas.base import InvalidFieldsError
from schemas.ensemble import EnsembleRequest
from schemas.stability_map import StabilityMapRequest
from service.core.validation import validated
from solvers.core.errors import located


def test_a_whole_number_is_an_integer_however_it_is_written():
    assert validated(EnsembleRequest, {"model": "reserve", "runs": 1e4}).runs == 10_000
    axis = {"parameter": "r", "from": 1.0, "to": 2.5, "points": 11.0}
    request = validated(StabilityMapRequest, {"model": "reserve", "x": axis, "y": dict(axis)})
    assert (request.x.points, request.y.points) == (11, 11)


@pytest.mark.parametrize("seed", [2.5, 1e17, "2", True, -1.0])
def test_nothing_else_passes_for_one(seed):
    with pytest.raises(InvalidFieldsError) as caught:
        validated(EnsembleRequest, {"model": "reserve", "runs": 10.0, "seed": seed})
    assert [fault.path for fault in caught.value.faults] == [("seed",)]


def test_every_fault_is_located_the_prefix():
    with pytest.raises(InvalidFieldsError) as caught, located("inputs"):
        validated(EnsembleRequest, {"runs": 0})
    assert {fault.path for fault in caught.value.faults} == {
        ("inputs", "model"),
        ("inputs", "runs"),
    }


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"runs": 0}, r"'runs' must be at least \d, not 0\."),
        ({"seed": 10**19}, r"'seed' must be less than [\d,]+, not 10,000,000,000,000,000,000\."),
        ({"runs": "5"}, r"'runs' must be a whole number, not the text '5'\."),
        (
            {"model": {"states": {"x": {"equation": "0"}}, "t_end": -0.5}},
            r"'t_end' must be greater than 0, not -0\.5\.",
        ),
        ({"times": [0, None]}, r"Entry 2 of 'times' must be a number, not null\."),
        ({"model": {"states": {}}}, r"'states' must have 1 or more entries, not 0\."),
        (
            {"model": {"states": {f"x{i}": {"equation": "0"} for i in range(201)}}},
            r"'states' must have at most 200 entries, not 201\.",
        ),
        ({"parameters": {"r": None}}, r"'r' must be a number, or a list of numbers, not null\."),
        ({"parameters": [1]}, r"'parameters' must be a JSON object, not a list\."),
    ],
)
def test_a_limit_is_stated_with_its_field_and_the_value_given(change, said):
    with pytest.raises(InvalidFieldsError, match=f"^{said}$"):
        validated(EnsembleRequest, {"model": "reserve"} | change)

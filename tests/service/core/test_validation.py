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

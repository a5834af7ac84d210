import pytest

from tests.models import posted, run
from tests.support import ask, refusal

UP_TO_FIVE = {"distribution": "uniform", "low": 0, "high": 5}


def test_a_start_may_use_a_state_that_is_declared_later():
    assert run(posted({"a": "0", "b": "0", "c": "0"}, ["2*b", "c + 1", 3]), [0]).tolist() == [
        [8, 4, 3]
    ]


@pytest.mark.parametrize(
    ("starts", "words"),
    [
        (["b", "a"], "each other"),
        (["a", 1], "each other"),
        (["b", {"integrand": "1", "lag": "1"}], "integral"),
    ],
)
def test_starts_that_cannot_be_worked_out_are_refused(starts, words):
    assert words in refusal("trajectory", model=posted({"a": "0", "b": "0"}, starts)).detail


def test_a_history_must_cover_the_longest_lag_drawn():
    request = {"model": "stage-delay", "uncertain": {"tau": UP_TO_FIVE}, "runs": 20, "t_end": 1}
    short, long = ({"mature": {"times": [first, 0], "values": [1, 5]}} for first in (-1, -5))
    assert "must cover" in refusal("ensemble", history=short, **request).detail
    assert ask("ensemble", history=long, **request)["failed"] == 0


def test_a_maps_drawn_lags_must_be_whole():
    model = posted({"y": "delay(y, k)"}, time="discrete", parameters={"k": 1})
    assert "whole" in refusal("ensemble", model=model, uncertain={"k": UP_TO_FIVE}).detail
    assert ask("ensemble", model=model, samples={"k": [0, 1, 4]}, runs=9)["failed"] == 0


@pytest.mark.parametrize(
    ("given", "words"), [({"distribution": "unifrom"}, "mean 'uniform'"), ({}, "required")]
)
def test_a_faulty_distribution_is_named(given, words):
    error = refusal("ensemble", model="pond", uncertain={"biomass": given})
    assert words in error.detail
    assert tuple(error.path) == ("uncertain", "biomass", "distribution")

"""A column is judged by its values as well as its heading."""

import numpy as np
import pytest

from tests.service.readers.support import file, known, read, refused, said, table
from tests.support import warning_codes

CATCH = np.array([1200, 1530, 1900, 2620, 2210, 3170, 1690, 1410, 640, 730, 320, 460])
SURVEY = np.array([11.1, 7.9, 8.1, 6.7, 5.7, 4.8, 3.5, 3.3, 3.0, 3.6, 3.2, 3.9])
PART = (CATCH * np.linspace(0.1, 0.9, 12)).round()
YEARS = np.arange(2001, 2013)

NO_INDICES = {
    "a time": {"x1": YEARS + 0.25},
    "row numbers": {"index": YEARS - 2001},
    "a code": {"x1": [3, 7] * 6},
    "a constant": {"x1": [12.5] * 12},
    "parts": {"x1": PART, "x2": CATCH - PART},
    "a part and its percentage": {"x1": PART, "x2": (100 * PART / CATCH).round(1)},
    "a total with discards": {"discards": PART, "x1": CATCH + PART},
    "a value": {"Value": SURVEY[::-1] * 1000},
    "shares": {"x1": (PART / CATCH).round(3), "x2": (1 - PART / CATCH).round(3)},
    "the catch in another unit": {"x1": (CATCH * 2204.6).round()},
    "money": {"x1": (CATCH * np.linspace(900, 1100, 12)).round()},
    "a rescaled copy": {"x1": (SURVEY / SURVEY.mean()).round(3)},
    "an anomaly": {"nao_index": (SURVEY - 5).round(1)[::-1]},
    "text": {"x1": ["wet", "dry", "3"] * 4},
}


@pytest.mark.parametrize("kind", NO_INDICES)
def test_what_is_no_index_is_set_aside_and_does_not_block(kind):
    answer = read(table(catch=CATCH, BRA=SURVEY, **NO_INDICES[kind]))
    assert (answer["catch"], answer["indices"]) == (list(CATCH), {"BRA": list(SURVEY)})
    if kind != "a time":
        assert all(f"'{name}'" in said(answer) for name in NO_INDICES[kind])


def test_a_column_that_was_set_aside_can_still_be_chosen():
    assert known(read(table(catch=CATCH, x1=CATCH), index="x1"), "x1")[2001] == 1200


def test_real_indices_are_not_set_aside():
    rng = np.random.default_rng(0)
    for _ in range(40):
        noisy = rng.lognormal(0, 0.1, (4, 12)) * SURVEY * 10.0 ** rng.integers(-1, 4, (4, 1))
        columns = {f"LL{fleet}": values.round(3) for fleet, values in enumerate(noisy)}
        assert list(read(table(catch=CATCH, **columns))["indices"]) == list(columns)


def test_an_unnamed_effort_is_asked_for():
    text = table(catch=CATCH, u=SURVEY, v=(CATCH / SURVEY).round(1))
    assert "`effort`" in said(read(text))
    assert read(text)["indices"] == {}
    assert read(text, effort="v")["indices"] == {"cpue": pytest.approx(SURVEY, rel=1e-3)}


@pytest.mark.parametrize("heading", ["All", "days", "Effort"])
def test_a_file_of_effort_gives_a_catch_rate(heading):
    effort = table(**{heading: [2, 4]})
    for sent, choice in (
        (file(effort, field="effort"), {}),
        (file(effort, field="f"), {"effort": "f"}),
    ):
        assert read(table(catch=[6, 8]), sent, **choice)["indices"] == {"cpue": [3, 2]}


@pytest.mark.parametrize(
    ("text", "timing"),
    [
        ("time,survey\n2001.875,3\n2002.875,2\n", {"survey": 0.875}),
        ("time;survey\n2001,5;3\n2002,5;2\n", {"survey": 0.5}),
        ("year,catch,year.index1,index1\n2001,5,2001.25,3\n2002,6,2002.25,2\n", {"index1": 0.25}),
        (
            "timeC,obsC,timeI1,obsI1,timeI2,obsI2\n2001,5,2001.5,3,2001.75,4\n",
            {"obsI1": 0.5, "obsI2": 0.75},
        ),
        ("year,catch,cpue,survey,survey timing\n2001,5,3,4,0.8\n", {"survey": 0.8}),
        ('time,survey\n"2,001.5",3\n2.0025e3,2\n', {"survey": 0.5}),
        ("year,survey,survey time\n2001,3,2001.5\n2002,2,lost\n2003,1,2003.5\n", {"survey": 0.5}),
        ("date,survey\n2001-07-01,3\n", {}),
        ('{"year": [2001], "catch": [5], "indices": {"a": [1]}, "timing": {"a": 0.4}}', {"a": 0.4}),
    ],
)
def test_fractional_times_become_timing(text, timing):
    answer = read(text)
    assert answer["timing"] == timing
    assert answer["indices"].keys() >= timing.keys()


def test_series_side_by_side_keep_their_own_years():
    for heading in ("timeC,obsC,timeI,obsI", "year,catch,year,obsI"):
        answer = read(f"{heading}\n2001,5,2002.5,3\n2002,6,2003.5,2\n2003,7,,\n")
        assert (answer["catch"], known(answer, "obsI")) == ([5, 6, 7], {2002: 3, 2003: 2})
    assert "timing_varies" in warning_codes(read("time,survey\n2001.1,3\n2002.9,2\n"))


def test_a_fault_blocks_only_a_series_that_is_needed():
    text = table(catch=[5, 6], cpue=[1, 2], survey=[3, "lost"])
    assert "'survey' was left out" in said(read(text))
    assert "'lost'" in refused(text, index="survey").detail
    assert "'lost'" in refused(table(catch=[5, 6], survey=[3, "lost"])).detail


def test_a_point_that_may_group_thousands_is_doubted():
    text = table(catch=["1.200", "1.530", "820"], cpue=[1.5, 2.5, 3.5])
    assert "`decimal`" in said(read(text))
    assert read(text, decimal="comma")["catch"] == [1200, 1530, 820]
    assert warning_codes(read(table(catch=["1.200", "1.530", "2"], cpue=[1.5, 2.5, 3.1]))) == []


def test_chinese_headings_show_their_encoding():
    answer = read("年份,渔获量,单位努力渔获量\n2001,101,2.9\n".encode("gbk"))
    assert (answer["catch"], answer["indices"]) == ([101], {"单位努力渔获量": [2.9]})


def test_labelled_rows_give_units_and_the_primary_series():
    answer = read("Category,Year,SSB,SSB,Catch\nPrimary,,N,Y,Y\nUnit,,t,t,kg\n,2001,9,8,1\n")
    assert (answer["indices"], answer["units"]["catch"]) == ({"ssb": [8]}, "kg")

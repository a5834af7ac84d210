"""Totals that only their values give away, and flags in columns of their own."""

import numpy as np
import pytest

from tests.service.readers.support import known, read, refused, said, table
from tests.support import warning_codes

YEARS = range(2001, 2007)
A, B, C = np.array([[120, 135, 90, 160, 101, 77], [40, 22, 61, 35, 50, 48], [5, 9, 14, 3, 8, 20]])
CPUE = [1.9, 1.7, 1.75, 1.4, 1.2, 1.25]


def long(amounts):
    rows = (
        f"{year},{name},{values[place]}\n"
        for place, year in enumerate(YEARS)
        for name, values in amounts.items()
    )
    return "year,land,tonnes\n" + "".join(rows)


def wide(amounts):
    rows = [("land", *YEARS), *((name, *values) for name, values in amounts.items())]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("shape", [long, wide])
@pytest.mark.parametrize("name", ["Yhteensä", "99", ""])
def test_a_total_under_any_label_is_not_added_to_its_parts(shape, name):
    rounded_apart = A + B + C + [1, 0, -1, 0, 0, 1]
    text = shape({"DE": A, name: rounded_apart, "DK": B, "SE": C})
    assert f"`where=land!={name}`" in refused(text, sum=True).detail
    assert read(text, sum=True, where=f"land!={name}")["catch"] == list(A + B + C)


@pytest.mark.parametrize(
    "amounts",
    [
        {"DE": A, "DK": B, "Z": ["", "", "", *(A + B)[3:]]},
        {"DE": [*A[:3], "", "", ""], "DK": [*B[:3], "", "", ""], "Z": A + B},
        {"DE": A, "DK": B, "SE": [*C[:5], "0 c"], "Z": A + B + C},
    ],
    ids=["late total", "early parts", "withheld part"],
)
def test_a_total_is_known_by_the_years_that_it_shares_with_its_parts(amounts):
    assert "'Z' appears to include" in refused(long(amounts), sum=True).detail


def test_a_subtotal_is_named_with_its_parts():
    answer = read(long({"DK": B, "DE": A, "SE": C, "Norden": B + C}), sum=True)
    assert "'Norden' looks like the total of 'DK', 'SE'." in said(answer)


def test_parts_in_fixed_shares_are_added_with_a_warning():
    answer = read(long({"DE": 5 * A, "DK": 3 * A, "SE": 2 * A}), sum=True)
    assert answer["catch"] == list(10 * A)
    assert "possible_total" in warning_codes(answer)


def test_a_total_among_the_named_parts_of_a_catch():
    answer = read(table(a=A, b=B, both=A + B), catch=["a", "b", "both"])
    assert "'both' looks like the total of 'a', 'b'." in said(answer)


@pytest.mark.parametrize("count", [2, 3, 5, 12, 30, 80])
def test_unrelated_parts_are_no_totals_until_their_sum_joins_them(count):
    random = np.random.default_rng(count)
    for _ in range(5):
        sizes = random.lognormal(6, 1, (count, 1)) * random.lognormal(0, 0.3, (count, len(YEARS)))
        parts = {f"P{place}": row.round(1) for place, row in enumerate(sizes)}
        answer = read(long(parts), sum=True)
        assert answer["catch"] == pytest.approx(sum(parts.values()))
        assert "possible_total" not in warning_codes(answer)
        assert "'ZZ'" in refused(long(parts | {"ZZ": sizes.sum(axis=0).round(1)}), sum=True).detail


def test_a_last_year_that_lacks_a_large_part():
    answer = read(long({"DE": A, "DK": B}).replace("2006,DE,77\n", ""), sum=True)
    assert "2006 has nothing for 'DE'" in said(answer)


FAO = "Country (Name),ASFIS species (Name),[2000],S,[2001],S,[2002],S\nX,Cod,3,,4,,7,E\n"


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (FAO, "'7 E' in 2002"),
        ("Country,ASFIS species,2000,2001,2002\nX,Cod,3,4,7 F\n", "'7 F' in 2002"),
        ("series,2000,,2001,,2002,\ncatch,3,,4,,7,p\n", "'7 p' in 2002"),
        ("year,catch,status\n2000,3,final\n2001,4,\n2002,7,provisional\n", "'7 provisional'"),
        ("year,catch_flag,catch\n2000,,3\n2001,,4\n2002,e,7\n", "'7 e' in 2002"),
        ("year,catch,STATUS\n2000,3,A\n2001,4,A\n2002,7,A\n2003,0,O\n", "taken as missing"),
    ],
)
def test_a_flag_beside_a_value_is_named(text, named):
    answer = read(text)
    assert known(answer) == {2000: 3, 2001: 4, 2002: 7}
    assert named in said(answer)
    assert "in 2000" not in said(answer)


@pytest.mark.parametrize(
    "text",
    [
        "year,catch,flag\n2000,3,JPN\n2001,4,JPN\n",
        "year,catch,status\n2000,3,healthy\n2001,4,overfished\n",
        "series,status,2000,2001,2002\ncatch,X,3,4,7\n",
    ],
)
def test_other_flags_and_statuses_are_not_of_the_values(text):
    assert "flagged_values" not in warning_codes(read(text))


def test_fishstatj_rows_are_added_as_any_others_are():
    text = FAO + "Y,Cod,9,,2,,1,\n"
    assert read(text, stock="Cod")["catch"] == [12, 6, 8]
    assert "'Z' appears to include" in refused(text + "Z,Cod,12,,6,,8,\n", stock="Cod").detail


@pytest.mark.parametrize("values", [A.cumsum(), ["", *A[:-1]]], ids=["running total", "lagged"])
def test_a_column_made_from_the_catch_is_no_index(values):
    assert read(table(catch=A, x1=values))["indices"] == {}


@pytest.mark.parametrize("heading", ["survey_time", "time of year"])
def test_a_fraction_of_the_year_is_the_timing(heading):
    answer = read(table(catch=A, survey=CPUE, **{heading: [0.75] * 6}))
    assert (answer["indices"], answer["timing"]) == ({"survey": CPUE}, {"survey": 0.75})


def test_a_wide_table_may_have_a_row_of_units_and_its_packed_labels_last():
    text = "2000\t2001\t2002\tunit,geo\\TIME_PERIOD\n-\t-\t-\t\n3\t4\t7\tTLW,AA\n1\t1\t2\tTLW,BB\n"
    assert read(text, where="geo=AA")["catch"] == [3, 4, 7]


def test_an_unknown_stock_in_a_guessed_encoding_says_so():
    text = "stock,year,catch\nLieu noir é,2001,3\nCod,2001,4\n".encode("cp1252")
    assert "`encoding`" in refused(text, stock="Ling").detail

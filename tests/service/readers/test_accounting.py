"""Every cell that looks like data is read, or is named in a warning or a refusal."""

import json
import random
import re

import pytest

from solvers.core.errors import InputError
from tests.service.readers.support import known, read, refused, said, table, xlsx

MARKS = ["p", " e", "*", " (p)", "¹", "[2]", " provisional", "†", " ep"]
DAMAGE = [
    "{}k",
    "<{}",
    "{} kg",
    "{}?",
    "ca. {}",
    "{}O",
    "-{}",
    "{}%",
    "#REF!",
    "{}-{}",
    "#{}",
    "Note",
]


def as_long(values):
    years = sorted({year for _, year in values})
    rows = [[year, values["catch", year], values["cpue", year]] for year in years]
    return [["year", "catch", "cpue"], *rows]


def as_wide(values):
    return [list(column) for column in zip(*as_long(values), strict=True)]


def as_stacked(values):
    return [["year", "series", "value"], *([y, name, v] for (name, y), v in values.items())]


WRITERS = {
    "csv": lambda grid: "\n".join(",".join(map(str, row)) for row in grid),
    "tsv": lambda grid: "A title\n" + "\n".join("\t".join(map(str, row)) for row in grid),
    "json": json.dumps,
}


def changed_tables(layout, changes, count):
    """Yield true values, a grid with one number changed, and that cell's row and text."""
    rng = random.Random(0)
    for _ in range(count):
        years = range(1991, 1991 + rng.randint(4, 8))
        values = {(n, y): rng.randint(11, 999) for n in ("catch", "cpue") for y in years}
        grid = layout(values)
        numbers = [
            (r, c) for r, row in enumerate(grid) for c, v in enumerate(row) if isinstance(v, int)
        ]
        row, column = rng.choice(numbers)
        grid[row][column] = rng.choice(changes).replace("{}", str(grid[row][column]))
        yield values, grid, grid[row][column]


def values_of(answer):
    found = {("catch", year): value for year, value in known(answer).items()}
    return found | {(n, y): v for n in answer["indices"] for y, v in known(answer, n).items()}


@pytest.mark.parametrize("layout", [as_long, as_wide, as_stacked])
@pytest.mark.parametrize("writer", WRITERS)
def test_a_marked_cell_is_read_and_named(layout, writer):
    for values, grid, cell in changed_tables(layout, ["{}" + mark for mark in MARKS], 30):
        answer = read(WRITERS[writer](grid))
        assert values_of(answer) == values, grid
        assert cell in said(answer), grid


@pytest.mark.parametrize("layout", [as_long, as_wide, as_stacked])
@pytest.mark.parametrize("writer", WRITERS)
def test_a_damaged_cell_is_named_and_changes_no_other(layout, writer):
    for values, grid, cell in changed_tables(layout, DAMAGE, 80):
        try:
            answer = read(WRITERS[writer](grid))
        except InputError as error:
            told = error.detail
            assert cell in told or re.search("gap|No column of years", told), grid
        else:
            assert values_of(answer).items() <= values.items(), grid
            assert cell in said(answer), grid


@pytest.mark.parametrize("last", ["Total,18,", ",18,", "Mean,6,2", "# 2004,8,1"])
def test_a_row_that_is_passed_over_is_named(last):
    answer = read(table(catch=[5, 6, 7], cpue=[3, 1, 2]) + last)
    assert answer["catch"] == [5, 6, 7]
    assert "row 5" in said(answer)


def test_a_confidential_zero_is_not_a_zero():
    text = "Species,Units,Country,2003,2002,2001\nGLM,TLW,AA,5,0 c,4\nGLM,TLW,BB,1,2,: c\n"
    assert "gap" in refused(text, where="Country=AA").detail
    answer = read(text, sum=True)
    assert answer["catch"] == [4, 2, 6]
    assert "may be too low" in said(answer)


def test_years_that_only_one_part_of_the_catch_has_are_named():
    answer = read(table(pots=[5, 6], nets=[1, ""]), catch=["pots", "nets"])
    assert "'pots' for 2002 were not used" in said(answer)


def test_a_sheet_that_is_passed_over_is_named():
    book = xlsx(data=[["year", "catch"], [2001, 5]], more=[["a", "b"], [5, 6], [7, 8]])
    assert "'more'" in said(read(book))

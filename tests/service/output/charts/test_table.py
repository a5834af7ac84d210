import csv
import io

import numpy as np
import pytest

from service.output.charts.table import Table, to_csv
from tests.service.output.charts.support import Asked


def read(table, delimiter=","):
    return list(csv.reader(io.StringIO(to_csv(table).decode(), newline=""), delimiter=delimiter))


def test_numbers_come_back_exactly():
    numbers = np.random.default_rng(0).normal(size=60_000) * 10.0 ** (np.arange(60_000) % 600 - 300)
    rows = read(Table({"a": numbers, "b": numbers[::-1]}))[1:]
    assert np.array_equal(np.array(rows, dtype=float), np.column_stack([numbers, numbers[::-1]]))


def test_missing_values_are_empty_and_negative_numbers_stay_numbers():
    table = Table(
        {"a": np.array([np.nan, -1.5]), "b": [None, -2], "c": ["x", -3.5], "d": [True, None]}
    )
    assert read(table)[1:] == [["", "", "x", "true"], ["-1.5", "-2", "-3.5", ""]]


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    "name",
    ["=1+1", "+1", "-1+2", "@SUM(A1)", " =1", "\t=1", "\r=1", "a;=1", "a\t@b", "a\n=1", "＝1"],
)
def test_no_name_starts_a_formula(name, delimiter):
    cells = [cell for row in read(Table({"n": [1], name: [name]}), delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@＝"))]


def test_ordinary_text_is_kept():
    name = 'Cod, "north" 4-7; øst'
    assert read(Table({name: [name]})) == [[name], [name]]


def test_a_state_named_time_keeps_its_column():
    model = {"states": {"time": {"equation": "2", "initial": 1}}}
    row = Asked("trajectory", model=model, times=[0, 3]).rows()[-1]
    assert {name: float(cell) for name, cell in row.items()} == pytest.approx(
        {"time": 3, "time_2": 7}
    )

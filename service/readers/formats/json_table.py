"""JSON as a table: an array of records or of rows, or an object of columns."""

import re
from itertools import chain
from typing import Any

import orjson

from service.readers.names import listing
from service.readers.table import Cell, Table, check_size, collect_rows
from solvers.core.errors import AnswerWarning, InputError, quoted

# What an answer of POST /v1/series says about its series.
_DESCRIPTIVE = {"layout", "stock", "units", "warnings", "version"}
_WRAPPERS = ("data", "table", "records", "results", "series")
# Python and pandas write NaN for a missing value, although JSON has no such word.
_BARE_NAN = re.compile(r"(?<![\w\"])NaN(?=\s*[,\]}])")
Grid = list[list[Any]]


def read_json(text: str) -> Table:
    """Rows are numbered as the records are, from 1."""
    document = _parse(_BARE_NAN.sub("null", text))
    unread: list[str] = []
    while isinstance(document, dict) and (inner := _wrapped_key(document)):
        unread += [name for name in document if name != inner]
        document = document[inner]
    if isinstance(document, list):
        headings, records = _from_array(document)
    elif "columnNames" in document:
        headings, records = _from_erddap(document)
    elif _is_from_pandas(document):
        labels = next(iter(document.values()))
        headings, records = _from_columns({n: [c[i] for i in labels] for n, c in document.items()})
    else:
        columns = _flat(document, skip=_DESCRIPTIVE)
        unread += [name for name, values in columns.items() if not isinstance(values, list)]
        headings, records = _from_columns(columns, document.get("units"))
    if not records:
        raise InputError("The file is empty: it holds no records. Check the query that made it.")
    numbered = enumerate(chain(headings, records), start=1 - len(headings))
    table = Table(collect_rows((n, [_cell(v) for v in values]) for n, values in numbered), "json")
    if unread:
        message = f"These fields of the file hold no series and were not read: {listing(unread)}."
        table.warnings.append(AnswerWarning(code="unused_fields", message=message))
    return table


def _parse(text: str) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        fault = InputError(f"The file is not valid JSON: {error}. Correct it, or export it again.")
    lines = text.strip().split("\n")
    check_size(rows=len(lines))
    try:
        return [orjson.loads(line) for line in lines if line.strip()]  # JSON Lines
    except orjson.JSONDecodeError:
        raise fault from None


def _wrapped_key(document: dict[str, Any]) -> str | None:
    for name, value in document.items():
        is_records = isinstance(value, list) and value and isinstance(value[0], dict)
        if (is_records and name != "warnings") or (name in _WRAPPERS and isinstance(value, dict)):
            return name
    return None


def _is_from_pandas(document: dict[str, Any]) -> bool:
    """DataFrame.to_json writes each column as an object, keyed by the labels of the rows."""
    columns = list(document.values())
    return len(columns) > 1 and all(
        isinstance(column, dict) and column.keys() == columns[0].keys() for column in columns
    )


def _flat(record: dict[str, Any], skip: set[str]) -> dict[str, Any]:
    """One level of nesting undone: {"indices": {"a": 1}} becomes {"indices.a": 1}."""
    flat = {}
    for name, value in record.items():
        if name in skip:
            continue
        if isinstance(value, dict):
            flat.update({f"{name}.{inner}": item for inner, item in value.items()})
        else:
            flat[name] = value
    return flat


def _from_array(items: list[Any]) -> tuple[Grid, Grid]:
    check_size(rows=len(items))
    if all(isinstance(item, list) for item in items):
        return _from_rows(items[:1], items[1:])
    for number, item in enumerate(items, start=1):
        if not isinstance(item, dict):
            raise InputError(
                f'Row {number} is not an object. Give records such as {{"year": 1990, "catch": 5}}.'
            )
    records = [_flat(item, skip=set()) for item in items]
    names = list(dict.fromkeys(chain.from_iterable(records)))
    check_size(columns=len(names), cells=len(names) * len(records))
    return [names], [[record.get(name) for name in names] for record in records]


def _from_erddap(table: dict[str, Any]) -> tuple[Grid, Grid]:
    headings = [table[name] for name in ("columnNames", "columnUnits") if name in table]
    rows = table.get("rows")
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in headings + rows):
        raise InputError("`columnNames`, `rows` and each row must be arrays. Export it again.")
    return _from_rows(headings, rows)


def _from_rows(headings: Grid, rows: Grid) -> tuple[Grid, Grid]:
    for number, row in enumerate(rows, start=1):
        if len(row) != len(headings[0]):
            raise InputError(
                f"Row {number} has {len(row)} values for {len(headings[0])} headings. "
                "Give one for each, with null for missing."
            )
    return headings, rows


def _from_columns(fields: dict[str, Any], units: Any = None) -> tuple[Grid, Grid]:
    columns = {name: values for name, values in fields.items() if isinstance(values, list)}
    lengths = {len(values): name for name, values in columns.items()}
    if len(lengths) > 1:
        (one, first), (other, second), *_ = lengths.items()
        raise InputError(
            f"{quoted(first)} has {one} values but {quoted(second)} has {other}. "
            "Give one value a year, with null for missing."
        )
    check_size(rows=max(lengths, default=0), columns=len(columns))
    unit_of = _flat(units, skip=set()) if isinstance(units, dict) else {}
    headings: Grid = [list(columns), [unit_of.get(name) for name in columns]]
    return headings, [list(values) for values in zip(*columns.values(), strict=True)]


def _cell(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, list | dict):
        return "[…]"
    return str(value).lower() if isinstance(value, bool) else float(value)

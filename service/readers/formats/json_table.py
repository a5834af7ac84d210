"""JSON as a table: an array of records or of rows, or an object of columns."""

import re
from itertools import chain
from typing import Any

import orjson

from schemas.json_text import parse_json
from service.readers.cells import is_calendar_year
from service.readers.names import listing
from service.readers.table import Cell, Table, check_size, collect_rows
from service.readers.vocabulary import year_merit
from solvers.core.errors import AnswerWarning, InputError, quoted

# What an answer of POST /v1/series says about its series.
_DESCRIPTIVE = {"layout", "stock", "units", "warnings", "version"}
_WRAPPERS = ("data", "table", "records", "results", "series")
# Python and pandas write NaN for a missing value, although JSON has no such word.
_BARE_NAN = re.compile(r"NaN(?<![\w\"]NaN)(?=\s*[,\]}])")
Grid = list[list[Any]]


def read_json(text: str) -> Table:
    """Return the table in a JSON text. Rows are numbered as the records are, from 1."""
    # The parser makes every part at once, and a comma or a bracket comes before each.
    check_size(values=sum(map(text.count, ",[{")))
    document = _parse(_BARE_NAN.sub("null", text))
    unread: list[str] = []
    document = _without_frame_wrapping(document)
    while isinstance(document, dict) and (inner := _wrapped_key(document)):
        unread += [name for name in document if name != inner]
        document = document[inner]
    if isinstance(document, list):
        headings, records = _from_array(document)
    elif "columnNames" in document:
        headings, records = _from_erddap(document)
    elif _is_from_pandas(document):
        headings, records = _from_nested(document)
    else:
        columns = _flat(document, skip=_DESCRIPTIVE)
        length = max((len(v) for v in columns.values() if isinstance(v, list)), default=0)
        for name, value in columns.items():
            if name.startswith("timing.") and f"indices.{name[7:]}" in columns:
                columns[name] = [value] * length
        unread += [name for name, values in columns.items() if not isinstance(values, list)]
        headings, records = _from_columns(columns, document.get("units"))
    if not records:
        raise InputError("The file is empty: it holds no records. Check the query that made it.")
    numbered = enumerate(chain(headings, records), start=1 - len(headings))
    table = Table(
        rows=collect_rows((n, [_cell(v) for v in values]) for n, values in numbered), format="json"
    )
    if unread:
        message = f"These fields of the file hold no series and were not read: {listing(unread)}."
        table.warnings.append(AnswerWarning(code="unused_fields", message=message))
    return table


def _parse(text: str) -> Any:
    try:
        return _loads(text)
    except orjson.JSONDecodeError as error:
        fault = InputError(f"The file is not valid JSON: {error}. Correct it, or export it again.")
    lines = text.strip().split("\n")
    check_size(rows=len(lines))
    try:
        return [_loads(line) for line in lines if line.strip()]  # JSON Lines
    except orjson.JSONDecodeError:
        raise fault from None


def _loads(text: str) -> Any:
    try:
        value = parse_json(text.encode())
    except InputError as error:
        # Its path is one within the file, and so no field of the request.
        raise InputError(error.detail) from None
    if not isinstance(value, list | dict):
        raise InputError("A line of the file is neither a JSON object nor an array. Correct it.")
    return value


def _without_frame_wrapping(document: Any) -> Any:
    """Return the rows of pandas' "split" and "table" forms, and any other document as it is."""
    if not isinstance(document, dict) or not isinstance(rows := document.get("data"), list):
        return document
    if document.keys() == {"schema", "data"} and all(isinstance(row, dict) for row in rows):
        is_numbered = '"primaryKey":["index"]' in orjson.dumps(document["schema"]).decode()
        if is_numbered and not _are_years([row.get("index") for row in rows]):
            return [{name: v for name, v in row.items() if name != "index"} for row in rows]
        return rows
    names, labels = document.get("columns"), document.get("index")
    if not isinstance(names, list) or not all(isinstance(row, list) for row in rows):
        return document
    if isinstance(labels, list) and len(labels) == len(rows) and _is_year_index(labels, names):
        return [["year", *names], *([year, *row] for year, row in zip(labels, rows, strict=True))]
    return [names, *rows]


def _are_years(labels: list[Any]) -> bool:
    return all(is_calendar_year(_cell(label)) for label in labels)


def _is_year_index(labels: list[Any], names: list[Any]) -> bool:
    return _are_years(labels) and not any(year_merit(str(name)) > 1 for name in names)


def _from_nested(document: dict[str, Any]) -> tuple[Grid, Grid]:
    """Return an object of columns that are keyed by row, or of rows that are keyed by column."""
    outer = list(document)
    inner = list(dict.fromkeys(chain.from_iterable(document.values())))
    check_size(values=len(outer) * len(inner))
    if all(name[:1].isdigit() for name in outer):
        labels, names = outer, inner
        rows = [[document[row].get(name) for name in names] for row in labels]
    else:
        labels, names = inner, outer
        rows = [[document[name].get(row) for name in names] for row in labels]
    if _is_year_index(labels, names):
        return [["year", *names]], [[year, *row] for year, row in zip(labels, rows, strict=True)]
    return [names], rows


def _wrapped_key(document: dict[str, Any]) -> str | None:
    for name, value in document.items():
        is_records = isinstance(value, list) and value and isinstance(value[0], dict)
        if (is_records and name != "warnings") or (name in _WRAPPERS and isinstance(value, dict)):
            return name
    return None


def _is_from_pandas(document: dict[str, Any]) -> bool:
    """DataFrame.to_json writes each column as an object, keyed by the labels of the rows."""
    columns = list(document.values())
    return bool(columns) and all(isinstance(column, dict) for column in columns)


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
    # R's jsonlite gives the names of the rows as "_row".
    records = [
        _flat(item, skip={"_row"} if "_row" in item and not _are_years([item["_row"]]) else set())
        for item in items
    ]
    names = list(dict.fromkeys(chain.from_iterable(records)))
    check_size(columns=len(names), values=len(names) * len(records))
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

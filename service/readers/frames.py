"""A data frame given as a request's `data`, as pandas and R write one in JSON."""

from typing import Any

import orjson

from schemas.series import SeriesChoice, SeriesData
from service.readers import SeriesFile, read_series
from solvers.core.errors import InputError


def with_frames_read(body: Any, field: str) -> Any:
    """Return a request with any data frames in its `data` or its `stocks` turned into series."""
    if not isinstance(body, dict) or field not in body:
        return body
    if field == "data":
        return body | {field: _as_series(body[field])}
    if not isinstance(body[field], dict):
        return body
    stocks = {}
    for name, given in body[field].items():
        try:
            stocks[name] = _as_series(given)
        except InputError as error:
            stocks[name] = {"problem": error.detail}
    return body | {field: stocks}


def _as_series(given: Any) -> Any:
    """Return a data frame read as a file would be, and anything else as it is."""
    if not _is_frame(given):
        return given
    try:
        return read_series([SeriesFile(name="", content=orjson.dumps(given))], SeriesChoice())
    except orjson.JSONEncodeError:
        return given
    except InputError as error:
        remedy = (
            " To make that choice, post the table to /v1/series." if "`" in error.detail else ""
        )
        raise InputError(error.detail + remedy, "data") from None


def _is_frame(given: Any) -> bool:
    """Return whether it is records or columns, and not `SeriesData` with a slip in it."""
    if isinstance(given, list):
        return bool(given) and all(isinstance(record, dict | list) for record in given)
    if not isinstance(given, dict) or len(given) < 2 or "indices" in given:
        return False
    if all(isinstance(column, list) for column in given.values()):
        return "stock" in given or not given.keys() <= SeriesData.model_fields.keys()
    is_nested = all(isinstance(column, dict) for column in given.values())
    return is_nested or given.keys() == {"schema", "data"}

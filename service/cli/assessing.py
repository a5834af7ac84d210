"""The assessment request that files and flags stand for."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from schemas.assessment import AssessmentRequest
from schemas.base import Payload
from service.cli import files
from service.core.encoding import decode
from service.core.errors import MalformedJsonError
from service.core.validation import validated
from service.readers import SeriesChoice, SeriesFile, read_series, read_stocks
from solvers.core.errors import InputError


def assessment_body(paths: Sequence[tuple[str, str]], flags: Mapping[str, Any]) -> Payload:
    """Return the request for (role, file) pairs. A flag sets the field that has its name."""
    given: Payload = {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in flags.items()
        if value not in (None, (), [])
    }
    choices = {name: given[name] for name in SeriesChoice.model_fields if name in given}
    choice = validated(SeriesChoice, choices)
    body = {name: given[name] for name in AssessmentRequest.model_fields if name in given}
    with suppress(KeyError, ValueError):
        body["initial_depletion"] = float(body["initial_depletion"])
    if "priors" in body:
        body["priors"] = _priors(body["priors"])
    read = [SeriesFile(_name(path), files.read(path), role) for role, path in paths]
    if given.get("all_stocks"):
        return body | _projection(given) | {"stocks": read_stocks(read, choice)}
    return body | _projection(given) | {"data": read_series(read, choice)}


def _priors(text: str) -> Any:
    try:
        return decode(text.encode(errors="replace"))
    except MalformedJsonError:
        detail = """--priors takes JSON, such as '{"r": {"low": 0.2, "high": 0.8}}'."""
        raise InputError(detail, "priors") from None


def _name(path: str) -> str:
    """Return a file's name as valid UTF-8, which a message must be."""
    return "" if path == files.STREAM else Path(path).name.encode(errors="replace").decode()


def _projection(given: Mapping[str, Any]) -> Payload:
    fields = {
        "years": "projection_years",
        "catches": "projection_catch",
        "f": "projection_f",
        "rule": "projection_rule",
    }
    plan = {field: given[flag] for field, flag in fields.items() if flag in given}
    if plan.get("years") != 0:
        return {"projection": plan}
    if others := [fields[field].replace("_", "-") for field in plan if field != "years"]:
        detail = f"--{others[0]} has no use with --projection-years 0. Leave one out."
        raise InputError(detail, "projection")
    return {"projection": None}

"""A request for `catch-at-age`, with its lists taken from a table."""

from pathlib import Path
from typing import Any

from schemas.base import Payload
from schemas.series import AtAgeChoice
from service.cli import files
from service.readers import SeriesFile
from service.readers.at_age import read_at_age
from solvers.core.errors import InputError


def with_table(request: Any, path: str) -> tuple[Payload, list[Payload]]:
    """Return the request with the table's parameters under its own, and the table's warnings."""
    name = Path(path).name.encode(errors="replace").decode()
    table = read_at_age(SeriesFile(name=name, content=files.read(path)), AtAgeChoice())
    if not isinstance(request, dict) or not isinstance(request.get("parameters", {}), dict):
        raise InputError("The request, and its `parameters`, must be JSON objects.")
    if request.get("model", table["model"]) != table["model"]:
        raise InputError(f"A table at age is for the model {table['model']!r}.", "model")
    parameters = table["parameters"] | request.get("parameters", {})
    # The model itself warns of any list that the request does not supply either.
    warnings = [warning for warning in table["warnings"] if warning["code"] != "columns_lacking"]
    return request | {"model": table["model"], "parameters": parameters}, warnings

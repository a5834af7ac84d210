"""The table of analyses. Routes, commands, jobs and OGC processes all follow from it."""

import importlib
import inspect
import pkgutil
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

import schemas
from schemas.base import AnalysisRequest, Answer, InvalidFieldsError


@dataclass(frozen=True)
class Analysis:
    name: str
    request: type[AnalysisRequest]
    answer: type[Answer]
    # Usually done within a millisecond, so first tried on the event loop.
    quick: bool = False

    @property
    def description(self) -> str:
        return inspect.getdoc(self.request) or ""

    @property
    def title(self) -> str:
        return self.description.partition("\n")[0]

    def parse(self, body: Any) -> AnalysisRequest:
        """Validate a decoded JSON body."""
        try:
            return self.request.model_validate(body)
        except ValidationError as error:
            raise InvalidFieldsError.of(error, body) from None


def _rows() -> list[Analysis]:
    """A row for each `schemas/some_name.py` that has `SomeNameRequest` and `SomeNameAnswer`."""
    rows = []
    for found in pkgutil.iter_modules(schemas.__path__):
        module = importlib.import_module(f"schemas.{found.name}")
        stem = found.name.title().replace("_", "")
        request = getattr(module, f"{stem}Request", None)
        if request is not None and hasattr(request, "examples"):
            name = found.name.strip("_").replace("_", "-")
            quick = name in ("trajectory", "equilibria", "stability")
            rows.append(Analysis(name, request, getattr(module, f"{stem}Answer"), quick))
    return rows


ANALYSES = {analysis.name: analysis for analysis in _rows()}

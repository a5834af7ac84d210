"""What each analysis shows: a module named like its schema's, with a `PRESENTATION`."""

import importlib
import importlib.util
import keyword
from functools import cache

from service.output.charts.presentation import Presentation


@cache
def presentation_of(analysis: str) -> Presentation:
    """Return the analysis's own presentation, or the generic one if it has no module."""
    stem = f"{analysis}_" if keyword.iskeyword(analysis) else analysis.replace("-", "_")
    name = stem if importlib.util.find_spec(f"{__name__}.{stem}") else "generic"
    presentation: Presentation = importlib.import_module(f"{__name__}.{name}").PRESENTATION
    return presentation

"""What each analysis shows: a module named like its schema's, with a `PRESENTATION`."""

import importlib
import importlib.util
import keyword
from functools import cache

from service.output.charts.presentation import Presentation


@cache
def presentation_of(analysis: str) -> Presentation:
    """An analysis without a module of its own gets the generic one."""
    stem = analysis.replace("-", "_") + "_" * keyword.iskeyword(analysis)
    name = stem if importlib.util.find_spec(f"{__name__}.{stem}") else "generic"
    presentation: Presentation = importlib.import_module(f"{__name__}.{name}").PRESENTATION
    return presentation

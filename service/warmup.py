"""Gets a process ready to answer at once."""

from schemas.catalogue import list_models
from service.analyses import ANALYSES
from service.encoding import encode


def warm_up() -> None:
    """Compile or load every kernel, and compile each built-in model for the quick analyses."""
    models = [model["id"] for model in list_models()["models"]]
    for analysis in ANALYSES.values():
        bodies = [{"model": model} for model in models] if analysis.quick else []
        for body in bodies or [next(iter(analysis.request.examples.values()))]:
            encode(analysis.parse(body).answer())

"""The schema of an answer, derived from the result that its solver declares."""

from solvers.core.errors import AnswerWarning
from solvers.core.results import Result


class Answer(Result):
    """The fields that every answer has, before those of its analysis."""

    model: str
    """The model's id, or "custom" for a posted definition."""
    parameters: dict[str, float | list[float]]
    """The values in force, after defaults and the preset."""
    version: str
    warnings: list[AnswerWarning]


def answer_schema(analysis: str, result: type[Result]) -> type[Result]:
    """Return the class that documents a whole answer, such as `StabilityMapAnswer`."""
    name = f"{analysis.title().replace('-', '')}Answer"
    return type(name, (result, Answer), {})

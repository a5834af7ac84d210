"""The ways in which a computation refuses, stops or warns."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches

from solvers.core.results import Result

_MOST_CHOICES_LISTED = 20
_LONGEST_QUOTE = 80
# difflib's usual cutoff: it finds a misspelling, and passes over an unrelated name.
_LEAST_LIKENESS = 0.6


class AnswerWarning(Result, kw_only=False):
    code: str
    message: str


class ShoalError(Exception):
    """A failure whose message is meant for the user."""


class InputError(ShoalError):
    """The request cannot be answered as it stands. `path` leads to the field at fault."""

    def __init__(self, detail: str, *path: str | int) -> None:
        super().__init__(detail)
        self.detail = detail
        self.path = path

    def __str__(self) -> str:
        return self.detail

    @property
    def faults(self) -> Sequence["InputError"]:
        """The error of each field at fault."""
        return [self]


class WorkLimitError(InputError):
    """The request is sound but needs more work than is allowed."""


class StoppedError(ShoalError):
    """The computation was cancelled, or ran past its deadline."""


@contextmanager
def located(*prefix: str | int) -> Iterator[None]:
    """Place any input error raised inside under the field at `prefix`."""
    try:
        yield
    except InputError as error:
        for fault in {error, *error.faults}:
            fault.path = (*prefix, *fault.path)
        raise


def quoted(text: str) -> str:
    """Return a user's text for a message, quoted and cut to a readable length."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """Return the message that `name` is no known `kind`, with the nearest match and the choices."""
    choices = list(known)
    message = f"Unknown {kind} {quoted(name)}."
    if not choices:
        return f"{message} There are none to choose from."
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(
        name[:_LONGEST_QUOTE].lower(), by_lower_case, n=1, cutoff=_LEAST_LIKENESS
    )
    if nearest:
        message += f" Did you mean {quoted(by_lower_case[nearest[0]])}?"
    more = ", …" if len(choices) > _MOST_CHOICES_LISTED else "."
    return f"{message} Choose from: {', '.join(choices[:_MOST_CHOICES_LISTED])}{more}"

"""Helpers that many tests share."""

from functools import cache
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from service.core.analyses import ANALYSES
from service.core.encoding import decode, encode
from solvers.core.errors import InputError

ROOT = Path(__file__).parent.parent
REAL_DATA = ROOT.parent / "shared" / "data"


def ask(analysis, **request):
    """The answer as a client would see it, checked against its published schema."""
    row = ANALYSES[analysis]
    body = encode(row.parse(decode(encode(request))).answer())
    check_answer(analysis, body)
    return decode(body)


def check_answer(analysis, body):
    """Hold encoded JSON to the analysis's published schema."""
    _validator(analysis).validate_json(body, strict=True)


@cache
def _validator(analysis):
    return TypeAdapter(ANALYSES[analysis].answer)


def refusal(analysis, **request):
    """The error with which a request is refused."""
    with pytest.raises(InputError) as caught:
        ask(analysis, **request)
    return caught.value


def warning_codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def real_data(relative_path):
    """A file of other people's data, which the repository may not hold.

    The test skips only without the whole folder, so that a lost or renamed file cannot pass unseen.
    """
    if not REAL_DATA.is_dir():
        pytest.skip("the real data sets are not beside this checkout, in ../shared/data")
    path = REAL_DATA / relative_path
    if not path.exists():
        pytest.fail(f"../shared/data is there, but it lacks {relative_path}")
    return path

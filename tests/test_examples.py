import json

import jsonschema_rs
import pytest
from pydantic import TypeAdapter

from service.core.analyses import ANALYSES
from tests.support import ROOT, ask

FILES = sorted(ROOT.glob("examples/*/*.*.json"))


def conclusions_in(part, key=None):
    """Every status and outcome at any depth, such as each cell of a map and each regime."""
    if isinstance(part, dict):
        return {word for name, value in part.items() for word in conclusions_in(value, name)}
    if isinstance(part, list):
        return {word for item in part for word in conclusions_in(item, key)}
    return {part} if key in ("status", "outcome") else set()


def test_conclusions_are_found_in_a_grid_and_in_records():
    answer = {"outcome": [["a", "b"], ["a", "c"]], "regimes": [{"outcome": "d"}], "model": "e"}
    assert conclusions_in(answer) == {"a", "b", "c", "d"}


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
@pytest.mark.slow
def test_each_example_file_gets_a_definite_answer(path):
    answer = ask(path.suffixes[0][1:], **json.loads(path.read_text()))
    assert conclusions_in(answer).isdisjoint({"diverged", "undetermined"})


@pytest.mark.parametrize(
    ("analysis", "title"),
    [(name, title) for name, row in ANALYSES.items() for title in row.request.examples],
)
def test_each_published_example_fits_its_answers_schema(analysis, title):
    row = ANALYSES[analysis]
    schema = jsonschema_rs.validator_for(TypeAdapter(row.answer).json_schema())
    answer = ask(analysis, **row.request.examples[title])
    schema.validate(answer)
    assert not schema.is_valid(answer | {"undeclared": 1})

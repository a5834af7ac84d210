import json

import pytest

from service.core.analyses import ANALYSES
from tests.support import ROOT, ask

FILES = sorted(ROOT.glob("examples/*/*.*.json"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_each_example_file_gets_a_definite_answer(path):
    answer = ask(path.suffixes[0][1:], **json.loads(path.read_text()))
    assert {answer.get("status"), answer.get("outcome") and str(answer["outcome"])}.isdisjoint(
        {"diverged", "undetermined"}
    )


@pytest.mark.parametrize(
    ("analysis", "title"),
    [(name, title) for name, row in ANALYSES.items() for title in row.request.examples],
)
def test_each_published_example_fits_its_answers_schema(analysis, title):
    assert ask(analysis, **ANALYSES[analysis].request.examples[title])["version"]

"""What holds for every analysis, and for one that nobody has drawn yet."""

import re

import pytest

from schemas.base import AnalysisRequest
from service.core.analyses import ANALYSES, Analysis
from service.output.charts.analyses import presentation_of
from service.output.formats import negotiate, render
from tests.service.output.charts.support import Asked, first_example, keys_in, layers, values, words
from tests.support import ROOT

every_analysis = pytest.mark.parametrize("analysis", ANALYSES)


@every_analysis
def test_every_view_is_self_contained_and_fits_a_phone(analysis):
    asked = first_example(analysis)
    for view in asked.spec()["usermeta"]["shoal"]["views"]:
        spec = asked.spec(view["name"], "340")
        assert not keys_in(spec) & {"url", "expr", "signal", "transform", "labelExpr", "href"}
        svg = asked.svg(view["name"], "340")
        assert float(svg.get("width")) <= 340
        # Vega leaves a picture empty, without a word, if it fails on the way.
        assert float(svg.get("height")) > 150
        assert view["title"] in words(svg)


@every_analysis
def test_every_table_is_rectangular(analysis):
    asked = first_example(analysis)
    assert asked.rows()
    for table in asked.spec()["usermeta"]["shoal"]["tables"]:
        for row in asked.rows(table["name"]):
            assert None not in (*row, *row.values())
            assert not {"nan", "None", "null"} & set(row.values())


@every_analysis
@pytest.mark.parametrize("format", ["csv", "vega-lite"])
def test_a_stored_answer_gives_the_same_bytes(analysis, format):
    asked = first_example(analysis)
    stored = render(negotiate(format, None), asked.analysis, asked.request, asked.json)
    assert stored == asked.render(format)


@every_analysis
def test_the_docs_list_every_view(analysis):
    page = (ROOT / "docs" / "charts.md").read_text()
    row = re.search(rf"^\| `{analysis}` \|(.*)\|(.*)\|$", page, re.MULTILINE)
    presentation = presentation_of(analysis)
    for cell, views in zip(row.groups(), (presentation.charts, presentation.tables), strict=True):
        assert re.findall("`(.*?)`", cell) == list(views)


def novel(**fields):
    class NovelRequest(AnalysisRequest):
        def answer(self):
            return {"model": "custom", "parameters": {}, "version": "1", "warnings": [], **fields}

    return Asked(Analysis("novel", NovelRequest))


def test_a_new_analysis_with_series_gets_columns_and_lines():
    asked = novel(age=[1, 2, 3], size={"cod": [2.0, None, 8.0]}, best=2.5, pair=[7, 9])
    assert asked.render("csv") == b"age,size.cod\r\n1,2.0\r\n2,\r\n3,8.0\r\n"
    assert asked.render("csv", "values") == b"name,value\r\nbest,2.5\r\npair.0,7\r\npair.1,9\r\n"
    assert values(layers(asked.spec(), "line"), "y") == [2, 8]


def test_a_new_analysis_with_single_values_gets_bars():
    asked = novel(found=[{"rate": 0.5, "kind": "fast"}, {"rate": -2.0, "kind": "slow"}])
    assert asked.rows()[2] == {"name": "found.1.rate", "value": "-2.0"}
    assert values(layers(asked.spec(), "rect"), "x2") == [0.5, -2]


def test_a_new_analysis_without_numbers_says_so():
    assert "no numbers" in words(novel(note="none").svg())

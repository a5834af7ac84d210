"""The report holds the whole answer, loads nothing, and gives a request that reproduces it."""

import json
from html.parser import HTMLParser

import pytest

from service.core.analyses import ANALYSES
from service.output import charts
from tests.service.output.charts.support import Asked, first_example

HOSTILE = "</title></pre><script>alert(1)</script><img src=x>&amp;"


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.attributes, self.texts, self.request = [], set(), [], None
        self.feed(content.decode())
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.texts.append(data)
        if 'id="request"' in (self.get_starttag_text() or "") and self.request is None:
            self.request = json.loads(data)


@pytest.fixture
def undrawn(monkeypatch):
    """Pictures are slow to draw, and tested elsewhere."""
    monkeypatch.setattr(charts, "to_svg", lambda spec: b"<svg></svg>")


@pytest.mark.parametrize("analysis", ANALYSES)
def test_a_report_is_whole_and_reproduces_its_answer(analysis, undrawn):
    asked = first_example(analysis)
    page, answer = Page(asked.render("html")), asked.json
    about = asked.spec()["usermeta"]["shoal"]
    assert answer.get("summary", "") in page.text
    assert f"Shoal {answer['version']}" in page.text
    assert all(warning["message"] in page.text for warning in answer["warnings"])
    assert all(table["title"] in page.text for table in about["tables"])
    assert 1 <= page.tags.count("svg") <= len(about["views"])
    assert Asked(analysis, **page.request).json == answer


@pytest.mark.slow
def test_users_text_stays_text_in_an_assessment():
    data = first_example("assessment").request.model_dump(include={"data"})["data"]
    data |= {"stock": HOSTILE, "indices": {HOSTILE: data["indices"]["cpue"]}}
    data["units"] = {"catch": HOSTILE}
    page = Page(Asked("assessment", data=data, bootstrap=0, retrospective=0).render("html"))
    assert not {"script", "img", "link", "iframe"} & set(page.tags)
    assert not {"src", "href", "xlink:href"} & page.attributes
    assert f"Stock assessment: {HOSTILE}" in page.texts
    assert page.request["data"]["stock"] == HOSTILE


@pytest.mark.slow
def test_catch_options_name_their_last_year_and_qualify_the_rule(undrawn):
    data = first_example("assessment").request.model_dump(include={"data"})["data"]
    plan = {"years": 3, "rule": "ices"}
    asked = Asked("assessment", data=data, bootstrap=0, retrospective=0, projection=plan)
    page = Page(asked.render("html"))
    assert f"B / Bmsy at the start of {data['year'][-1] + 4}" in page.texts
    assert "differs from the advice" in page.text


def test_users_text_stays_text_in_a_model(undrawn):
    state = {"equation": "1 - N*(N < 2) - (N > 3)", "unit": HOSTILE, "meaning": HOSTILE}
    page = Page(
        Asked("trajectory", model={"states": {"N": state}, "time_unit": "<i>"}).render("html")
    )
    assert not {"script", "img", "i"} & set(page.tags)
    assert {HOSTILE, "<", ">"} <= set(page.texts)


def test_an_assessments_report_has_its_data_and_checks(undrawn):
    asked = first_example("assessment")
    page = Page(asked.render("html"))
    cells = " ".join(page.texts[page.texts.index("Data as read") :])
    assert "2009 100 11.1 2010 153 7.9" in cells
    assert all(check["message"] in page.text for check in asked.json["checks"])
    assert "b_over_b_msy" not in page.text


def test_a_tall_figure_is_continued_rather_than_shrunk(undrawn):
    data = first_example("assessment").request.model_dump(include={"data"})["data"]
    index = data["indices"]["cpue"]
    data["indices"] = {f"survey {n}": [value + n for value in index] for n in range(5)}
    page = Page(Asked("assessment", data=data, bootstrap=0, retrospective=0).render("html"))
    assert "continued. Fit to the indices." in page.text


def test_a_long_table_says_what_it_leaves_out(undrawn):
    page = Page(Asked("trajectory", model="pond", points=1000).render("html"))
    assert "41 of 1,000 rows are shown." in page.text


def test_a_browser_still_gets_json(client, undrawn):
    body = {"model": "reserve", "points": 3}
    assert client.post("/v1/trajectory", json=body, headers={"Accept": "text/html"}).json()
    reply = client.post("/v1/trajectory?format=html", json=body)
    assert reply.headers["content-type"] == "text/html; charset=utf-8"
    assert client.post("/v1/trajectory?format=html&view=phase", json=body).status_code == 422

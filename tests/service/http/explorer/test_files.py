"""What the server gives the page. These need no browser."""

from xml.etree import ElementTree

import pytest

from solvers.catalog import entries
from solvers.model.limits import MAX_NESTING

MATHML = "{http://www.w3.org/1998/Math/MathML}"


def describe(client, **request):
    return client.post("/v1/models/describe", json=request)


def test_a_browser_gets_the_page_under_a_strict_policy(client):
    response = client.get("/", headers={"Accept": "text/html"})
    assert response.headers["content-type"].startswith("text/html")
    assert "default-src 'none'" in response.headers["content-security-policy"]
    assert "unsafe" not in response.headers["content-security-policy"]


def test_vega_is_compressed_and_not_sent_twice(client):
    response = client.get("/explorer/vega.js")
    assert response.headers["content-type"].startswith("text/javascript")
    assert response.headers["content-encoding"] == "gzip"
    again = client.get("/explorer/vega.js", headers={"If-None-Match": response.headers["etag"]})
    assert (again.status_code, again.content) == (304, b"")


@pytest.mark.parametrize("name", ["missing.js", "js", "%2e%2e/routes.py", ""])
def test_only_the_pages_own_files_are_served(client, name):
    response = client.get(f"/explorer/{name}")
    assert response.status_code == 404
    assert response.headers["content-type"] == "application/problem+json"


@pytest.mark.parametrize("model", entries())
def test_a_posted_definition_is_typeset_as_its_built_in_model_is(client, model):
    built_in = client.get(f"/v1/models/{model}").json()
    assert describe(client, model=model).json() == built_in
    posted = describe(client, model=built_in["definition"]).json()
    assert posted["id"] == "custom"
    assert posted["mathml"] == built_in["mathml"]
    assert posted["mathml"].keys() == posted["equations"].keys()
    for markup in posted["mathml"].values():
        assert "\\" not in "".join(ElementTree.fromstring(markup).itertext())


def test_names_are_typeset_whole(client):
    states = {"young_cod": {"equation": "exp(-young_cod)/tau if t < 1 else 0"}}
    described = describe(client, model={"states": states, "parameters": {"tau": 2}}).json()
    formula = ElementTree.fromstring(described["mathml"]["young_cod"])
    assert {name.text for name in formula.iter(f"{MATHML}mi")} == {
        "d",
        "t",
        "young_cod",
        "exp",
        "τ",
    }


def test_the_deepest_equation_is_typeset(client):
    depth = MAX_NESTING // 2 - 1
    equation = "1/(1 + " * depth + "x" + ")" * depth
    described = describe(client, model={"states": {"x": {"equation": equation}}}).json()
    assert described["mathml"]["x"].count("<mfrac>") == depth + 1


def test_a_description_follows_the_preset(client):
    described = describe(client, model="age-structured", preset="three-class").json()
    assert list(described["states"]) == ["age_1", "age_2", "age_3"]


def test_a_fault_in_a_definition_is_pointed_at(client):
    refused = describe(client, model={"states": {"N": {"equation": "r*N"}}})
    assert refused.status_code == 422
    assert refused.json()["errors"][0]["pointer"] == "#/model/states/N/equation"

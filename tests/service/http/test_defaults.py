"""Generated clients send every published default, so none may differ from leaving it out."""

import jsonschema_rs
import pytest

from service.core.analyses import ANALYSES
from solvers.catalog import entries
from tests.support import ROOT

PRESETS = [(model, preset) for model, entry in entries().items() for preset in entry.presets]
YEARS = list(range(2000, 2008))
# Requests that give a left-out field another meaning.
TELLING = {
    "fit": {
        "model": {
            "states": {"N": {"equation": "r*N", "initial": 1}},
            "parameters": {"r": 0.1},
        },
        "observations": {"time": YEARS, "values": {"N": [1.5**n for n in range(len(YEARS))]}},
        "estimate": ["r"],
        "restarts": 0,
    },
    "sensitivity": {"model": "reserve", "at": 1, "method": "rk4", "step": 0.01},
}


@pytest.fixture(scope="module")
def document(client):
    return client.get("/openapi.json").json()


def with_defaults(value, schema, components):
    """The value with each published default filled in, at every depth."""
    if "$ref" in schema:
        schema = components["schemas"][schema["$ref"].rpartition("/")[2]]
    if not isinstance(value, dict | list):
        return value
    for member in schema.get("anyOf", schema.get("oneOf", ())):
        if jsonschema_rs.is_valid(member | {"components": components}, value):
            return with_defaults(value, member, components)
    if isinstance(value, list):
        return [with_defaults(item, schema.get("items", {}), components) for item in value]
    fields, others = schema.get("properties", {}), schema.get("additionalProperties")
    others = others if isinstance(others, dict) else {}
    defaults = {name: field["default"] for name, field in fields.items() if "default" in field}
    return {
        name: with_defaults(part, fields.get(name, others), components)
        for name, part in (defaults | value).items()
    }


def as_generated(document, name, body):
    operation = document["paths"][f"/v1/{name}"]["post"]
    schema = operation["requestBody"]["content"]["application/json"]["schema"]
    parameters = {p["name"]: p["schema"] for p in operation["parameters"]}
    return {
        "json": with_defaults(body, schema, document["components"]),
        "params": {key: part["default"] for key, part in parameters.items() if "default" in part},
    }


@pytest.mark.parametrize("name", ANALYSES)
def test_defaults_change_no_request_with_any_preset(document, name):
    analysis = ANALYSES[name]
    bodies = list(analysis.request.examples.values())
    if "preset" in analysis.request.model_fields:
        needed = [key for key, f in analysis.request.model_fields.items() if f.is_required()]
        least = {key: bodies[0][key] for key in needed}
        bodies += [least | {"model": model, "preset": preset} for model, preset in PRESETS]
    for body in bodies:
        sent = as_generated(document, name, body)
        assert not sent["params"]
        assert dict(analysis.parse(sent["json"])) == dict(analysis.parse(body)), body


def test_only_was_sent_tells_a_sent_field_from_one_left_out():
    """So requests with equal fields have equal answers, but for fields that publish no default."""
    sources = [*ROOT.glob("schemas/**/*.py"), *ROOT.glob("service/**/*.py")]
    telling = ("fields_set", "exclude_unset")
    found = [path.name for path in sources if any(word in path.read_text() for word in telling)]
    assert found == ["base.py"], "use Schema.was_sent, or compare with the default"


@pytest.mark.slow
@pytest.mark.parametrize("name", ANALYSES)
def test_defaults_change_no_answer(client, document, name):
    example = next(iter(ANALYSES[name].request.examples.values()))
    for body in filter(None, [example, TELLING.get(name)]):
        sent = client.post(f"/v1/{name}", **as_generated(document, name, body))
        assert sent.status_code == 200, sent.text
        assert sent.json() == client.post(f"/v1/{name}", json=body).json()


def test_a_fit_on_calendar_years_finds_the_rate(client, document):
    answer = client.post("/v1/fit", **as_generated(document, "fit", TELLING["fit"])).json()
    assert answer["parameters"]["r"] == pytest.approx(0.405465, rel=1e-4)  # ln 1.5

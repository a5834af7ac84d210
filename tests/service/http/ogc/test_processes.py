import email
import json

import jsonschema_rs
import pytest
from owslib.ogcapi.processes import Processes

from service.core.analyses import ANALYSES
from service.http.ogc.dialect import schema_3_0
from tests.service.support import DECAY, DECAYED, app_client, connect, ended, pointers, problem

EXECUTE = "/processes/trajectory/execution"


@pytest.fixture
def portal(server):
    return Processes(server.url)


def test_owslib_discovers_every_analysis(portal):
    assert any(name.endswith("/conf/core") for name in portal.conformance()["conformsTo"])
    assert [process["id"] for process in portal.processes()] == list(ANALYSES)
    assert "/processes" in portal.api()["paths"]
    inputs = portal.process("trajectory")["inputs"]
    assert (inputs["model"]["minOccurs"], inputs["t_end"]["minOccurs"]) == (1, 0)


def test_owslib_executes_at_once_and_as_a_job(portal, server):
    answer = portal.execute("trajectory", DECAY)
    assert answer["states"]["x"] == pytest.approx(DECAYED)
    assert answer.keys() == portal.process("trajectory")["outputs"].keys()
    accepted = portal.execute("trajectory", DECAY, async_=True)
    job = portal.response_headers["Location"]
    assert job == f"{server.url}/jobs/{accepted['jobID']}"
    with connect(server) as client:
        ended(client, job)
        assert client.get(f"{job}/results").json() == answer


def test_every_link_of_the_landing_page_leads_somewhere(client):
    for link in client.get("/").json()["links"]:
        assert client.get(link["href"]).is_success, link


@pytest.mark.parametrize("name", ANALYSES)
def test_a_description_stands_alone_and_its_example_runs(client, name):
    described = client.get(f"/processes/{name}?f=json")
    assert "$ref" not in described.text
    process = described.json()
    for field, value in process["example"]["inputs"].items():
        # The standard's execute.yaml takes a bare value, or else one that is qualified.
        assert isinstance(value, str | int | float) or value.keys() == {"value"}
        value = value["value"] if isinstance(value, dict) else value
        # Apart from `nullable`, this dialect is draft 4 of JSON Schema.
        if "null" not in json.dumps(value):
            jsonschema_rs.Draft4Validator(process["inputs"][field]["schema"]).validate(value)
    answer = client.post(f"/processes/{name}/execution", json=process["example"]).json()
    assert "version" in answer
    assert answer.keys() <= process["outputs"].keys()


def test_processes_come_in_pages(client):
    first = client.get("/processes?limit=2").json()
    [following] = [link["href"] for link in first["links"] if link["rel"] == "next"]
    both = first["processes"] + client.get(following).json()["processes"]
    assert [process["id"] for process in both] == list(ANALYSES)[:4]


def test_inputs_may_be_qualified_and_a_parameter_may_be_called_value(client):
    model = {"states": {"x": {"equation": "-value*x", "initial": 1}}, "parameters": {"value": 9}}
    inputs = {
        "model": {"value": model, "mediaType": "application/json"},
        "times": {"value": [0, 1]},
    }
    for parameters in ({"value": 1}, {"value": {"value": 1}}):
        answer = client.post(EXECUTE, json={"inputs": inputs | {"parameters": parameters}}).json()
        assert answer["states"]["x"] == pytest.approx(DECAYED)


def test_named_outputs_come_as_a_document_or_raw(client):
    def execute(response, *names, **headers):
        outputs = {name: {"transmissionMode": "value"} for name in names}
        body = {"inputs": DECAY, "outputs": outputs, "response": response}
        return client.post(EXECUTE, json=body, headers=headers)

    assert execute("document", "time").json() == {"time": [0, 1]}
    assert execute("raw", "time").json() == [0, 1]
    ended(client, job := execute("raw", "time", Prefer="respond-async").headers["location"])
    assert client.get(f"{job}/results").json() == [0, 1]
    several = execute("raw", "time", "status")
    message = email.message_from_string(
        f"Content-Type: {several.headers['content-type']}\n\n{several.text}"
    )
    parts = {part["Content-ID"]: json.loads(part.get_payload()) for part in message.get_payload()}
    assert parts == {"<time>": [0, 1], "<status>": "completed"}


@pytest.mark.parametrize("prefer", ["respond-sync", "respond-async"])
@pytest.mark.parametrize(
    ("body", "at"),
    [
        ({"inputs": {"model": {"href": "https://models.invalid/m.json"}}}, "#/inputs/model/href"),
        ({"inputs": {"model": "reserve", "parameters": {"K": -1}}}, "#/inputs/parameters/K"),
        ({"inputs": DECAY, "outputs": {"tiem": {}}}, "#/outputs/tiem"),
        (
            {"inputs": DECAY, "outputs": {"time": {"transmissionMode": "reference"}}},
            "#/outputs/time/transmissionMode",
        ),
        ({"inputs": DECAY, "subscriber": {}}, "#/subscriber"),
        ({}, "#/inputs/model"),
    ],
)
def test_refusals_point_into_the_execution_request(client, body, at, prefer):
    assert pointers(client.post(EXECUTE, json=body, headers={"Prefer": prefer})) == [at]


@pytest.mark.parametrize("view", ["nowhere", "events"])
def test_a_fault_in_the_query_is_not_placed_among_the_inputs(client, view):
    response = client.post(f"{EXECUTE}?format=csv&view={view}", json={"inputs": DECAY})
    assert pointers(response) == ["#/view"]


def test_the_standards_optional_fields_may_be_null_or_spelt_out(client):
    unset = dict.fromkeys(["outputs", "response", "subscriber"])
    assert client.post(EXECUTE, json={"inputs": DECAY} | unset).json()["time"] == [0, 1]
    outputs = {"time": {"format": {"mediaType": "application/json", "encoding": "UTF-8"}}}
    assert client.post(EXECUTE, json={"inputs": DECAY, "outputs": outputs}).json() == [0, 1]


def test_an_unknown_process_has_the_standards_type(client):
    found = problem(client.post("/processes/none/execution", json={}), 404)
    assert (
        found["type"]
        == "http://www.opengis.net/def/exceptions/ogcapi-processes-1/1.0/no-such-process"
    )


def test_behind_a_proxy_links_use_the_public_url(tmp_path):
    public = "https://portal.example/shoal"
    with app_client(tmp_path, public_url=f"{public}/", job_workers=0) as client:
        assert all(
            link["href"].startswith(f"{public}/") for link in client.get("/").json()["links"]
        )
        accepted = client.post(EXECUTE, json={"inputs": DECAY}, headers={"Prefer": "respond-async"})
        assert accepted.headers["location"] == f"{public}/jobs/{accepted.json()['jobID']}"
        assert "/shoal/openapi.json" in client.get("/docs").text
        assert client.get("/docs/assets/swagger-ui.css").is_success
        assert client.get("/openapi.json").json()["servers"] == [{"url": public}]


def test_members_that_shoal_does_not_know_are_passed_over(client):
    form = {"schema": {"type": "array"}, "x-hint": 1}
    body = {
        "inputs": DECAY | {"times": {"value": [0, 2], "uom": "year"}},
        "outputs": {"time": {"format": form, "x-hint": 1}},
        "mode": "auto",
    }
    assert client.post(EXECUTE, json=body).json() == [0, 2]
    misspelt = client.post(EXECUTE, json={"inputs": DECAY | {"t_ned": 1}})
    assert pointers(misspelt) == ["#/inputs/t_ned"]


def test_an_unknown_process_has_no_jobs(client):
    assert client.get("/jobs?processID=none").json()["jobs"] == []


@pytest.mark.parametrize(
    ("types", "keyword"),
    [
        (["string", "number"], "oneOf"),
        (["object", "boolean", "null"], "oneOf"),
        (["integer", "number"], "anyOf"),
        (["object", "object"], "anyOf"),
    ],
)
def test_only_disjoint_types_are_one_of(types, keyword):
    assert keyword in schema_3_0({"anyOf": [{"type": kind} for kind in types]})

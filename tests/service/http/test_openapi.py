import json
import re

import jsonschema_rs
import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.specs.openapi import checks

from service.core.analyses import ANALYSES
from tests.server import running_server
from tests.service.support import connect

CHECKS = [
    schemathesis.checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
OTHER_PATHS = [
    "/v1/models/{id}",
    "/v1/models/describe",
    "/v1/series",
    "/v1/at-age",
    "/jobs",
    "/jobs/{job_id}",
    "/jobs/{job_id}/results",
    "/processes",
    "/processes/{process_id}",
    "/processes/{process_id}/execution",
]


@pytest.fixture(scope="module")
def hurried_server():
    """A random request that asks for much work is stopped early."""
    with running_server(SHOAL_REQUEST_SECONDS=2, SHOAL_JOB_WORKERS=0) as server:
        yield server


@pytest.fixture(scope="module")
def api(hurried_server):
    with connect(hurried_server) as client:
        return schemathesis.openapi.from_dict(client.get("/openapi.json").json())


@pytest.mark.parametrize("version", ["3.1", "3.0"])
def test_the_document_is_valid_and_whole(client, version):
    document = client.get(f"/openapi.json?version={version}").json()
    assert document["openapi"].startswith(version)
    schemathesis.openapi.from_dict(document).validate()
    named = set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(document)))
    assert named <= document["components"]["schemas"].keys()


@pytest.mark.parametrize("name", ANALYSES)
def test_examples_fit_the_published_request(client, name):
    document = client.get("/openapi.json").json()
    body = document["paths"][f"/v1/{name}"]["post"]["requestBody"]["content"]["application/json"]
    validator = jsonschema_rs.validator_for(body["schema"] | {"components": document["components"]})
    assert body["examples"].keys() == ANALYSES[name].request.examples.keys()
    for example in body["examples"].values():
        validator.validate(example["value"])
    assert not validator.is_valid({"no such field": 1})


@pytest.mark.parametrize("path", [*(f"/v1/{name}" for name in ANALYSES), *OTHER_PATHS])
def test_generated_requests_get_documented_answers(api, hurried_server, path):
    for operation in api[path].values():
        valid, invalid = (operation.as_strategy(generation_mode=mode) for mode in GenerationMode)

        @settings(
            max_examples=8,
            derandomize=True,
            database=None,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(valid | invalid)
        def send(case):
            case.call_and_validate(base_url=hurried_server.url, checks=CHECKS)

        send()

"""The OpenAPI document: FastAPI's account of its routes, with the analyses and problems added."""

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, TypeAdapter

from schemas.base import Payload
from schemas.catalogue import DescriptionRequest
from service.core import problems
from service.core.analyses import ANALYSES, Analysis
from service.core.settings import Settings
from service.http.keys import is_open
from service.http.ogc.execution import Execution
from service.http.ogc.status import JobStatus
from service.http.routes.replies import FORMAT_PARAMETERS, OTHER_FORMATS, PREFER_PARAMETER
from service.http.routes.series import CHOICE_PARAMETERS, UPLOAD_CONTENT
from service.output.formats import JSON

_COMPONENTS = "#/components/schemas/{model}"
_KEY_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer"},
    "header": {"type": "apiKey", "in": "header", "name": "X-API-Key"},
}


def _reference(model: type[BaseModel]) -> Payload:
    return {"$ref": _COMPONENTS.format(model=model.__name__)}


def _without_default(parameter: Payload) -> Payload:
    """Return a choice for uploads with no default, since a request in JSON refuses it."""
    schema = {key: value for key, value in parameter["schema"].items() if key != "default"}
    return parameter | {"schema": schema}


def _suit_generators(schema: Payload) -> None:
    """Say the same in forms from which the common generators make working clients."""
    # It tells a reader nothing, and would make the field required in TypeScript.
    if schema.get("default", ...) is None:
        del schema["default"]
    members: list[Payload] = schema.get("anyOf") or schema.get("oneOf", [])
    # openapi-python-client takes the first member that fits, and drops the keys that it lacks.
    members.sort(key=lambda member: not member.get("additionalProperties"))
    for member in members:
        # It would also refuse every other member's values.
        if "const" in member:
            member["enum"] = [member.pop("const")]
    inner = [schema.get("items"), schema.get("additionalProperties")]
    for part in (*members, *inner, *schema.get("properties", {}).values()):
        if isinstance(part, dict):
            _suit_generators(part)


def _operation(analysis: Analysis, request: Payload, answer: Payload) -> Payload:
    examples = {name: {"value": body} for name, body in analysis.request.examples.items()}
    content = {JSON.media_type: {"schema": request, "examples": examples}}
    parameters = [PREFER_PARAMETER, *FORMAT_PARAMETERS]
    if analysis.upload_field:
        # The reader's own example is too short a series to assess.
        content |= {kind: {"schema": body["schema"]} for kind, body in UPLOAD_CONTENT.items()}
        parameters += map(_without_default, CHOICE_PARAMETERS)
    return {
        "tags": ["Analyses"],
        "operationId": analysis.name,
        "summary": analysis.title.rstrip("."),
        "description": analysis.description.removeprefix(analysis.title).strip(),
        "parameters": parameters,
        "requestBody": {"required": True, "content": content},
        "responses": {
            "200": {
                "description": "The answer",
                "content": {JSON.media_type: {"schema": answer}, **OTHER_FORMATS},
            },
            "201": {
                "description": "The job",
                "headers": {"Location": {"schema": {"type": "string"}}},
                "content": {JSON.media_type: {"schema": _reference(JobStatus)}},
            },
        },
    }


def describe_api(app: FastAPI, settings: Settings) -> Payload:
    """Return the OpenAPI 3.1 document."""
    document = get_openapi(
        title=app.title, version=app.version, summary=app.summary, routes=app.routes
    )
    models: list[type] = [problems.Problem, Execution, DescriptionRequest]
    models += [model for row in ANALYSES.values() for model in (row.request, row.answer)]
    references, definitions = TypeAdapter.json_schemas(
        [(model, "validation", TypeAdapter(model)) for model in models], ref_template=_COMPONENTS
    )
    schemas = document["components"]["schemas"]
    schemas |= definitions["$defs"]
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    for schema in schemas.values():
        _suit_generators(schema)
    analyses = {
        f"/v1/{name}": {
            "post": _operation(
                row, references[row.request, "validation"], references[row.answer, "validation"]
            )
        }
        for name, row in ANALYSES.items()
    }
    document["paths"] = analyses | document["paths"]
    problem = {problems.MEDIA_TYPE: {"schema": _reference(problems.Problem)}}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            operation["responses"] |= {
                "422": {"description": "The request cannot be answered", "content": problem},
                "4XX": {"description": "Another fault in the request", "content": problem},
                "5XX": {"description": "The service is full or impaired", "content": problem},
            }
            if settings.api_keys and not is_open(path):
                operation["security"] = [{name: []} for name in _KEY_SCHEMES]
    if settings.api_keys:
        document["components"]["securitySchemes"] = _KEY_SCHEMES
    if settings.public_url:
        document["servers"] = [{"url": settings.public_url}]
    return document

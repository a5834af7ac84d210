"""The landing page, the conformance classes, and each analysis as a process."""

from functools import cache
from typing import Any

from pydantic import Field, TypeAdapter

from schemas.base import VERSION, Payload, Schema
from service.core.analyses import ANALYSES, Analysis
from service.core.errors import NoSuchProcessError
from service.http.ogc.dialect import schema_3_0
from service.http.ogc.links import OGC_RELATION, Link, link
from solvers.core.errors import unknown_name

# docs/jobs.md says which classes are left out, and where Shoal departs from these.
CONFORMANCE = [
    f"http://www.opengis.net/spec/ogcapi-processes-1/1.0/conf/{name}"
    for name in ("core", "ogc-process-description", "json", "job-list", "dismiss")
]
_OPENAPI = "application/vnd.oai.openapi+json;version="


class LandingPage(Schema):
    title: str
    description: str
    links: list[Link]


class Conformance(Schema):
    conforms_to: list[str] = Field(alias="conformsTo")


class ProcessSummary(Schema):
    id: str
    title: str
    description: str
    version: str
    job_control_options: list[str] = Field(alias="jobControlOptions")
    output_transmission: list[str] = Field(alias="outputTransmission")
    links: list[Link]


class ProcessList(Schema):
    processes: list[ProcessSummary]
    links: list[Link]


class Process(ProcessSummary):
    inputs: dict[str, dict[str, Any]]
    """The fields of the analysis's request."""
    outputs: dict[str, dict[str, Any]]
    """The fields of its answer."""
    example: dict[str, Any]
    """An execution request that runs."""


def landing_page(base: str, title: str, description: str) -> Payload:
    """Return the body of a `LandingPage`."""
    return {
        "title": title,
        "description": description,
        "links": [
            link(f"{base}/?f=json", "self", "This document"),
            link(f"{base}/?f=html", "alternate", "The explorer", "text/html"),
            link(f"{base}/openapi.json", "service-desc", "OpenAPI 3.1", f"{_OPENAPI}3.1"),
            link(
                f"{base}/openapi.json?version=3.0", "service-desc", "OpenAPI 3.0", f"{_OPENAPI}3.0"
            ),
            link(f"{base}/docs", "service-doc", "The API's documentation", "text/html"),
            link(f"{base}/conformance", f"{OGC_RELATION}conformance", "Conformance classes"),
            link(f"{base}/processes", f"{OGC_RELATION}processes", "The analyses"),
            link(f"{base}/jobs", f"{OGC_RELATION}job-list", "Your jobs"),
            link(f"{base}/v1/models", "related", "The built-in models"),
        ],
    }


def analysis_named(name: str) -> Analysis:
    """Return the analysis, or raise OGC's error for an unknown process."""
    if name not in ANALYSES:
        raise NoSuchProcessError(unknown_name("process", name, ANALYSES))
    return ANALYSES[name]


def summary_of(analysis: Analysis, base: str) -> Payload:
    """Return the body of a `ProcessSummary`."""
    url = f"{base}/processes/{analysis.name}"
    return {
        "id": analysis.name,
        "title": analysis.title.rstrip("."),
        "description": " ".join(analysis.description.split()),
        "version": VERSION,
        "jobControlOptions": ["sync-execute", "async-execute", "dismiss"],
        "outputTransmission": ["value"],
        "links": [
            link(url, "self", "This process's description"),
            link(f"{url}/execution", f"{OGC_RELATION}execute", "Run it"),
        ],
    }


def description_of(analysis: Analysis, base: str) -> Payload:
    """Return the body of a `Process`."""
    required = {
        field.alias or name
        for name, field in analysis.request.model_fields.items()
        if field.is_required()
    }
    example = next(iter(analysis.request.examples.values()))
    return summary_of(analysis, base) | {
        "inputs": {
            name: field | {"minOccurs": int(name in required), "maxOccurs": 1}
            for name, field in fields_of(analysis.request).items()
        },
        "outputs": fields_of(analysis.answer),
        "example": {"inputs": {name: _qualified(value) for name, value in example.items()}},
    }


def _qualified(value: Any) -> Any:
    """Return an input as the standard has it: no object bare, nor a list that seems repeats."""
    return {"value": value} if isinstance(value, dict | list) else value


@cache
def fields_of(model: type) -> dict[str, Payload]:
    """Return each field's title, description and a schema that stands alone."""
    whole = TypeAdapter(model).json_schema()
    fields = {}
    for name, part in whole["properties"].items():
        schema = schema_3_0(part, whole.get("$defs", {}))
        words = {key: schema[key] for key in ("title", "description") if key in schema}
        fields[name] = {"title": name, **words, "schema": schema}
    return fields

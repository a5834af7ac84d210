"""An OGC execution request, turned into an analysis's own."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import ConfigDict, Field

from schemas.base import Schema
from service.core.analyses import Analysis
from service.core.encoding import encode_request
from service.core.long_json import decode_body, encode_long, turn_for
from service.core.validation import validated
from service.http.ogc.discovery import fields_of
from service.output.response_options import ResponseOptions
from solvers.core.errors import InputError, unknown_name

_QUALIFIERS = frozenset({"value", "mediaType", "encoding", "schema"})


class _Extensible(Schema):
    """The standard lets a client add members, such as those of its later parts."""

    model_config = ConfigDict(extra="ignore")


class OutputFormat(_Extensible):
    media_type: Literal["application/json"] = Field("application/json", alias="mediaType")
    # Not one enum, whose members a generated client would give the same name.
    encoding: Literal["utf-8"] | Literal["UTF-8"] = "utf-8"
    json_schema: str | dict[str, Any] | None = Field(None, alias="schema")
    """It has no effect, since each output has one schema."""


class OutputChoice(_Extensible):
    format: OutputFormat | None = None
    transmission_mode: Literal["value"] = Field("value", alias="transmissionMode")


class Execution(_Extensible):
    inputs: dict[str, Any] = Field({}, max_length=100)
    """The fields of the analysis's request, each bare or as {"value": …}."""
    outputs: dict[str, OutputChoice] = Field({}, max_length=100)
    """The fields of the answer that are wanted. By default, all of them."""
    response: Literal["raw", "document"] = "raw"
    """With "raw", named outputs come bare and not in an object."""


def unpack(
    analysis: Analysis, body: bytes, query: Mapping[str, str]
) -> tuple[bytes, ResponseOptions]:
    """Return the analysis's request, and the way in which its answer is wanted."""
    with turn_for(body):
        return _unpacked(analysis, decode_body(body), query)


def _unpacked(
    analysis: Analysis, given: Any, query: Mapping[str, str]
) -> tuple[bytes, ResponseOptions]:
    if isinstance(given, dict):
        # Clients made from the standard's schemas send null for what was left unset.
        given = {name: part for name, part in given.items() if part is not None}
        if "subscriber" in given:
            detail = "Shoal makes no callbacks. Poll the job's status instead."
            raise InputError(detail, "subscriber")
    execution = validated(Execution, given)
    known = fields_of(analysis.answer)
    for name in execution.outputs:
        if name not in known:
            raise InputError(unknown_name("output", name, known), "outputs", name)
    inputs = {name: _bare(analysis, name, value) for name, value in execution.inputs.items()}
    request = encode_long(inputs, encode_request)
    return request, ResponseOptions(
        query=query,
        outputs=list(execution.outputs),
        raw=execution.response == "raw",
        within=["inputs"],
    )


def _bare(analysis: Analysis, name: str, given: Any) -> Any:
    """Return an input's value, taken out of OGC's {"value": …} if it came in one."""
    if not isinstance(given, dict):
        return given
    if isinstance(given.get("href"), str):
        detail = "Shoal fetches nothing by URL. Put the value itself in the request."
        raise InputError(detail, "inputs", name, "href")
    schema = fields_of(analysis.request).get(name, {}).get("schema", {})
    # In "parameters": {"value": 3, "r": 1}, `value` is the name of a parameter.
    members = schema.get("oneOf", schema.get("anyOf", [schema]))
    takes_names = any(member.get("additionalProperties") for member in members)
    if "value" not in given or (takes_names and not given.keys() <= _QUALIFIERS):
        return given
    media_type = str(given.get("mediaType", "application/json")).partition(";")[0].strip()
    if media_type not in ("application/json", "text/plain"):
        detail = "Inputs are JSON. POST /v1/series turns a file into `data`."
        raise InputError(detail, "inputs", name, "mediaType")
    is_bare = (
        schema.get("type") == "object" and takes_names and not isinstance(given["value"], dict)
    )
    return given if is_bare else given["value"]

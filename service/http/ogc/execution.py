"""An OGC execution request, turned into an analysis's own."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from schemas.base import Schema
from service.core.analyses import Analysis
from service.core.encoding import decode, encode_request
from service.core.validation import validated
from service.http.ogc.discovery import fields_of
from service.output.response_options import ResponseOptions
from solvers.core.errors import InputError, unknown_name

_QUALIFIERS = frozenset({"value", "mediaType", "encoding", "schema"})


class OutputFormat(Schema):
    media_type: Literal["application/json"] = Field("application/json", alias="mediaType")
    encoding: Literal["utf-8", "UTF-8"] = "utf-8"


class OutputChoice(Schema):
    format: OutputFormat | None = None
    transmission_mode: Literal["value"] = Field("value", alias="transmissionMode")


class Execution(Schema):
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
    given = decode(body)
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
    request = encode_request(inputs)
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
    if "value" not in given or not given.keys() <= _QUALIFIERS:
        return given
    media_type = str(given.get("mediaType", "application/json")).partition(";")[0].strip()
    if media_type not in ("application/json", "text/plain"):
        detail = "Inputs are JSON. POST /v1/series turns a file into `data`."
        raise InputError(detail, "inputs", name, "mediaType")
    # In "parameters": {"value": 3}, `value` is the name of a parameter.
    takes_object = (
        fields_of(analysis.request).get(name, {}).get("schema", {}).get("type") == "object"
    )
    return given if takes_object and not isinstance(given["value"], dict) else given["value"]

"""What the routes' responses share."""

from collections.abc import Mapping
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from schemas.base import Payload
from service.core.encoding import encode
from service.output.formats import FORMATS, JSON, NARROWEST, PNG, VEGA_LITE, WIDEST

# For OpenAPI, the ways to ask for a table or chart, and the types in which it comes.
FORMAT_PARAMETERS: list[Payload] = [
    {
        "name": "format",
        "in": "query",
        "description": "The answer's table, chart or report, not its JSON. It overrides Accept.",
        "schema": {"type": "string", "enum": list(FORMATS)},
    },
    {
        "name": "view",
        "in": "query",
        "description": "Which of the analysis's tables or charts.",
        "schema": {"type": "string"},
    },
    {
        "name": "width",
        "in": "query",
        "description": "A chart's width in pixels.",
        "schema": {"type": "integer", "minimum": NARROWEST, "maximum": WIDEST},
    },
    {
        "name": "caption",
        "in": "query",
        "description": "With false, a chart has no title, summary, notes or warnings printed in.",
        "schema": {"type": "boolean"},
    },
]
# One type with no schema would leave the whole answer without a type in a generated client.
_SCHEMAS = {
    PNG: {"type": "string", "format": "binary"},
    VEGA_LITE: {
        "type": "object",
        "properties": {"$schema": {"type": "string"}},
        "required": ["$schema"],
    },
}
OTHER_FORMATS: Payload = {
    form.media_type: {"schema": _SCHEMAS.get(form, {"type": "string"})}
    for form in FORMATS.values()
    if form is not JSON
}
PREFER_PARAMETER: Payload = {
    "name": "Prefer",
    "in": "header",
    "description": "`respond-async` makes the request a job.",
    "schema": {"type": "string"},
}


def json_response(
    payload: Any, status: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    """Return a response with the payload as JSON."""
    return Response(encode(payload), status, headers, JSON.media_type)


def base_url(request: Request) -> str:
    """Return the URL at which clients reach the service, without a final slash."""
    return request.app.state.settings.public_url or str(request.base_url).rstrip("/")

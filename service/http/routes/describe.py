"""POST /v1/models/describe."""

from fastapi import APIRouter, Request, Response

from schemas.catalogue import DescriptionRequest, ModelDescription
from service.core.long_json import decode_body, turn_for
from service.core.validation import validated
from service.http.admission import admitted
from service.http.routes.query import Query
from service.http.routes.replies import json_response

router = APIRouter(tags=["Catalogue"])
_BODY = {
    "schema": {"$ref": f"#/components/schemas/{DescriptionRequest.__name__}"},
    "example": {
        "model": {
            "states": {"N": {"equation": "r*N*(1 - N/K)", "initial": 50}},
            "parameters": {"r": 0.4, "K": 1000},
        }
    },
}


@router.post(
    "/v1/models/describe",
    response_model=ModelDescription,
    summary="Check and describe any model",
    openapi_extra={"requestBody": {"required": True, "content": {"application/json": _BODY}}},
)
async def describe(request: Request) -> Response:
    """Gives your own model's equations typeset, or the faults in its definition."""
    Query.of(request)
    body = await request.body()

    def description() -> Response:
        with turn_for(body):
            parsed = validated(DescriptionRequest, decode_body(body))
        return json_response(parsed.answer())

    return await admitted(request, description)

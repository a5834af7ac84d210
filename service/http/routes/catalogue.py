"""GET /v1/models and GET /v1/models/{id}."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from schemas.catalogue import ModelDescription, ModelList, describe, list_models
from schemas.equilibria import EquilibriaRequest
from service.core.errors import NotFoundError
from service.http.admission import admitted
from service.http.routes.query import Query, json_value, query_of
from service.http.routes.replies import json_response
from solvers.catalog import entries
from solvers.core.errors import unknown_name

router = APIRouter(tags=["Catalogue"])
_OPTIONS = {
    "name": "options",
    "in": "query",
    "description": "Values for the model's options, each as a query field of its own.",
    "style": "form",
    "explode": True,
    "schema": {"type": "object", "additionalProperties": True},
    "example": {},
}


@router.get("/v1/models", response_model=ModelList, summary="List the built-in models")
async def models(request: Request) -> Response:
    Query.of(request)
    return json_response(await admitted(request, list_models, quick=True))


@router.get(
    "/v1/models/{id}",
    response_model=ModelDescription,
    summary="Describe a built-in model",
    openapi_extra={"parameters": [_OPTIONS]},
)
async def model(request: Request, id: Annotated[str, Path(examples=["reserve"])]) -> Response:
    """At its default options, or at those given in the query."""
    entry = entries().get(id)
    if entry is None:
        raise NotFoundError(unknown_name("model", id, entries()))
    given = query_of(request, *entry.options)
    options = {name: json_value(name, text) for name, text in given.items()}

    def description() -> Response:
        chosen = EquilibriaRequest(model=id, options=options)
        return json_response(describe(entry, chosen.scenario.model))

    return await admitted(request, description)

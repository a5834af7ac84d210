"""The landing page, /conformance and /processes."""

import asyncio
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Request, Response
from pydantic import Field

from service.core.analyses import ANALYSES
from service.http import explorer
from service.http.admission import admitted
from service.http.ogc import discovery
from service.http.ogc.execution import Execution, unpack
from service.http.ogc.links import link
from service.http.ogc.status import JobStatus
from service.http.routes.analyses import QUICK_BODY_BYTES, respond
from service.http.routes.query import Query, format_query, parameters_of
from service.http.routes.replies import (
    FORMAT_PARAMETERS,
    OTHER_FORMATS,
    PREFER_PARAMETER,
    base_url,
    json_response,
)
from service.output.formats import JSON, accepted_weights
from solvers.core.errors import InputError, unknown_name

router = APIRouter(tags=["OGC API - Processes"])
ProcessId = Annotated[str, Path(examples=["trajectory"])]


class _ProcessQuery(Query):
    limit: int = Field(100, ge=1)
    offset: int = Field(0, ge=0)


@router.get("/", response_model=discovery.LandingPage, summary="The landing page")
async def landing_page(request: Request) -> Response:
    """A browser gets the explorer here, unless the query has `f=json`."""
    # The rest of the query is the explorer's own.
    form = request.query_params.get("f") or _preferred(request.headers.get("accept", ""))
    if form == "html":
        response = explorer.page(request.app.state.settings.frame_origins)
    elif form == "json":
        app = request.app
        response = json_response(discovery.landing_page(base_url(request), app.title, app.summary))
    else:
        raise InputError(unknown_name("value", form, ["json", "html"]), "f")
    response.headers.add_vary_header("Accept")
    return response


def _preferred(accept: str) -> Literal["html", "json"]:
    weights = accepted_weights(accept)
    return "html" if weights.get("text/html", 0) > weights.get(JSON.media_type, 0) else "json"


@router.get("/conformance", response_model=discovery.Conformance, summary="Conformance classes")
async def conformance(request: Request) -> Response:
    Query.of(request)
    return json_response({"conformsTo": discovery.CONFORMANCE})


@router.get(
    "/processes",
    response_model=discovery.ProcessList,
    summary="List the analyses as processes",
    openapi_extra={"parameters": parameters_of(_ProcessQuery)},
)
async def processes(request: Request) -> Response:
    query, base = _ProcessQuery.of(request), base_url(request)
    end = query.offset + query.limit
    links = [
        link(f"{base}/processes?limit={query.limit}&offset={query.offset}", "self", "This page")
    ]
    if end < len(ANALYSES):
        links.append(
            link(f"{base}/processes?limit={query.limit}&offset={end}", "next", "Next page")
        )
    page = list(ANALYSES.values())[query.offset : end]
    return json_response(
        {"processes": [discovery.summary_of(a, base) for a in page], "links": links}
    )


@router.get("/processes/{process_id}", response_model=discovery.Process, summary="Describe one")
async def process(request: Request, process_id: ProcessId) -> Response:
    Query.of(request)
    analysis = discovery.analysis_named(process_id)
    return json_response(
        await asyncio.to_thread(discovery.description_of, analysis, base_url(request))
    )


@router.post(
    "/processes/{process_id}/execution",
    summary="Run an analysis as a process",
    responses={
        200: {"description": "The answer", "content": {"multipart/related": {}, **OTHER_FORMATS}},
        201: {"description": "The job", "model": JobStatus},
    },
    openapi_extra={
        "parameters": [PREFER_PARAMETER, *FORMAT_PARAMETERS],
        "requestBody": {
            "required": True,
            "content": {
                JSON.media_type: {
                    "schema": {"$ref": f"#/components/schemas/{Execution.__name__}"},
                    "example": {"inputs": {"model": "reserve", "points": 5}},
                }
            },
        },
    },
)
async def execute(request: Request, process_id: ProcessId) -> Response:
    analysis = discovery.analysis_named(process_id)
    query = format_query(request)
    given = await request.body()
    body, options = await admitted(
        request, lambda: unpack(analysis, given, query), quick=len(given) <= QUICK_BODY_BYTES
    )
    return await respond(request, analysis, body, options)

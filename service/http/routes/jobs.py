"""Submitting a job, and /jobs."""

import asyncio
import math
import threading
from contextlib import nullcontext
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Annotated, Literal
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from schemas.base import Payload
from service.core.analyses import Analysis
from service.core.encoding import decode_stored
from service.core.errors import JobDismissedError, ResultNotReadyError
from service.core.long_json import decode_answer
from service.core.problems import problem_response
from service.http.admission import Admission, admitted
from service.http.ogc.discovery import analysis_named
from service.http.ogc.links import link
from service.http.ogc.status import JobList, JobStatus, status_of
from service.http.response import takes_gzip
from service.http.routes.query import Query, format_query, parameters_of
from service.http.routes.replies import FORMAT_PARAMETERS, OTHER_FORMATS, base_url, json_response
from service.jobs.preflight import preflight
from service.jobs.store import PIECE_BYTES, Filter, Job, Status, Store
from service.output.formats import JSON
from service.output.response_options import ResponseOptions, json_bytes_response
from solvers.core.context import current_context
from solvers.core.errors import InputError, located

router = APIRouter(tags=["Jobs"])
_LONGEST_PAGE = 1000
# Times are shown to the microsecond, so one that a client sends back may be off by that much.
_TIME_RESOLUTION = 1e-6
_Duration = Annotated[float, Field(ge=0)]
# No plain request has a larger answer. Past it, answers take turns to be drawn or tabulated.
_LARGE_BYTES = 48 * 2**20
_large_turn = threading.Lock()


class _JobQuery(Query):
    limit: int = Field(100, ge=1)
    before: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    """Where the page starts. Take it from the `next` link."""
    process_id: list[str] = Field([], alias="processID")
    status: list[Status] = Field([])
    type: list[Literal["process"]] = Field([])
    created: str = Field("../..", alias="datetime")
    """When it was created: an RFC 3339 time, or two joined by a slash, with .. for an open end."""
    min_duration: _Duration | None = Field(None, alias="minDuration")
    """In seconds."""
    max_duration: _Duration | None = Field(None, alias="maxDuration")
    """In seconds."""

    def filter(self) -> Filter:
        """Return the store's filter for this query."""
        first, slash, last = self.created.partition("/")
        earliest, latest = _moment(first, -math.inf), _moment(last if slash else first, math.inf)
        longest = math.inf if self.max_duration is None else self.max_duration
        timed = self.min_duration is not None or self.max_duration is not None
        return Filter(
            analyses=self.process_id,
            statuses=self.status,
            created=(earliest - _TIME_RESOLUTION, latest + _TIME_RESOLUTION),
            duration=(self.min_duration or 0, longest) if timed else None,
            before_number=math.inf if self.before is None else self.before,
        )


def _moment(text: str, if_open: float) -> float:
    """Return an RFC 3339 time in seconds since the epoch, or `if_open` for an open end."""
    if text in ("", ".."):
        return if_open
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        raise InputError(
            "Give a time such as 2030-01-31T12:00:00Z, or an interval such as "
            "2030-01-31T12:00:00Z/.. (a plus sign must be written %2B).",
            "datetime",
        ) from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _store(request: Request) -> Store:
    store: Store = request.app.state.store
    return store


def _status(request: Request, job: Job) -> Payload:
    return status_of(job, base_url(request), request.app.state.settings.job_retention_seconds)


async def submit(
    request: Request, analysis: Analysis, body: bytes, options: ResponseOptions
) -> Response:
    """Return the 201 for a new job, once that is on the disk."""
    options.format(analysis, None)

    def accept() -> Job:
        with located(*options.within):
            preflight(analysis.parse_body(body))
        current_context().check()
        owner, request_id = request.scope["owner"], request.scope["request_id"]
        return _store(request).add(owner, analysis.name, body, asdict(options), request_id)

    submissions: Admission = request.app.state.submissions
    job = await submissions.run(request, accept)
    # OGC clients need a whole URL, and those of /v1 were promised a path.
    is_ogc = request.scope["path"].startswith("/processes/")
    prefix = base_url(request) if is_ogc else request.app.state.settings.public_url or ""
    headers = {"Location": f"{prefix}/jobs/{job.id}", "Preference-Applied": "respond-async"}
    return json_response(_status(request, job), 201, headers)


@router.get(
    "/jobs",
    response_model=JobList,
    summary="List your jobs, the newest first",
    openapi_extra={"parameters": parameters_of(_JobQuery)},
)
def jobs(request: Request) -> Response:
    query = _JobQuery.of(request)
    limit = min(query.limit, _LONGEST_PAGE)
    found = _store(request).page(request.scope["owner"], query.filter(), limit + 1)
    url, given = f"{base_url(request)}/jobs", request.query_params.multi_items()
    links = [link(f"{url}?{urlencode(given)}" if given else url, "self", "This page")]
    if len(found) > limit:
        kept = [(name, text) for name, text in given if name != "before"]
        following = urlencode([*kept, ("before", found[limit - 1].number)])
        links.append(link(f"{url}?{following}", "next", "Older jobs"))
    return json_response({"jobs": [_status(request, job) for job in found[:limit]], "links": links})


@router.get("/jobs/{job_id}", response_model=JobStatus, summary="A job's status and progress")
def status(request: Request, job_id: str) -> Response:
    Query.of(request)
    return json_response(_status(request, _store(request).get(request.scope["owner"], job_id)))


@router.delete("/jobs/{job_id}", response_model=JobStatus, summary="Cancel or delete a job")
def dismiss(request: Request, job_id: str) -> Response:
    Query.of(request)
    return json_response(_status(request, _store(request).dismiss(request.scope["owner"], job_id)))


@router.get(
    "/jobs/{job_id}/results",
    summary="A job's answer",
    responses={
        200: {"description": "The answer", "content": {"multipart/related": {}, **OTHER_FORMATS}}
    },
    openapi_extra={"parameters": FORMAT_PARAMETERS},
)
async def results(request: Request, job_id: str) -> Response:
    """What the request would have given had it not been a job: its answer, or its problem."""
    query, store = format_query(request), _store(request)
    job = await asyncio.to_thread(store.get, request.scope["owner"], job_id)
    if job.problem:
        return problem_response(job.problem)
    if job.status == "dismissed":
        raise JobDismissedError("The job was dismissed, so it has no result. Submit it again.")
    if job.status != "successful":
        raise ResultNotReadyError(
            f"The job is {job.status} and {job.progress}% done. "
            f"Ask again when /jobs/{job.id} says that it is successful."
        )
    analysis, options = analysis_named(job.analysis), ResponseOptions(**job.delivery)
    if query:
        options = replace(options, query=query if "format" in query else {**options.query, **query})
    form = options.format(analysis, request.headers.get("accept"))

    compressed_size, size = await asyncio.to_thread(store.result_sizes, job)
    is_large = size > _LARGE_BYTES

    def rendered() -> Response:
        with current_context().holding(_large_turn) if is_large else nullcontext():
            answer = decode_answer(store.result(job))
            if form is JSON:
                return options.json_response(answer)
            parsed = analysis.parse(decode_stored(store.request(job)))
            return options.response(form, analysis, parsed, answer, is_large=is_large)

    if form is not JSON or options.outputs:
        return await admitted(request, rendered)
    if size <= PIECE_BYTES:
        return json_bytes_response(await asyncio.to_thread(lambda: b"".join(store.result(job))))
    # Straight from the store, so that no client holds a whole answer in memory.
    headers = {"Vary": "Accept, Accept-Encoding", "Content-Length": str(size)}
    pieces = store.result(job)
    if takes_gzip(request.headers.get("accept-encoding", "").encode()):
        headers |= {"Content-Encoding": "gzip", "Content-Length": str(compressed_size)}
        pieces = store.compressed_result(job)
    return StreamingResponse(pieces, 200, headers, JSON.media_type)

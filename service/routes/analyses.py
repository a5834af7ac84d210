"""POST /v1/{analysis}, for every row of the table of analyses."""

from functools import partial

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from service.admission import admitted
from service.analyses import ANALYSES, Analysis
from service.encoding import decode, encode
from service.formats import JSON, QUERY_FIELDS, render
from service.readers.routes import TAKES_FILES, assessment_body, is_upload
from service.routes.query import format_for, query_of

# A longer body takes more than a millisecond just to validate.
_QUICK_BODY_BYTES = 4096


async def _analyse(analysis: Analysis, request: Request) -> Response:
    body = await request.body()
    headers = request.headers
    if analysis.name == TAKES_FILES and is_upload(headers.get("content-type", ""), body):
        query = dict(request.query_params)
        body = encode(await assessment_body(request))
    else:
        query = query_of(request, *QUERY_FIELDS)
    form = format_for(analysis, query, headers.get("accept"))

    def compute() -> bytes:
        parsed = analysis.parse(decode(body))
        return render(form, analysis, parsed, parsed.answer())

    quick = analysis.quick and form is JSON and len(body) <= _QUICK_BODY_BYTES
    content = await admitted(request, compute, quick=quick)
    return Response(content, headers={"vary": "Accept"}, media_type=form.media_type)


def routes() -> list[Route]:
    """Plain routes, free of FastAPI's work on each request. service/openapi.py describes them."""
    return [
        Route(f"/v1/{name}", partial(_analyse, analysis), methods=["POST"], name=name)
        for name, analysis in sorted(ANALYSES.items(), key=lambda row: not row[1].quick)
    ]

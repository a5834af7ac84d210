"""POST /v1/{analysis}, for every row of the table of analyses."""

import re
from functools import partial

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from service.core.analyses import ANALYSES, Analysis
from service.core.encoding import encode_request
from service.core.long_json import encode_long
from service.http.admission import admitted
from service.http.routes.jobs import submit
from service.http.routes.query import format_query
from service.http.routes.series import request_from_upload
from service.http.uploads import is_upload
from service.output.formats import JSON, QUERY_FIELDS
from service.output.response_options import ResponseOptions
from solvers.core.errors import located

# A longer body takes more than a millisecond just to validate.
QUICK_BODY_BYTES = 4096
_PLAIN = ResponseOptions()
_ASYNC = re.compile(r"(?:^|[,;])\s*respond-async\s*(?:[,;]|$)", re.IGNORECASE)


async def respond(
    request: Request, analysis: Analysis, body: bytes, options: ResponseOptions
) -> Response:
    """Return the answer to the request in `body`, or a job for it if the client prefers."""
    headers = request.headers
    if any(map(_ASYNC.search, headers.getlist("prefer"))):
        return await submit(request, analysis, body, options)
    form = options.format(analysis, headers.get("accept"))

    def compute() -> Response:
        with located(*options.within):
            parsed = analysis.parse_body(body)
            answer = parsed.answer()
        return options.response(form, analysis, parsed, answer)

    quick = analysis.quick and form is JSON and len(body) <= QUICK_BODY_BYTES
    return await admitted(request, compute, quick=quick)


async def _analyse(analysis: Analysis, request: Request) -> Response:
    body = await request.body()
    if analysis.upload_field and is_upload(request.headers.get("content-type", ""), body):
        read = partial(request_from_upload, request, analysis, body)
        body = await admitted(request, lambda: encode_long(read(), encode_request))
        query = {name: text for name, text in request.query_params.items() if name in QUERY_FIELDS}
    else:
        query = format_query(request)
    return await respond(request, analysis, body, ResponseOptions(query=query) if query else _PLAIN)


def routes() -> list[Route]:
    """Return plain routes, free of FastAPI's work on each request. `openapi.py` describes them."""
    return [
        Route(f"/v1/{name}", partial(_analyse, analysis), methods=["POST"], name=name)
        for name, analysis in ANALYSES.items()
    ]

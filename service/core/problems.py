"""The one table from an error to its RFC 9457 problem."""

import logging
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import quote

from starlette.responses import Response

from schemas.base import Payload, Schema
from service.core import errors
from service.core.encoding import encode
from solvers.core.errors import InputError, ShoalError, StoppedError, WorkLimitError

MEDIA_TYPE = "application/problem+json"
_OWN = "urn:shoal:problem:"
_OGC = "http://www.opengis.net/def/exceptions/ogcapi-processes-1/1.0/"
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "2"}}

_log = logging.getLogger("shoal")


class FieldFault(Schema):
    pointer: str
    """A JSON Pointer to the field at fault, as a URI fragment."""
    detail: str


class Problem(Schema):
    """An error, in the form of RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    """The cause and the remedy."""
    errors: list[FieldFault] = []  # noqa: RUF012 (pydantic copies it)
    """With status 422, the fields at fault."""


class Kind(NamedTuple):
    """What all the problems of one class of error share."""

    status: int
    type: str
    title: str


# An error takes the row of its nearest class.
KINDS: dict[type, Kind] = {
    errors.MalformedJsonError: Kind(400, _OWN + "malformed-json", "Malformed JSON"),
    errors.MalformedHttpError: Kind(400, _OWN + "malformed-http", "Malformed HTTP"),
    errors.UnauthorizedError: Kind(401, _OWN + "unauthorized", "API key needed"),
    errors.CrossOriginError: Kind(403, _OWN + "origin-not-allowed", "Origin not allowed"),
    errors.NotFoundError: Kind(404, _OWN + "not-found", "Not found"),
    errors.NoSuchProcessError: Kind(404, _OGC + "no-such-process", "No such process"),
    errors.NoSuchJobError: Kind(404, _OGC + "no-such-job", "No such job"),
    errors.ResultNotReadyError: Kind(404, _OGC + "result-not-ready", "Result not ready"),
    errors.JobDismissedError: Kind(404, _OWN + "job-dismissed", "Job dismissed"),
    errors.MethodNotAllowedError: Kind(405, _OWN + "method-not-allowed", "Method not allowed"),
    errors.SlowBodyError: Kind(408, _OWN + "body-too-slow", "Body too slow"),
    errors.BodyTooLargeError: Kind(413, _OWN + "body-too-large", "Body too large"),
    ShoalError: Kind(422, _OWN + "cannot-answer", "Cannot be answered"),
    InputError: Kind(422, _OWN + "invalid-request", "Invalid request"),
    WorkLimitError: Kind(422, _OWN + "too-much-work", "Too much work"),
    StoppedError: Kind(422, _OWN + "deadline-passed", "Deadline passed"),
    errors.JobCrashedError: Kind(422, _OWN + "job-crashed", "Job crashed"),
    errors.HeadTooLargeError: Kind(431, _OWN + "headers-too-large", "Headers too large"),
    # Seen only in logs and metrics, under the number that nginx gave it.
    errors.ClientGoneError: Kind(499, _OWN + "client-gone", "Client gone"),
    BaseException: Kind(500, _OWN + "internal-error", "Internal error"),
    errors.BusyError: Kind(503, _OWN + "busy", "Service busy"),
    errors.ClusterError: Kind(503, _OWN + "cluster-unavailable", "Cluster unavailable"),
    errors.StoreError: Kind(503, _OWN + "job-store-unavailable", "Job store unavailable"),
    errors.RendererError: Kind(503, _OWN + "renderer-unavailable", "Renderer unavailable"),
    errors.StoreFullError: Kind(507, _OWN + "job-store-full", "Job store full"),
    # Only the command line meets these.
    errors.FileError: Kind(400, _OWN + "file-unusable", "File unusable"),
    errors.SettingsError: Kind(503, _OWN + "invalid-setting", "Invalid setting"),
}


def pointer(path: Iterable[str | int]) -> str:
    """Return a JSON Pointer as a URI fragment (RFC 6901, sections 3 and 6)."""
    steps = (str(step).replace("~", "~0").replace("/", "~1") for step in path)
    return "#" + quote("".join(f"/{step}" for step in steps), "/!$&'()*+,;=:@?", errors="replace")


def problem_of(error: BaseException) -> Payload:
    """Return an error's problem. An unexpected error is logged, and its text kept back."""
    if isinstance(error, MemoryError):
        error = WorkLimitError("This needs more memory than the service has. Ask for less.")
    kind = next(KINDS[parent] for parent in type(error).__mro__ if parent in KINDS)
    detail = str(error)
    if not isinstance(error, ShoalError):
        _log.error("Unexpected error", exc_info=error)
        detail = "This is a fault in Shoal, not in the request. The service's log has the cause."
    problem: Payload = {**kind._asdict(), "detail": detail}
    if kind.status == 422:
        faults = (error if isinstance(error, InputError) else InputError(detail)).faults
        problem["errors"] = [{"pointer": pointer(f.path), "detail": f.detail} for f in faults]
    return problem


def problem_response(problem: Payload) -> Response:
    """Return the response that carries a problem."""
    return Response(encode(problem), problem["status"], media_type=MEDIA_TYPE)


def error_response(error: BaseException) -> Response:
    """Return an error's response, with the headers that its status calls for."""
    response = problem_response(problem_of(error))
    response.headers.update(_HEADERS.get(response.status_code, {}))
    if isinstance(error, errors.MethodNotAllowedError):
        response.headers["Allow"] = ", ".join(error.allowed)
    return response

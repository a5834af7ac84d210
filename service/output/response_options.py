"""How a client wants its answer, and the response that gives it so."""

import string
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import IO, Any
from urllib.parse import quote

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from schemas.base import AnalysisRequest, Payload
from service.core.analyses import Analysis
from service.core.long_json import encode_long
from service.output.formats import (
    CSV,
    JSON,
    QUERY_FIELDS,
    Format,
    check_view,
    negotiate,
    render,
    table_file,
)
from solvers.core.errors import InputError

WARNINGS_HEADER = "Shoal-Warnings"
_VARY = {"Vary": "Accept"}


class FileBodyResponse(Response):
    """A response whose body is an open file, which `ResponseWriter` sends and closes."""

    def __init__(self, file: IO[bytes], headers: Mapping[str, str], media_type: str) -> None:
        super().__init__(None, 200, headers, media_type)
        self._file = file

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
        await send({"type": "http.response.body", "file": self._file})


@dataclass(frozen=True, kw_only=True)
class ResponseOptions:
    """How a client wants its answer. A job stores these fields by name, so none may be renamed."""

    # The query fields that choose a format.
    query: Mapping[str, str] = field(default_factory=dict)
    # The fields of the answer that an OGC client named. None named means all.
    outputs: Sequence[str] = ()
    # Whether those come bare, and not in an object.
    raw: bool = False
    # Where in the client's body the request stood, for the pointers in a problem.
    within: Sequence[str] = ()

    def format(self, analysis: Analysis, accept: str | None) -> Format:
        """Return the format that these options and the Accept header choose."""
        name, view, width, caption = map(self.query.get, QUERY_FIELDS)
        form = negotiate(name, accept, view, width, caption)
        if self.outputs and form is not JSON:
            raise InputError("A table or chart shows the whole answer. Name no outputs.", "outputs")
        check_view(form, analysis)
        return form

    def response(
        self,
        form: Format,
        analysis: Analysis,
        request: AnalysisRequest,
        answer: Payload,
        *,
        is_large: bool = False,
    ) -> Response:
        """Return the answer's response in that format. A large table goes by the disk."""
        if form is JSON:
            return self.json_response(answer)
        # A table has nowhere else for them.
        codes = ", ".join(dict.fromkeys(filter(None, map(_code, answer["warnings"]))))
        headers = _VARY | ({WARNINGS_HEADER: codes} if codes else {})
        if (
            is_large
            and form.name == CSV.name
            and (file := table_file(form, analysis, request, answer))
        ):
            return FileBodyResponse(file, headers, form.media_type)
        return Response(render(form, analysis, request, answer), 200, headers, form.media_type)

    def json_response(self, answer: Payload) -> Response:
        """Return the answer, or the outputs named, as JSON."""
        if not self.outputs:
            return json_bytes_response(encode_long(answer))
        chosen = {name: answer.get(name) for name in self.outputs}
        if not self.raw:
            return json_bytes_response(encode_long(chosen))
        if len(chosen) == 1:
            return json_bytes_response(encode_long(chosen[self.outputs[0]]))
        return _multipart(chosen)


def json_bytes_response(content: bytes) -> Response:
    """Return the response for an answer that is encoded already."""
    return Response(content, 200, _VARY, JSON.media_type)


def _code(warning: Any) -> str:
    """Return a warning's code, percent-encoded where a model's own would not fit in a header."""
    code = warning["code"] if isinstance(warning, dict) else warning.code
    return quote(code.strip(" "), safe=string.punctuation.replace(",", "") + " ")


def _multipart(values: Payload) -> Response:
    """Return several raw outputs in the form of RFC 2387, as OGC API - Processes prescribes."""
    boundary = uuid.uuid4().hex
    head = f"--{boundary}\r\nContent-Type: {JSON.media_type}\r\nContent-ID: <{{}}>\r\n\r\n"
    parts = (
        head.format(name).encode() + encode_long(value) + b"\r\n" for name, value in values.items()
    )
    media_type = f'multipart/related; boundary={boundary}; type="{JSON.media_type}"'
    return Response(b"".join(parts) + f"--{boundary}--\r\n".encode(), 200, _VARY, media_type)

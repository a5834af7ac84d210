"""An HTTP upload, taken apart into files and text fields."""

import asyncio
import re
from collections.abc import AsyncGenerator, Collection
from dataclasses import dataclass, field

from starlette.datastructures import Headers, UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request

from service.core.encoding import as_utf8
from service.readers import MOST_FILES, SeriesFile
from solvers.core.context import current_context
from solvers.core.errors import InputError, unknown_name

_PIECE_BYTES = 64 * 1024
_MOST_FIELDS = 300
_MULTIPART = "multipart/form-data"
# A form may also send a table as pasted text.
_PASTED = ("file", "files", "data")


@dataclass
class Upload:
    """The files and text fields of one request."""

    files: list[SeriesFile] = field(default_factory=list)
    fields: dict[str, list[str]] = field(default_factory=dict)
    """From the query and the form together."""


def is_upload(content_type: str, body: bytes) -> bool:
    """Return whether a body holds files, and not a JSON request. curl calls both a form."""
    media_type = content_type.partition(";")[0].strip().lower()
    if media_type == _MULTIPART:
        return True
    start = as_utf8(body)[:1024].lstrip()
    if media_type.endswith("json"):
        return re.match(rb"\[\s*\{", start) is not None
    return start[:1] not in (b"", b"{")


def upload_of(request: Request, body: bytes, known: Collection[str]) -> Upload:
    """Return the files and fields. An empty field is left out, and an unknown one refused.

    Call it on a thread: a large form takes a while.
    """
    upload = Upload()
    texts = request.query_params.multi_items()
    if request.headers.get("content-type", "").lower().startswith(_MULTIPART):
        texts += asyncio.run(_read_form(request.headers, body, upload.files))
    else:
        upload.files.append(SeriesFile("", body))
    for name, text in texts:
        if name not in known:
            raise InputError(unknown_name("field", name, known), name)
        if text:
            upload.fields.setdefault(name, []).append(text)
    return upload


async def _pieces(body: bytes) -> AsyncGenerator[bytes, None]:
    for start in range(0, len(body), _PIECE_BYTES):
        current_context().check()
        yield body[start : start + _PIECE_BYTES]


async def _read_form(
    headers: Headers, body: bytes, files: list[SeriesFile]
) -> list[tuple[str, str]]:
    """Return a multipart form's text fields, and add its files to `files`."""
    parser = MultiPartParser(
        headers,
        _pieces(body),
        max_files=MOST_FILES,
        max_fields=_MOST_FIELDS,
        max_part_size=len(body),
    )
    # The body is in memory already, and the disk may be full or read-only.
    parser.spool_max_size = len(body)
    try:
        form = await parser.parse()
    except (MultiPartException, ValueError, LookupError) as error:
        cause = error.message if isinstance(error, MultiPartException) else "It is malformed."
        raise InputError(
            f"The multipart body cannot be read. {cause} Send files as with curl -F file=@FILE.",
            "file",
        ) from None
    texts = []
    try:
        for name, part in form.multi_items():
            if isinstance(part, UploadFile):
                content = await part.read()
                if content or part.filename:
                    files.append(SeriesFile(part.filename or "", content, name))
            elif name not in _PASTED:
                texts.append((name, part))
            elif part:
                files.append(SeriesFile("", part.encode(errors="replace"), name))
    finally:
        await form.close()
    return texts

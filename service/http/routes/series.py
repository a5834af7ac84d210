"""POST /v1/series and /v1/at-age, and uploads to an analysis that takes files."""

from typing import get_origin

from fastapi import APIRouter, Request, Response

from schemas.base import Payload
from schemas.series import AtAgeAnswer, AtAgeChoice, SeriesAnswer, SeriesChoice
from service.core.analyses import Analysis
from service.core.validation import Model, validated
from service.http.admission import admitted
from service.http.routes.query import json_value, parameters_of
from service.http.routes.replies import json_response
from service.http.uploads import Upload, upload_of
from service.output.formats import QUERY_FIELDS
from service.readers import read_series, read_stocks
from service.readers.at_age import read_at_age
from solvers.core.errors import InputError

_CHOICES = SeriesChoice.model_fields
_FILE = {"type": "string", "format": "binary"}
_SIMULATED = "year,catch,cpue\n2001,120,1.92\n2002,185,1.71\n2003,240,1.38\n"
_INVENTED_AGES = "age,m,maturity,weight,selectivity\n1,0.3,0,0.1,0.2\n2,0.2,1,0.5,1\n"

# OpenAPI's description of an upload. It is written out because the body is read as it comes.
UPLOAD_CONTENT: Payload = {
    "text/csv": {"schema": {"type": "string"}, "example": _SIMULATED},
    "application/octet-stream": {"schema": _FILE},
    "multipart/form-data": {
        "schema": {
            "type": "object",
            "properties": {
                "file": _FILE | {"description": "Any file; its content says what it holds."},
                "catch": _FILE | {"description": "A file of catches."},
                "index": _FILE | {"description": "A file of abundance indices."},
                "errors": _FILE | {"description": "Standard errors of the log indices."},
                "effort": _FILE | {"description": "A file of effort."},
            },
        }
    },
}
CHOICE_PARAMETERS = parameters_of(SeriesChoice)

router = APIRouter(tags=["Files"])


@router.post(
    "/v1/series",
    operation_id="series",
    summary="Read catch and abundance series from files",
    response_model=SeriesAnswer,
    openapi_extra={
        "parameters": CHOICE_PARAMETERS,
        "requestBody": {"required": True, "content": UPLOAD_CONTENT},
    },
)
async def series(request: Request) -> Response:
    """Takes CSV, TSV, a workbook or JSON, as the raw body or as multipart files joined on year.

    The answer can be posted to /v1/assessment as its `data`.
    """
    body = await request.body()
    return await admitted(request, lambda: json_response(_read(upload_of(request, body, _CHOICES))))


@router.post(
    "/v1/at-age",
    operation_id="at_age",
    summary="Read a table at age as the parameters of catch-at-age",
    response_model=AtAgeAnswer,
    openapi_extra={
        "parameters": parameters_of(AtAgeChoice),
        "requestBody": {
            "required": True,
            "content": {
                "text/csv": {"schema": {"type": "string"}, "example": _INVENTED_AGES},
                "application/octet-stream": {"schema": _FILE},
            },
        },
    },
)
async def at_age(request: Request) -> Response:
    """Takes one file, in any format that /v1/series takes, with a row or a column for each age.

    The answer's `model` and `parameters` go into a request for any analysis.
    """
    body = await request.body()

    def read() -> Response:
        upload = upload_of(request, body, AtAgeChoice.model_fields)
        if len(upload.files) != 1:
            raise InputError(f"Send one file; there are {len(upload.files)}.", "file")
        return json_response(read_at_age(upload.files[0], _choice(AtAgeChoice, upload)))

    return await admitted(request, read)


def request_from_upload(request: Request, analysis: Analysis, body: bytes) -> Payload:
    """Return the JSON request that an upload stands for: its series, and its other fields."""
    assert analysis.upload_field
    own_fields = [name for name in analysis.request.model_fields if name != analysis.upload_field]
    # These choose the form of the answer, which is for the route to read from the query.
    in_query = [name for name in QUERY_FIELDS if name in request.query_params]
    upload = upload_of(request, body, [*own_fields, *_CHOICES, *in_query])
    # As in curl -F projection=@projection.json.
    for file in [file for file in upload.files if file.field in own_fields]:
        upload.files.remove(file)
        upload.fields.setdefault(file.field, []).append(file.content.decode("utf-8-sig", "replace"))
    fields = {
        name: json_value(name, _only(name, upload)) for name in own_fields if name in upload.fields
    }
    read = read_stocks if analysis.upload_field == "stocks" else read_series
    return fields | {analysis.upload_field: read(upload.files, _choice(SeriesChoice, upload))}


def _read(upload: Upload) -> Payload:
    return read_series(upload.files, _choice(SeriesChoice, upload))


def _choice(schema: type[Model], upload: Upload) -> Model:
    given = {
        name: upload.fields[name] if get_origin(field.annotation) is list else _only(name, upload)
        for name, field in schema.model_fields.items()
        if name in upload.fields
    }
    return validated(schema, given)


def _only(name: str, upload: Upload) -> str:
    if len(set(upload.fields[name])) > 1:
        raise InputError(f"`{name}` is given more than once. Give one value.", name)
    return upload.fields[name][0]

"""GET /docs, which needs no other host, and GET /openapi.json."""

from functools import lru_cache
from importlib.resources import files
from urllib.parse import urlsplit

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html

from service.core.encoding import encode
from service.core.errors import NotFoundError
from service.http.keys import DOCS_ASSETS
from service.http.ogc.dialect import document_3_0
from service.http.openapi import describe_api
from service.http.routes.query import query_of
from solvers.core.errors import InputError, unknown_name

_VERSIONS = ("3.1", "3.0")
_ASSET_TYPES = {
    "swagger-ui-bundle.js": "text/javascript",
    "swagger-ui.css": "text/css",
    "favicon.png": "image/png",
}

router = APIRouter(include_in_schema=False)


@router.get("/docs")
async def docs(request: Request) -> Response:
    prefix = urlsplit(request.app.state.settings.public_url or "").path
    return get_swagger_ui_html(
        title=f"{request.app.title} API",
        openapi_url=f"{prefix}/openapi.json",
        swagger_js_url=f"{prefix}{DOCS_ASSETS}/swagger-ui-bundle.js",
        swagger_css_url=f"{prefix}{DOCS_ASSETS}/swagger-ui.css",
        swagger_favicon_url=f"{prefix}{DOCS_ASSETS}/favicon.png",
        swagger_ui_parameters={"defaultModelsExpandDepth": 0, "validatorUrl": None},
    )


@router.get(DOCS_ASSETS + "/{name}")
def asset(name: str) -> Response:
    """Starlette's own file server would refuse a bad Range in plain text, not with a problem."""
    if name not in _ASSET_TYPES:
        raise NotFoundError(unknown_name("file", name, _ASSET_TYPES))
    content = files("fastapi_offline").joinpath("static", name).read_bytes()
    return Response(content, 200, {"Cache-Control": "max-age=86400"}, _ASSET_TYPES[name])


@router.get("/openapi.json")
def openapi(request: Request) -> Response:
    """FastAPI's own route would build the document on the event loop, and encode it every time."""
    version = query_of(request, "version", "f").get("version", _VERSIONS[0])
    if version not in _VERSIONS:
        raise InputError(unknown_name("version", version, _VERSIONS), "version")
    return Response(_document(request.app, version), media_type="application/json")


@lru_cache(maxsize=len(_VERSIONS))
def _document(app: FastAPI, version: str) -> bytes:
    described = describe_api(app, app.state.settings)
    return encode(document_3_0(described) if version == "3.0" else described)

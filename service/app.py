"""The ASGI application."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from difflib import get_close_matches
from functools import cache

from fastapi import FastAPI, Request, Response
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import Match

from schemas.base import VERSION
from service.admission import Admission
from service.analyses import ANALYSES
from service.delivery import WARNINGS_HEADER
from service.edge import Edge
from service.encoding import encode
from service.errors import MethodNotAllowedError, NotFoundError
from service.jobs.dispatcher import dispatching
from service.jobs.store import Store
from service.keys import DOCS_ASSETS
from service.ogc.dialect import document_3_0
from service.openapi import describe_api
from service.problems import error_response
from service.readers import routes as files
from service.routes import analyses, catalogue, jobs, operations, processes
from service.routes.query import query_of
from service.settings import Settings
from service.warmup import warm_up
from solvers.errors import InputError, quoted, unknown_name

_SUBMISSION_THREADS = 2
_METHODS = ("GET", "HEAD", "POST", "DELETE")
_OPENAPI_VERSIONS = ("3.1", "3.0")
_EXPOSED = ("Location", "Preference-Applied", "Retry-After", "X-Request-ID", WARNINGS_HEADER)
_OTHER_PATHS = ("/v1/models", "/v1/series", "/jobs", "/processes", "/health", "/docs")


def create_app(settings: Settings) -> FastAPI:
    app = FastAPIOffline(
        title="Shoal",
        summary="Fishery population models: what a stock will do, and whether it holds.",
        version=VERSION,
        lifespan=_lifespan,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        static_url=DOCS_ASSETS,
        swagger_ui_parameters={"defaultModelsExpandDepth": 0, "validatorUrl": None},
        exception_handlers={HTTPException: _no_route},
    )
    app.state.settings = settings
    app.state.admission = Admission(settings, settings.concurrency)
    # A queue of their own, so that jobs are still taken when the service is full.
    app.state.submissions = Admission(settings, _SUBMISSION_THREADS)
    app.state.store = Store(settings)
    _serve_openapi(app, settings)
    # Routes are tried in order, and the analyses are the ones in a hurry.
    app.router.routes[:0] = analyses.routes()
    for part in (operations, catalogue, files, jobs, processes):
        app.include_router(part.router)
    app.add_middleware(Edge, settings)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=[origin.rstrip("/") for origin in settings.cors_origins],
            allow_methods=_METHODS,
            allow_headers=["*"],
            expose_headers=_EXPOSED,
        )
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    warm_up()
    with dispatching(app.state.store, app.state.settings):
        yield


def _serve_openapi(app: FastAPI, settings: Settings) -> None:
    """FastAPI's own route would build the document on the event loop, and encode it every time."""

    @cache
    def document(version: str) -> bytes:
        described = describe_api(app, with_keys=bool(settings.api_keys))
        return encode(document_3_0(described) if version == "3.0" else described)

    async def openapi(request: Request) -> Response:
        version = query_of(request, "version", "f").get("version", "3.1")
        if version not in _OPENAPI_VERSIONS:
            raise InputError(unknown_name("version", version, _OPENAPI_VERSIONS), "version")
        return Response(await asyncio.to_thread(document, version), media_type="application/json")

    app.router.routes[:] = [r for r in app.routes if getattr(r, "path", "") != "/openapi.json"]
    app.add_route("/openapi.json", openapi, include_in_schema=False)


async def _no_route(request: Request, _: Exception) -> Response:
    """The router's own refusals, as problems."""
    path = request.scope["path"]
    bare = {"type": "http", "path": path, "headers": [], "app": request.app}
    allowed = [
        method
        for method in _METHODS
        if any(r.matches(bare | {"method": method})[0] is Match.FULL for r in request.app.routes)
    ]
    if allowed and request.method not in allowed:
        return error_response(MethodNotAllowedError(request.method, allowed))
    known = [*(f"/v1/{name}" for name in ANALYSES), *_OTHER_PATHS]
    guess = "".join(f" Did you mean {near!r}?" for near in get_close_matches(path[:80], known, 1))
    return error_response(
        NotFoundError(f"There is nothing at {quoted(path)}.{guess} /docs lists the routes.")
    )

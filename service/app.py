"""The ASGI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from difflib import get_close_matches
from functools import cache

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.routing import Match

from schemas.base import VERSION
from service.core.analyses import ANALYSES
from service.core.errors import MethodNotAllowedError, NotFoundError
from service.core.problems import error_response
from service.core.settings import Settings
from service.http import docs, explorer
from service.http.admission import Admission
from service.http.cors import Cors
from service.http.middleware import RequestMiddleware
from service.http.routes import analyses, catalogue, describe, jobs, operations, processes
from service.http.routes import series as files
from service.jobs.dispatcher import dispatching
from service.jobs.store import Store
from service.warmup import warm_up
from solvers.core.errors import quoted

_SUBMISSION_THREADS = 2
_METHODS = ("GET", "POST", "DELETE")
# How alike two paths must be, from 0 to 1, for one to be offered as what was meant.
_NEAR = 0.7
_OTHER_PATHS = ("/v1/models", "/v1/series", "/v1/at-age", "/jobs", "/processes", "/health", "/docs")

_warm_up_once = cache(warm_up)


def create_app(settings: Settings) -> FastAPI:
    """Return the app, once the solvers are warm, so that a server that listens is ready."""
    _warm_up_once()
    app = FastAPI(
        title="Shoal",
        summary="Fishery population models: what a stock will do, and whether it holds.",
        version=VERSION,
        lifespan=_lifespan,
        openapi_url=None,
        redirect_slashes=False,
        # Even unused, OpenTelemetry is looked for at every request.
        telemetry={"tracing": False, "metrics": False, "logs": False},
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={HTTPException: _no_route},
    )
    app.state.settings = settings
    app.state.store = Store(settings)
    app.state.admission = Admission(settings, settings.concurrency)
    # A queue of their own, so that jobs are still taken when the service is full.
    app.state.submissions = Admission(settings, _SUBMISSION_THREADS)
    analysis_routes = analyses.routes()
    app.router.routes += analysis_routes
    for part in (describe, catalogue, files, jobs, processes, operations, docs, explorer):
        app.include_router(part.router)
    app.add_middleware(RequestMiddleware, settings, analysis_routes)
    if settings.cors_origins:
        app.add_middleware(Cors, settings.cors_origins)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    with dispatching(app.state.store, app.state.settings):
        yield


async def _no_route(request: Request, refusal: HTTPException) -> Response:
    """Return the router's own refusal as a problem."""
    if refusal.status_code == 405:
        return error_response(MethodNotAllowedError(request.method, _methods_for(request)))
    path = request.scope["path"]
    known = [*(f"/v1/{name}" for name in ANALYSES), *_OTHER_PATHS]
    nearest = get_close_matches(path[:80], known, 1, _NEAR)
    guess = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return error_response(
        NotFoundError(f"There is nothing at {quoted(path)}.{guess} /docs lists the routes.")
    )


def _methods_for(request: Request) -> list[str]:
    """Return all the methods at the path. The router names only those of its first route."""
    scope = {"type": "http", "path": request.scope["path"], "headers": [], "app": request.app}
    matched = [
        method
        for method in _METHODS
        if any(r.matches(scope | {"method": method})[0] is Match.FULL for r in request.app.routes)
    ]
    return [*matched, "HEAD"] if "GET" in matched else matched

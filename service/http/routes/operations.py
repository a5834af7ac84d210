"""GET /health and GET /metrics."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from schemas.base import VERSION, Schema
from service.core.errors import StoreError
from service.core.metrics import exposition
from service.http.routes.replies import json_response

router = APIRouter(tags=["Operations"])


class Health(Schema):
    status: Literal["ready"]
    version: str


@router.get("/health", response_model=Health, summary="Whether the service is ready")
async def health() -> Response:
    """The service listens only once it can answer every route, so any answer means ready."""
    return json_response({"status": "ready", "version": VERSION})


@router.get("/metrics", response_class=PlainTextResponse, summary="Metrics for Prometheus")
def metrics(request: Request) -> Response:
    try:
        jobs = request.app.state.store.counts()
    except StoreError:
        jobs = {}
    return Response(exposition(jobs), media_type="text/plain; version=0.0.4")

"""GET /health and GET /metrics."""

from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from schemas.base import VERSION, Schema
from service.encoding import encode
from service.metrics import exposition

router = APIRouter(tags=["Operations"])


class Health(Schema):
    status: Literal["ready"]
    version: str


@router.head("/health", include_in_schema=False)
@router.get("/health", response_model=Health, summary="Whether the service is ready")
async def health() -> Response:
    """The service listens only once every kernel is compiled, so any answer means ready."""
    return Response(encode({"status": "ready", "version": VERSION}), media_type="application/json")


@router.get("/metrics", response_class=PlainTextResponse, summary="Metrics for Prometheus")
def metrics(request: Request) -> Response:
    return Response(exposition(dict), media_type="text/plain; version=0.0.4")

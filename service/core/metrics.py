"""Prometheus metrics, summed over the server's workers."""

import os
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
    multiprocess,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})

_OWN = CollectorRegistry()
ProcessCollector(registry=_OWN)
_REQUESTS = Counter(
    "shoal_http_requests", "Requests answered.", ["method", "route", "status"], registry=_OWN
)
_DURATIONS = Histogram(
    "shoal_http_request_duration_seconds",
    "Time from a request's first byte to its answer's last.",
    ["route"],
    buckets=(0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60),
    registry=_OWN,
)
ADMITTED = Gauge(
    "shoal_computations",
    "Requests that are computing on a thread, or waiting for one.",
    multiprocess_mode="livesum",
    registry=_OWN,
)


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    """Count a request by its route's template, so that clients cannot multiply the series."""
    counter, durations = _series(method if method in _METHODS else "other", route, status)
    counter.inc()
    durations.observe(seconds)


@cache
def _series(method: str, route: str, status: int) -> tuple[Counter, Histogram]:
    return _REQUESTS.labels(method, route, status), _DURATIONS.labels(route)


class _Jobs(Collector):
    def __init__(self, counts: Mapping[str, int]) -> None:
        self._counts = counts

    def collect(self) -> Iterator[GaugeMetricFamily]:
        family = GaugeMetricFamily("shoal_jobs", "Jobs in the store.", labels=["status"])
        for status, number in self._counts.items():
            family.add_metric([status], number)
        yield family


def exposition(jobs_by_status: Mapping[str, int]) -> bytes:
    """Return all the metrics in Prometheus's text format."""
    registry = CollectorRegistry()
    registry.register(_Jobs(jobs_by_status))
    if folder := os.environ.get("PROMETHEUS_MULTIPROC_DIR"):
        _forget_dead_workers(Path(folder))
        multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
        return generate_latest(registry)
    return generate_latest(_OWN) + generate_latest(registry)


def _forget_dead_workers(folder: Path) -> None:
    """Delete the gauges of dead workers, whose computations are gone. Their counts stand."""
    # Only there is signal 0 a harmless question.
    if os.name != "posix":
        return
    for file in folder.glob("gauge_live*.db"):
        try:
            os.kill(int(file.stem.rpartition("_")[2]), 0)
        except OSError:
            file.unlink(missing_ok=True)

"""Requests and helpers that the tests of the service share."""

import json
import math
import socket
import time
from contextlib import contextmanager

import httpx
import psutil
from fastapi.testclient import TestClient

from service.app import create_app
from service.core.settings import Settings
from tests.server import wait_for

AS_JOB = {"Prefer": "respond-async"}
DECAY = {"model": {"states": {"x": {"equation": "-x", "initial": 1}}}, "times": [0, 1]}
DECAYED = [1, math.exp(-1)]
_UNCERTAIN = {"r": {"distribution": "uniform", "low": 1.5, "high": 2.5}}
# A moment's work in several chunks, and minutes of it. No test may count on how long either takes.
ENSEMBLE = {"model": "reserve", "uncertain": _UNCERTAIN, "runs": 9000, "t_end": 10, "points": 3}
ENDLESS = ENSEMBLE | {"runs": 1_000_000, "t_end": 20_000}


@contextmanager
def app_client(folder, **settings):
    with TestClient(create_app(Settings(data_dir=folder, **settings))) as client:
        yield client


def connect(server, **options):
    return httpx.Client(base_url=server.url, **{"timeout": 60, "trust_env": False} | options)


def raw_connection(server):
    return socket.create_connection(("127.0.0.1", httpx.URL(server.url).port), 30)


def post_head(path, length):
    return f"POST {path} HTTP/1.1\r\nHost: shoal\r\nContent-Length: {length}\r\n\r\n".encode()


def problem(response, status):
    """The body of a response that must be an RFC 9457 problem with this status."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert body["status"] == status
    assert all(
        isinstance(body[field], str) and body[field] for field in ("type", "title", "detail")
    )
    assert ("errors" in body) == (status == 422)
    return body


def pointers(response):
    return [fault["pointer"] for fault in problem(response, 422)["errors"]]


def submit(client, analysis, request, **headers):
    """The job's path."""
    response = client.post(f"/v1/{analysis}", json=request, headers=AS_JOB | headers)
    assert response.status_code == 201, response.text
    return response.headers["location"]


def status_of(client, job):
    return client.get(job).json()["status"]


def ended(client, job):
    wait_for(lambda: status_of(client, job) not in ("accepted", "running"))
    return client.get(job).json()


def log_of(server):
    """Every whole line, each of which must be JSON."""
    return [json.loads(line) for line in server.log.read_text().split("\n")[:-1]]


def starts_of(server, job):
    """The log's entry for each time that the job started."""
    started = (entry for entry in log_of(server) if entry["message"] == "job started")
    return [entry for entry in started if job.endswith(entry["job_id"])]


def is_resting(pid):
    """Whether a process is gone, or next to idle for a moment."""
    try:
        process = psutil.Process(pid)
        before = sum(process.cpu_times()[:2])
        time.sleep(0.4)
        return sum(process.cpu_times()[:2]) - before < 0.035
    except psutil.NoSuchProcess:
        return True

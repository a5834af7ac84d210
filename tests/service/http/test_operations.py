import json
import select
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from prometheus_client.parser import text_string_to_metric_families

from service.http.body import BODIES_HELD
from tests.server import running_server, wait_for
from tests.service.support import (
    AS_JOB,
    DECAY,
    DECAYED,
    ENDLESS,
    ENSEMBLE,
    app_client,
    connect,
    is_resting,
    log_of,
    post_head,
    problem,
    raw_connection,
    submit,
)

ORIGIN = "https://portal.example"
LARGEST_BODY = 100_000
ONE, TWO = {"Authorization": "Bearer one"}, {"X-API-Key": "two"}


def metric(client, name, **labels):
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    settings = {"api_keys": "one,two", "cors_origins": ORIGIN, "job_workers": 0}
    with app_client(tmp_path_factory.mktemp("guarded"), **settings) as client:
        yield client


@pytest.fixture(scope="module")
def narrow():
    limits = {"SHOAL_CONCURRENCY": 1, "SHOAL_QUEUE_SIZE": 1, "SHOAL_MAX_BODY_BYTES": LARGEST_BODY}
    with running_server(**limits, SHOAL_JOB_WORKERS=0) as server:
        yield server


@pytest.mark.parametrize("path", ["/v1/models", "/jobs", "/processes", "/metrics", "/elsewhere"])
@pytest.mark.parametrize("headers", [{}, {"X-API-Key": "three"}, {"Authorization": "Basic one"}])
def test_without_a_key_there_is_no_answer(guarded, path, headers):
    response = guarded.get(path, headers=headers)
    problem(response, 401)
    assert response.headers["www-authenticate"] == "Bearer"


@pytest.mark.parametrize(
    "path", ["/", "/?f=html", "/health", "/docs", "/docs/assets/swagger-ui.css", "/openapi.json"]
)
def test_pages_and_health_need_no_key(guarded, path):
    assert guarded.get(path).status_code == 200


def test_each_key_sees_only_its_own_jobs(guarded):
    job = submit(guarded, "trajectory", DECAY, **ONE)
    for response in (
        guarded.get(job, headers=TWO),
        guarded.get(f"{job}/results", headers=TWO),
        guarded.delete(job, headers=TWO),
    ):
        assert problem(response, 404)["type"].endswith("no-such-job")
    assert guarded.get("/jobs", headers=TWO).json()["jobs"] == []
    [own] = guarded.get("/jobs", headers={"X-API-Key": "one"}).json()["jobs"]
    assert own["status"] == "accepted"


def test_only_the_listed_origins_may_call_from_a_browser(guarded, client):
    asked = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "prefer"}
    allowed = "access-control-allow-origin"
    assert (
        guarded.options("/v1/trajectory", headers=asked | {"Origin": ORIGIN}).headers[allowed]
        == ORIGIN
    )
    refused = guarded.get("/jobs", headers={"Origin": ORIGIN})
    assert (refused.status_code, refused.headers[allowed]) == (401, ORIGIN)
    assert "Location" in refused.headers["access-control-expose-headers"]
    stranger = guarded.options(
        "/v1/trajectory", headers=asked | {"Origin": "https://other.example"}
    )
    assert ORIGIN not in problem(stranger, 403)["detail"]
    assert allowed not in stranger.headers
    assert allowed not in client.get("/health", headers={"Origin": ORIGIN}).headers


@pytest.mark.parametrize(
    ("points", "accepted", "encoding"),
    [
        (5000, "br, gzip", "gzip"),
        (5000, "identity", None),
        (5000, "gzip;q=0", None),
        (5, "gzip", None),
    ],
)
def test_only_large_answers_are_compressed(client, points, accepted, encoding):
    request = {"model": "reserve", "points": points}
    response = client.post("/v1/trajectory", json=request, headers={"Accept-Encoding": accepted})
    assert response.headers.get("content-encoding") == encoding
    assert len(response.json()["time"]) == points


def test_a_request_is_logged_under_its_id(server):
    with connect(server) as client:
        given = client.get("/v1/models/none", headers={"X-Request-ID": "abc-1"})
        made = client.get("/health", headers={"X-Request-ID": 'not "plain"'}).headers[
            "x-request-id"
        ]
    assert given.headers["x-request-id"] == "abc-1"
    assert made.isalnum()
    wait_for(lambda: made in server.log.read_text())
    [entry] = [entry for entry in log_of(server) if entry.get("request_id") == "abc-1"]
    assert (entry["method"], entry["path"], entry["status"]) == ("GET", "/v1/models/none", 404)


def test_metrics_count_by_route_and_not_by_path(client):
    series = {"name": "shoal_http_requests_total", "route": "/jobs/{job_id}", "status": "404"}
    before = metric(client, **series)
    for path in ("/jobs/first-unknown", "/jobs/second-unknown", "/third-unknown"):
        client.get(path)
    assert metric(client, **series) == before + 2
    assert "-unknown" not in client.get("/metrics").text


def test_a_full_service_refuses_until_its_clients_leave(narrow):
    body = json.dumps(ENDLESS).encode()
    with connect(narrow) as client:
        with raw_connection(narrow) as computing, raw_connection(narrow) as waiting:
            for link in (computing, waiting):
                link.sendall(post_head("/v1/ensemble", len(body)) + body)
            wait_for(lambda: metric(client, "shoal_computations") == 2)
            refused = client.post("/v1/ensemble", json=ENSEMBLE)
            problem(refused, 503)
            assert int(refused.headers["retry-after"]) > 0
            assert client.get("/health").is_success
            assert client.post("/v1/trajectory", json={"model": "reserve"}).is_success
            assert client.post("/v1/ensemble", json=ENSEMBLE, headers=AS_JOB).status_code == 201
        wait_for(lambda: metric(client, "shoal_computations") == 0, 15)
        wait_for(lambda: is_resting(narrow.process.pid), 15)
        assert client.post("/v1/ensemble", json=ENSEMBLE).is_success


def test_the_deadline_stops_a_computation_and_a_body_that_never_comes():
    with running_server(SHOAL_REQUEST_SECONDS=1) as server, connect(server) as client:
        with raw_connection(server) as link:
            link.sendall(post_head("/v1/trajectory", 9) + b"{")
            late = client.post("/v1/ensemble", json=ENDLESS)
            assert link.recv(100).startswith(b"HTTP/1.1 408")
        assert "deadline of 1 s" in problem(late, 422)["detail"]
        wait_for(lambda: is_resting(server.process.pid), 15)


def test_large_bodies_in_hand_are_bounded(narrow):
    large = json.dumps(DECAY).ljust(LARGEST_BODY).encode()
    with connect(narrow) as client:
        with ExitStack() as stack:
            links = [stack.enter_context(raw_connection(narrow)) for _ in range(BODIES_HELD + 1)]
            for link in links:
                link.sendall(post_head("/v1/trajectory", len(large)) + large[:-1])
            answered, _, _ = select.select(links, [], [], 30)
            assert answered[0].recv(100).startswith(b"HTTP/1.1 503")
            assert client.post("/v1/trajectory", json={"model": "reserve"}).is_success
        wait_for(lambda: client.post("/v1/trajectory", content=large).is_success)


def test_shutdown_finishes_short_requests_and_turns_long_ones_away():
    with (
        running_server(SHOAL_SHUTDOWN_SECONDS=3) as server,
        connect(server) as client,
        ThreadPoolExecutor() as pool,
    ):
        long = pool.submit(client.post, "/v1/ensemble", json=ENDLESS)
        wait_for(lambda: metric(client, "shoal_computations") == 1)
        with raw_connection(server) as short:
            body = b'{"model": "reserve"}'
            head = f"POST /v1/trajectory HTTP/1.1\r\nContent-Length: {len(body)}\r\n"
            short.sendall(f"{head}Expect: 100-continue\r\n\r\n".encode())
            assert short.recv(100).startswith(b"HTTP/1.1 100")
            server.process.send_signal(signal.SIGTERM)
            wait_for(lambda: "Shutting down" in server.log.read_text())
            short.sendall(body)
            assert short.recv(100).startswith(b"HTTP/1.1 200")
        assert "stopping" in problem(long.result(), 503)["detail"]
        assert server.process.wait(20) == 0


def test_an_unusable_data_folder_stops_only_jobs(tmp_path):
    (blocker := tmp_path / "a file").touch()
    with app_client(blocker / "data") as client:
        answer = client.post("/v1/trajectory", json=DECAY).json()
        assert answer["states"]["x"] == pytest.approx(DECAYED)
        assert client.get("/metrics").is_success
        refused = client.post("/v1/trajectory", json=DECAY, headers=AS_JOB)
        assert "SHOAL_DATA_DIR" in problem(refused, 503)["detail"]
        blocker.unlink()
        submit(client, "trajectory", DECAY)

from types import SimpleNamespace

import pytest

from tests.server import wait_for
from tests.service.support import (
    AS_JOB,
    DECAY,
    DECAYED,
    ENDLESS,
    app_client,
    connect,
    ended,
    is_resting,
    pointers,
    problem,
    starts_of,
    submit,
)

OSCILLATOR = {
    "states": {
        "x": {"equation": "y", "initial": 1, "signed": True},
        "y": {"equation": "-x", "initial": 0, "signed": True},
    }
}


@pytest.fixture(scope="module")
def queued(tmp_path_factory):
    """A service that runs nothing, with its queue full. Gives the ids too, the newest first."""
    with app_client(tmp_path_factory.mktemp("queued"), job_workers=0, job_queue_size=5) as client:
        jobs = [submit(client, "trajectory", DECAY) for _ in range(4)]
        jobs.append(submit(client, "stability", {"model": "reserve"}))
        yield client, [job.removeprefix("/jobs/") for job in reversed(jobs)]


def listed(client, query):
    return [job["jobID"] for job in client.get(f"/jobs?{query}").json()["jobs"]]


@pytest.mark.parametrize("prefer", ["respond-async", "wait=5, Respond-Async"])
def test_a_job_is_accepted_and_gives_its_answer(client, prefer):
    accepted = client.post("/v1/trajectory", json=DECAY, headers={"Prefer": prefer})
    job = f"/jobs/{accepted.json()['jobID']}"
    assert (accepted.status_code, accepted.headers["location"]) == (201, job)
    assert accepted.headers["preference-applied"] == "respond-async"
    status = ended(client, job)
    assert (status["status"], status["progress"]) == ("successful", 100)
    assert status["created"] <= status["started"] <= status["finished"] < status["expires"]
    assert client.get(status["links"][1]["href"]).json()["states"]["x"] == pytest.approx(DECAYED)


def test_a_result_keeps_the_format_asked_for_and_can_take_another(client):
    job = client.post("/v1/trajectory?format=csv", json=DECAY, headers=AS_JOB).headers["location"]
    ended(client, job)
    assert (
        client.get(f"{job}/results").text
        == client.post("/v1/trajectory?format=csv", json=DECAY).text
    )
    assert client.get(f"{job}/results?format=json").json()["time"] == [0, 1]


@pytest.mark.parametrize(
    ("analysis", "fields", "at"),
    [
        ("trajectory", {"model": "reserv"}, "#/model"),
        ("trajectory", {"parameters": {"K": -1}}, "#/parameters/K"),
        ("trajectory", {"initial": {"whales": 1}}, "#/initial/whales"),
        ("ensemble", {"runs": 10**12}, "#/runs"),
    ],
)
def test_a_plainly_bad_request_never_becomes_a_job(client, analysis, fields, at):
    response = client.post(f"/v1/{analysis}", json={"model": "reserve"} | fields, headers=AS_JOB)
    assert pointers(response) == [at]


def test_a_job_may_do_more_than_a_request(client):
    client.delete(job := submit(client, "ensemble", ENDLESS | {"runs": 5_000_000}))
    assert problem(client.get(f"{job}/results"), 404)["type"].endswith("job-dismissed")


@pytest.mark.parametrize(
    ("analysis", "request_"),
    [("ensemble", ENDLESS | {"t_end": 2000}), ("trajectory", {"model": OSCILLATOR, "t_end": 1e7})],
)
def test_cancelling_stops_the_processor(server, analysis, request_):
    with connect(server) as client:
        # From here on the process is busy only with the job, and not with starting.
        ended(client, submit(client, "trajectory", DECAY))
        job = submit(client, analysis, request_)
        [start] = wait_for(lambda: starts_of(server, job))
        wait_for(lambda: not is_resting(start["job_pid"]))
        assert problem(client.get(f"{job}/results"), 404)["type"].endswith("/result-not-ready")
        assert client.delete(job).json()["status"] == "dismissed"
        wait_for(lambda: is_resting(start["job_pid"]), 15)
        assert client.get(job).json()["status"] == "dismissed"


def test_progress_rises(client):
    job = submit(client, "ensemble", ENDLESS | {"t_end": 200})
    first = wait_for(lambda: client.get(job).json()["progress"])
    wait_for(lambda: client.get(job).json()["progress"] > first)
    client.delete(job)
    assert 0 < first < 100


def test_a_job_has_a_deadline_and_then_expires(tmp_path, monkeypatch):
    clock = SimpleNamespace(time=lambda: 1e9)
    monkeypatch.setattr("service.jobs.store.time", clock)
    with app_client(tmp_path, job_seconds=0.2, job_retention_seconds=0.5) as client:
        job = submit(client, "ensemble", ENDLESS)
        assert ended(client, job)["status"] == "failed"
        assert "deadline of 0.2 s" in problem(client.get(f"{job}/results"), 422)["detail"]
        clock.time = lambda: 1e9 + 1
        assert problem(client.get(job), 404)["type"].endswith("/no-such-job")
        wait_for(lambda: not any(client.app.state.store.counts().values()))


def test_a_full_queue_says_when_to_come_back(queued):
    client, _ = queued
    refused = client.post("/v1/trajectory", json=DECAY, headers=AS_JOB)
    problem(refused, 503)
    assert "retry-after" in refused.headers


def test_pages_hold_each_job_once(queued):
    client, ids = queued
    pages, url = [], "/jobs?limit=2&status=accepted"
    while url:
        page = client.get(url).json()
        pages.append([job["jobID"] for job in page["jobs"]])
        url = next((link["href"] for link in page["links"] if link["rel"] == "next"), None)
    assert pages == [ids[:2], ids[2:4], ids[4:]]


def test_the_list_can_be_filtered(queued):
    client, ids = queued
    middle = client.get(f"/jobs/{ids[2]}").json()["created"]
    assert listed(client, "processID=stability") == ids[:1]
    assert listed(client, "processID=stability&processID=trajectory&type=process") == ids
    assert listed(client, "status=running,failed") == []
    assert listed(client, f"datetime={middle}") == ids[2:3]
    assert listed(client, f"datetime={middle}/..") == ids[:3]
    assert listed(client, f"datetime=/{middle}") == ids[2:]
    assert listed(client, "minDuration=0") == []


@pytest.mark.parametrize("field", ["limit=0", "datetime=today", "minDuration=nan", "stat=failed"])
def test_a_bad_filter_is_refused(client, field):
    assert pointers(client.get(f"/jobs?{field}")) == [f"#/{field.partition('=')[0]}"]

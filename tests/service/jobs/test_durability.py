"""Real servers, and real signals sent to the processes that they start."""

import os
import resource
import signal
from contextlib import closing, suppress

import psutil
import pytest

from service.core.settings import Settings
from service.http.keys import ANYONE
from service.jobs.store import MOST_CRASHES, Store
from tests.server import free_port, running_server, wait_for
from tests.service.support import (
    AS_JOB,
    DECAY,
    DECAYED,
    ENDLESS,
    ENSEMBLE,
    connect,
    ended,
    problem,
    starts_of,
    status_of,
    submit,
)
from tests.support import ask


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def nth_start(server, job, number):
    return wait_for(lambda: starts_of(server, job)[number:])[0]


def held(server, job):
    """Freeze a job's new process, which is still importing, so that the job stays running."""
    start = nth_start(server, job, 0)
    os.kill(start["job_pid"], signal.SIGSTOP)
    return start


def thaw(start):
    # The system hangs up on a frozen process whose group has lost its leader.
    with suppress(ProcessLookupError):
        os.kill(start["job_pid"], signal.SIGCONT)


@pytest.mark.parametrize("workers", [1, 2])
def test_accepted_jobs_survive_kill_9(tmp_path, workers):
    same = {"port": free_port(), "SHOAL_DATA_DIR": tmp_path}
    with running_server(workers, **same, SHOAL_JOB_WORKERS=1) as server, connect(server) as client:
        running = submit(client, "ensemble", ENSEMBLE)
        start = held(server, running)
        waiting = submit(client, "trajectory", DECAY)
        assert [status_of(client, job) for job in (running, waiting)] == ["running", "accepted"]
        children = psutil.Process(server.process.pid).children(recursive=True)
        server.process.kill()
        thaw(start)
        wait_for(lambda: all(map(has_ended, children)))
    with running_server(**same) as server, connect(server) as client:
        assert [ended(client, job)["status"] for job in (running, waiting)] == ["successful"] * 2
        assert client.get(f"{running}/results").json() == ask("ensemble", **ENSEMBLE)
        assert [len(starts_of(server, job)) for job in (running, waiting)] == [1, 1]


def test_another_worker_takes_over_from_a_killed_one():
    no_reuse = {"Connection": "close"}
    with running_server(workers=2) as server, connect(server, headers=no_reuse) as client:
        wait_for(lambda: server.log.read_text().count("startup complete") == 2)
        for _ in range(20):
            client.get("/conformance")
        assert 'route="/conformance",status="200"} 20.0' in client.get("/metrics").text
        job = submit(client, "ensemble", ENSEMBLE)
        start = held(server, job)
        os.kill(start["pid"], signal.SIGKILL)
        thaw(start)
        nth_start(server, job, 1)
        assert ended(client, job)["status"] == "successful"


def test_an_orderly_stop_puts_a_job_back_without_blame(tmp_path):
    with running_server(SHOAL_DATA_DIR=tmp_path) as server, connect(server) as client:
        job = submit(client, "ensemble", ENDLESS)
        process = psutil.Process(nth_start(server, job, 0)["job_pid"])
        server.process.terminate()
        assert server.process.wait(60) == 0
        assert has_ended(process)
    store = Store(Settings(data_dir=tmp_path))
    with closing(store.database):
        found = store.get(ANYONE, job.removeprefix("/jobs/"))
    assert (found.status, found.crashes) == ("accepted", 0)


def test_a_job_that_keeps_crashing_fails_alone(server):
    with connect(server) as client:
        poisonous, innocent = (
            submit(client, "ensemble", ENDLESS),
            submit(client, "ensemble", ENSEMBLE),
        )
        for start in [nth_start(server, job, 0) for job in (innocent, poisonous)]:
            os.kill(start["job_pid"], signal.SIGKILL)
        for crash in range(1, MOST_CRASHES):
            os.kill(nth_start(server, poisonous, crash)["job_pid"], signal.SIGKILL)
        assert ended(client, poisonous)["status"] == "failed"
        assert problem(client.get(f"{poisonous}/results"), 422)["type"].endswith("job-crashed")
        assert ended(client, innocent)["status"] == "successful"


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_full_disk_gives_clear_errors_and_passes():
    """A limit on the size of the server's files stands in for the disk."""
    with running_server(SHOAL_LOG_LEVEL="error") as server, connect(server) as client:
        kept = submit(client, "trajectory", DECAY)
        ended(client, kept)
        before = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (300_000, before[1]))
        large_result = submit(client, "trajectory", {"model": "reserve", "points": 50_000})
        assert "disk" in ended(client, large_result)["message"]
        problem(client.get(f"{large_result}/results"), 507)
        large_request = DECAY | {"times": list(range(90_000))}
        refused = client.post("/v1/trajectory", json=large_request, headers=AS_JOB)
        assert "SHOAL_DATA_DIR" in problem(refused, 507)["detail"]
        assert client.post("/v1/trajectory", json=DECAY).is_success
        assert client.get(f"{kept}/results").json()["states"]["x"] == pytest.approx(DECAYED)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, before)
        assert ended(client, submit(client, "trajectory", DECAY))["status"] == "successful"

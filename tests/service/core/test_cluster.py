"""A real Dask scheduler and workers on loopback."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from types import SimpleNamespace

import pytest
from distributed import Client

from service.core.analyses import ANALYSES
from service.core.cluster import Cluster
from service.core.errors import ClusterError
from service.core.execution import new_context
from service.core.settings import Settings
from solvers.core.context import ExecutionContext
from solvers.core.errors import InputError, StoppedError
from tests.server import free_port, running, wait_for
from tests.service.chunks import noise, note_and_square, refuse, spin_unless_first
from tests.service.relay import slow_relay
from tests.service.support import ENSEMBLE, app_client, ended, problem, submit
from tests.support import ROOT, ask

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
DATA = next(iter(ANALYSES["assessment"].request.examples.values()))["data"]
CHUNKED = {
    "ensemble": ENSEMBLE | {"noise": {"s": 0.2}, "seed": 3},
    "stability-map": {
        "model": "reserve",
        "x": {"parameter": "alpha1", "from": 0, "to": 150, "points": 70},
        "y": {"parameter": "alpha2", "from": 0, "to": 70, "points": 70},
    },
    "assessment": {"data": DATA, "bootstrap": 1100, "seed": 3},
}


@contextmanager
def dask(folder, *arguments):
    command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK]
    variables = os.environ | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(folder)}
    with running(command, env=variables, stderr=subprocess.DEVNULL) as process:
        yield process


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("dask"), free_port()
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        stack.enter_context(dask(folder, "scheduler", "--port", str(port)))

        def add_worker():
            return stack.enter_context(
                dask(folder, "worker", address, "--nthreads=1", "--no-nanny")
            )

        workers = [add_worker(), add_worker()]
        client = stack.enter_context(Client(address, timeout=60, set_as_default=False))
        client.wait_for_workers(2, timeout=60)
        runner = Cluster(address, timeout=20)
        stack.callback(runner.close)
        yield SimpleNamespace(
            address=address,
            port=port,
            runner=runner,
            client=client,
            workers=workers,
            add_worker=add_worker,
        )


def chunks_done(cluster):
    return sum(cluster.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def chunks_running(cluster):
    return sum(cluster.client.run(lambda dask_worker: dask_worker.state.executing_count).values())


@pytest.mark.parametrize("name", CHUNKED)
def test_the_cluster_gives_the_answer_that_one_machine_does(cluster, name):
    before = chunks_done(cluster)
    with ExecutionContext(cluster=cluster.runner).active():
        remote = ask(name, **CHUNKED[name])
    assert chunks_done(cluster) >= before + 2
    assert remote == ask(name, **CHUNKED[name])


def test_a_result_may_take_long_to_download(cluster):
    sizes = [600_000, 600_001]
    with slow_relay(cluster.port, bytes_per_second=1e6) as relay:
        runner = Cluster(f"tcp://127.0.0.1:{relay.port}", timeout=20)
        with closing(runner):
            results = list(ExecutionContext(seconds=60, cluster=runner).map_chunks(noise, sizes))
    assert results == list(map(noise, sizes))
    assert sum(sizes) < relay.bytes_returned < 1.5 * sum(sizes), "each comes once"


def test_an_ensembles_runs_stay_on_the_workers(cluster):
    request = ENSEMBLE | {"runs": 1000, "points": 201}
    with slow_relay(cluster.port, bytes_per_second=100e6 / 8) as relay:
        runner = Cluster(f"tcp://127.0.0.1:{relay.port}", timeout=20)
        with closing(runner), ExecutionContext(seconds=60, cluster=runner).active():
            remote = ask("ensemble", **request)
    assert remote == ask("ensemble", **request)
    every_run = 8 * 1000 * 201 * len(remote["mean"])
    assert relay.bytes_returned < every_run / 20


def test_one_computation_that_stops_spares_anothers_download(cluster):
    with slow_relay(cluster.port, bytes_per_second=2e6) as relay, ThreadPoolExecutor() as pool:
        runner = Cluster(f"tcp://127.0.0.1:{relay.port}", timeout=20)
        stopped, spared = (ExecutionContext(seconds=60, cluster=runner) for _ in range(2))
        with closing(runner):
            first, second = (
                pool.submit(list, context.map_chunks(noise, [500_000] * 3))
                for context in (stopped, spared)
            )
            wait_for(lambda: relay.bytes_returned > 100_000)
            stopped.stop("Enough.")
            assert second.result() == [noise(500_000)] * 3
            assert isinstance(first.exception(), StoppedError)


def test_results_come_in_order_with_few_chunks_in_flight(cluster, tmp_path):
    results = ExecutionContext(cluster=cluster.runner).map_chunks(
        partial(note_and_square, tmp_path), range(30)
    )
    first = next(results)
    wait_for(lambda: not any(cluster.client.processing().values()))
    assert len(list(tmp_path.iterdir())) < 10
    assert [first, *results] == [number**2 for number in range(30)]


def test_a_chunks_refusal_keeps_its_field(cluster):
    with pytest.raises(InputError) as caught:
        list(ExecutionContext(cluster=cluster.runner).map_chunks(refuse, [4, 5]))
    assert caught.value.path == ("runs", 4)


def test_stopping_reaches_the_chunks_that_are_running(cluster):
    context = ExecutionContext(cluster=cluster.runner)
    results = context.map_chunks(spin_unless_first, range(20))
    next(results)
    wait_for(lambda: chunks_running(cluster) > 0)
    context.stop("Enough.")
    with pytest.raises(StoppedError):
        next(results)
    wait_for(lambda: chunks_running(cluster) == 0)


def test_a_job_survives_a_worker_killed_in_its_midst(cluster, tmp_path):
    doomed = cluster.workers[0]
    [address] = [at for at, pid in cluster.client.run(os.getpid).items() if pid == doomed.pid]
    # Frozen, it keeps the chunks that it is given, so the job cannot end before it does.
    doomed.send_signal(signal.SIGSTOP)
    with app_client(tmp_path, scheduler=cluster.address) as client:
        job = submit(client, "ensemble", ENSEMBLE)
        wait_for(lambda: cluster.client.processing()[address])
        assert client.get(job).json()["status"] == "running"
        doomed.kill()
        assert ended(client, job)["status"] == "successful"
        assert client.get(f"{job}/results").json() == ask("ensemble", **ENSEMBLE)
    cluster.add_worker()


def test_a_scheduler_without_workers_and_then_a_lost_one_are_reported(tmp_path):
    port = free_port()
    runner = Cluster(f"tcp://127.0.0.1:{port}", timeout=0.5)

    def complaint():
        with pytest.raises(ClusterError) as caught:
            list(ExecutionContext(cluster=runner).map_chunks(abs, [1, 2]))
        return str(caught.value)

    with dask(tmp_path, "scheduler", "--port", str(port)) as scheduler:
        wait_for(lambda: "no workers" in complaint())
        scheduler.kill()
        assert "cannot be reached" in complaint()
    runner.close()


def test_an_unreachable_scheduler_stops_only_chunked_work(tmp_path):
    nowhere = f"tcp://127.0.0.1:{free_port()}"
    with app_client(tmp_path, scheduler=nowhere, scheduler_seconds=0.2) as client:
        assert nowhere in problem(client.post("/v1/ensemble", json=ENSEMBLE), 503)["detail"]
        assert client.post("/v1/stability", json={"model": "stage-delay"}).is_success


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    context = new_context(Settings(scheduler=f"tcp://127.0.0.1:{free_port()}"))
    with pytest.raises(ClusterError, match="`dask` extra"):
        list(context.map_chunks(abs, [1, 2]))

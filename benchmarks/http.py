"""The HTTP route's throughput, a new model's latency, memory and start-up. Needs `wrk`."""

import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import numpy as np
import psutil

from benchmarks.harness import report, running_server
from benchmarks.http_baseline import solve_reserve
from tests.server import free_port, running, wait_for

REQUEST = {"model": "reserve", "t_end": 200, "points": 201}
CONNECTIONS, ROUNDS = 16, 3
POSTED_MODELS = 1000
LIBRARIES = "import numba, pydantic_settings, rich.progress, symengine, typer"


@contextmanager
def baseline_server():
    port = free_port()
    command = [sys.executable, "-m", "uvicorn", "benchmarks.http_baseline:app", "--port", str(port)]
    url = f"http://127.0.0.1:{port}"

    def is_up():
        with suppress(httpx.TransportError):
            return httpx.post(f"{url}/empty", trust_env=False).is_success

    with running([*command, "--no-access-log", "--log-level", "warning"]):
        wait_for(is_up)
        yield url


def throughput(url, body):
    """Requests a second, over two seconds."""
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "post.lua")
        script.write_text(
            f'wrk.method = "POST"\nwrk.body = [[{json.dumps(body)}]]\n'
            'wrk.headers["Content-Type"] = "application/json"\n'
            'wrk.headers["Accept-Encoding"] = "gzip"\n'
        )
        command = ["wrk", "-t1", f"-c{CONNECTIONS}", "-d2s", "-s", script, url]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    time.sleep(0.5)  # a slow server is still at work on the requests that were left
    assert "Non-2xx" not in output, output
    return float(re.search(r"Requests/sec:\s+(\S+)", output)[1])


def request_of_equal_error(answer):
    """The baseline's request, at the loosest tolerance that is as accurate as this answer."""
    states = np.array(list(answer["states"].values()))
    problem = {"parameters": answer["parameters"], "start": states[:, 0].tolist()}
    problem |= {"t_end": REQUEST["t_end"], "points": REQUEST["points"]}
    exact = solve_reserve(**problem, rtol=1e-13, method="DOP853").y

    def error(values):
        return np.max(np.abs(values / exact - 1))

    for rtol in np.geomspace(1e-5, 1e-12, 29):
        if error(solve_reserve(**problem, rtol=rtol).y) <= error(states):
            report("largest relative error of both", error(states))
            return problem | {"rtol": rtol}
    raise AssertionError("solve_ivp did not reach the same accuracy")


def compare_throughput(client, url):
    theirs = request_of_equal_error(client.post("/v1/trajectory", json=REQUEST).json())
    with baseline_server() as baseline:
        loads = [
            (f"{url}/v1/trajectory", REQUEST),
            (f"{baseline}/empty", REQUEST),
            (f"{baseline}/solve", theirs),
            (f"{baseline}/tuned", theirs),
        ]
        # Taken in turn, so that a busy moment on the machine does not fall on one of them alone.
        rounds = [[throughput(*load) for load in loads] for _ in range(ROUNDS)]
    own, empty, scipy, tuned = np.max(rounds, axis=0)
    report("POST /v1/trajectory, reserve, with logs, metrics and limits on", own, "/s")
    report("an empty FastAPI route, with none of them", empty, "/s")
    report("FastAPI with solve_ivp", scipy, "/s")
    report("against the empty route", own / empty, "×", at_least=0.5)
    report("against FastAPI with solve_ivp", own / scipy, "×", at_least=40)
    report("against the same, tuned and blocking its event loop", own / tuned, "×")


def food_chain(number):
    """A three-state model whose equations differ from those of every other number."""
    half = 1 + number / POSTED_MODELS
    return {
        "states": {
            "x": {"equation": f"r*x*(1 - x/K) - a*x*y/({half} + x)", "initial": 2},
            "y": {"equation": f"a*x*y/({half} + x) - b*y*z/(1 + y) - d*y", "initial": 1},
            "z": {"equation": "b*y*z/(1 + y) - m*z", "initial": 0.5},
        },
        "parameters": {"r": 1, "K": 3, "a": 1, "b": 0.3, "d": 0.3, "m": 0.1},
    }


def post_new_models(client, process):
    seconds = []
    for number in range(POSTED_MODELS):
        started = time.perf_counter()
        client.post("/v1/trajectory", json={"model": food_chain(number)}).raise_for_status()
        seconds.append(time.perf_counter() - started)
    report("a new three-state model, median", 1000 * statistics.median(seconds), "ms", at_most=25)
    memory = psutil.Process(process.pid).memory_info().rss / 1e6
    report(f"the worker after {POSTED_MODELS:,} distinct models", memory, "MB", at_most=350)


def seconds_of(*arguments, **environment):
    """How long Python takes with these arguments."""
    started = time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    return time.perf_counter() - started


def time_starts():
    run = "-c", "from service.cli import main; main()", "run"
    for analysis in ("trajectory", "stability"):
        command = *run, analysis, "--model", "reserve"
        with tempfile.TemporaryDirectory() as empty:
            cold = seconds_of(*command, SHOAL_CACHE_DIR=empty)
            warm = min(seconds_of(*command, SHOAL_CACHE_DIR=empty) for _ in range(ROUNDS))
        libraries = min(seconds_of("-c", LIBRARIES) for _ in range(ROUNDS))
        report(f"shoal run {analysis}, cold", cold, "s", at_most=15)
        report("the same, warm", warm, "s", at_most=1.25)
        report("the same, over importing its libraries alone", warm / libraries, "×")
    with tempfile.TemporaryDirectory() as empty:
        started = time.perf_counter()
        with running_server(SHOAL_CACHE_DIR=empty):
            report("ready on a cold start", time.perf_counter() - started, "s")


def main() -> None:
    time_starts()
    seconds_of("-m", "service.warmup")
    started = time.perf_counter()
    with running_server() as server:
        report("ready on a warm start", time.perf_counter() - started, "s", at_most=3)
        with httpx.Client(base_url=server.url, trust_env=False) as client:
            if shutil.which("wrk"):
                compare_throughput(client, server.url)
            else:
                print("  Throughput was not measured: install wrk.")
            post_new_models(client, server.process)


if __name__ == "__main__":
    main()

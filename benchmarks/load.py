"""Small, heavy and malformed requests, jobs and unruly clients, all at once.

python -m benchmarks.load [SECONDS]
"""

import itertools
import json
import random
import socket
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import numpy as np
import psutil

from benchmarks.harness import report, running_server
from benchmarks.http import food_chain
from service.core.analyses import ANALYSES
from tests.server import wait_for

SECONDS = 120
AS_JOB = {"Prefer": "respond-async"}
EXAMPLES = [
    (name, body) for name, row in ANALYSES.items() for body in row.request.examples.values()
]
ENSEMBLE = {
    "model": "reserve",
    "runs": 10_000,
    "uncertain": {"r": {"distribution": "uniform", "low": 1.5, "high": 2.5}},
}
MALFORMED = [
    b"",
    b'{"model": "reserve"',
    b"[" * 5000,
    b"\xff\xfe\x00",
    b'{"model": "reserv"}',
    b'{"model": "reserve", "parameters": {"K": -1, "r": "fast"}}',
    b'{"model": "reserve", "t_end": 1e999}',
    b'{"model": {"states": {"x": {"equation": "x +* 2"}}}}',
    b" " * (17 * 2**20),
]
# Near the largest body: countless lists, and a million faults.
BLOATED = [
    b"[" + b"[]," * 5_500_000 + b"[]]",
    b'{"model": "reserve", "times": [' + b"null," * 3_000_000 + b"0]}",
]
# A plain request's largest answer, and a job's.
LARGEST = {"model": "reserve", "points": 140_000}
LARGEST_JOB = {
    "model": {
        "states": {
            f"x{n}": {"equation": f"x{n}*(1 - x{n}) + 0.1*(x{(n + 1) % 19} - x{n})", "initial": 0.5}
            for n in range(19)
        }
    },
    "t_end": 10,
    "points": 1_000_000,
}
UNRULY_CLIENTS = 20


def large_model(number):
    """A model of 100 states with 45 terms each, near the limit on size."""
    terms = [[f"exp({k + n / 100}*x{(n + k) % 100})" for k in range(1, 46)] for n in range(100)]
    equations = [f"{number} - x{n} + " + " + ".join(row) for n, row in enumerate(terms)]
    return {"states": {f"x{n}": {"equation": text} for n, text in enumerate(equations)}}


class Load:
    """Each method that takes a client sends one request of its kind."""

    def __init__(self, server, seconds, largest):
        self.server = server
        self.largest = largest
        self.end = time.monotonic() + seconds
        self.jobs = []
        self.new_models = itertools.count()

    def repeat(self, send, pause, seed):
        choose, statuses = random.Random(seed).choice, Counter()
        with httpx.Client(base_url=self.server.url, timeout=120, trust_env=False) as client:
            while time.monotonic() < self.end:
                statuses[send.__name__, send(client, choose).status_code] += 1
                time.sleep(pause)
        return statuses

    def small(self, client, choose):
        model = choose(["reserve", "pond", "stage-delay", "age-structured", "toxic-predator-prey"])
        return client.post(f"/v1/{choose(['trajectory', 'stability'])}", json={"model": model})

    def posted(self, client, choose):
        return client.post("/v1/trajectory", json={"model": food_chain(next(self.new_models))})

    def heavy(self, client, choose):
        long_run = {"model": "reserve", "points": 50_000}
        name, body = choose([("ensemble", ENSEMBLE), ("trajectory", long_run), choose(EXAMPLES)])
        return client.post(f"/v1/{name}", json=body)

    def malformed(self, client, choose):
        return client.post(f"/v1/{choose(list(ANALYSES))}", content=choose(MALFORMED))

    def compiling(self, client, choose):
        request = {"model": large_model(next(self.new_models)), "t_end": 1e-90, "points": 2}
        return client.post("/v1/trajectory", json=request)

    def bloated(self, client, choose):
        return client.post(f"/v1/{choose(list(ANALYSES))}", content=choose(BLOATED))

    def largest_job(self, client, choose):
        query = choose(["format=vega-lite", "format=png", "format=csv", "format=json"])
        with client.stream("GET", f"{self.largest}/results?{query}") as response:
            for _ in response.iter_raw():
                pass
        return response

    def unruly(self, stack):
        """Open connections that never read their answer, and others that never end their head."""
        body = json.dumps(LARGEST).encode()
        head = b"POST /v1/trajectory HTTP/1.1\r\nContent-Length: %d\r\n" % len(body)
        address = ("127.0.0.1", httpx.URL(self.server.url).port)
        for sent in [head, head + b"\r\n" + body] * UNRULY_CLIENTS:
            stack.enter_context(socket.create_connection(address)).sendall(sent)

    def job(self, client, choose):
        name, body = choose([("ensemble", ENSEMBLE), choose(EXAMPLES)])
        response = client.post(f"/v1/{name}", json=body, headers=AS_JOB)
        if response.status_code == 201:
            self.jobs.append(response.headers["location"])
        return response

    def run(self):
        """The count of each status for each kind of request."""
        clients = [(self.small, 0.005)] * 2 + [(self.heavy, 0.05)] * 3
        clients += [(self.posted, 0.05), (self.malformed, 0.05), (self.job, 1)]
        clients += [(self.compiling, 5), (self.bloated, 1), (self.largest_job, 5)]
        with ExitStack() as links, ThreadPoolExecutor(len(clients)) as pool:
            self.unruly(links)
            runs = [pool.submit(self.repeat, *client, seed) for seed, client in enumerate(clients)]
        return sum((run.result() for run in runs), Counter())

    def lost_jobs(self):
        with httpx.Client(base_url=self.server.url, trust_env=False) as client:
            wait_for(lambda: not client.get("/jobs?status=accepted,running").json()["jobs"], 600)
            return sum(not client.get(f"{job}/results").is_success for job in self.jobs)


def finished_job(server, request):
    """The path of a trajectory's job, once it has ended."""
    with httpx.Client(base_url=server.url, timeout=120, trust_env=False) as client:
        job = client.post("/v1/trajectory", json=request, headers=AS_JOB).headers["location"]
        wait_for(lambda: client.get(job).json()["status"] not in ("accepted", "running"), 600)
    return job


def watch(url, pid, seconds):
    """The times that /health takes, and the worker's memory in MB."""
    waits, memory, end = [], [], time.monotonic() + seconds
    with httpx.Client(base_url=url, trust_env=False) as client:
        while time.monotonic() < end:
            waits.append(client.get("/health").raise_for_status().elapsed.total_seconds())
            memory.append(psutil.Process(pid).memory_info().rss / 1e6)
            time.sleep(0.05)
    return waits, memory


def main(seconds=SECONDS) -> None:
    # The watcher has its own process, so that it times the server and not the other clients.
    with running_server() as server, ProcessPoolExecutor(1) as watcher:
        largest = finished_job(server, LARGEST_JOB)
        watched = watcher.submit(watch, server.url, server.process.pid, seconds)
        load = Load(server, seconds, largest)
        statuses = load.run()
        waits, memory = watched.result()
        lost = load.lost_jobs()
    for (kind, status), count in sorted(statuses.items()):
        report(f"{kind} requests answered with {status}, in {seconds:g} s", count)
    failed = sum(count for (_, status), count in statuses.items() if status == 500)
    report("answers with status 500", failed, at_most=0)
    report(f"jobs without a result, of {len(load.jobs)}", lost, at_most=0)
    slowest = 1000 * np.percentile(waits, 99)
    report("/health at the 99th percentile", slowest, "ms", at_most=100)
    # Caches fill in the first half. Work in hand makes the peaks, and a leak would lift the lows.
    *_, third, fourth = (np.percentile(part, 10) for part in np.array_split(memory, 4))
    report("the worker's memory at its peak", max(memory), "MB", at_most=1000)
    report("its low mark in the last quarter", fourth, "MB")
    report("against the quarter before", fourth / third, "×", at_most=1.05)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))

"""Small, heavy and malformed requests and jobs, all at once.

python -m benchmarks.load [SECONDS]
"""

import itertools
import random
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import numpy as np
import psutil

from benchmarks.harness import report, running_server
from benchmarks.http import food_chain
from service.analyses import ANALYSES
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


class Load:
    """Each method that takes a client sends one request of its kind."""

    def __init__(self, server, seconds):
        self.server = server
        self.end = time.monotonic() + seconds
        self.statuses = Counter()
        self.jobs = []
        self.health_seconds = []
        self.memory = []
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

    def job(self, client, choose):
        name, body = choose([("ensemble", ENSEMBLE), choose(EXAMPLES)])
        response = client.post(f"/v1/{name}", json=body, headers=AS_JOB)
        if response.status_code == 201:
            self.jobs.append(response.headers["location"])
        return response

    def health(self, client, choose):
        response = client.get("/health")
        self.health_seconds.append(response.elapsed.total_seconds())
        with suppress(psutil.Error):
            self.memory.append(psutil.Process(self.server.process.pid).memory_info().rss / 1e6)
        return response

    def run(self):
        clients = [(self.small, 0.005)] * 2 + [(self.heavy, 0.05)] * 3
        clients += [(self.posted, 0.05), (self.malformed, 0.05), (self.job, 1), (self.health, 0.05)]
        with ThreadPoolExecutor(len(clients)) as pool:
            runs = [pool.submit(self.repeat, *client, seed) for seed, client in enumerate(clients)]
        self.statuses = sum((run.result() for run in runs), Counter())

    def lost_jobs(self):
        with httpx.Client(base_url=self.server.url, trust_env=False) as client:
            wait_for(lambda: not client.get("/jobs?status=accepted,running").json()["jobs"], 600)
            return sum(not client.get(f"{job}/results").is_success for job in self.jobs)


def main(seconds=SECONDS) -> None:
    with running_server() as server:
        load = Load(server, seconds)
        load.run()
        lost = load.lost_jobs()
    for (kind, status), count in sorted(load.statuses.items()):
        report(f"{kind} requests answered with {status}, in {seconds:g} s", count)
    failed = sum(count for (_, status), count in load.statuses.items() if status == 500)
    report("answers with status 500", failed, at_most=0)
    report(f"jobs without a result, of {len(load.jobs)}", lost, at_most=0)
    slowest = 1000 * np.percentile(load.health_seconds, 99)
    report("/health at the 99th percentile", slowest, "ms", at_most=100)
    # Caches fill and libraries load in the first half.
    *_, third, fourth = map(np.median, np.array_split(load.memory, 4))
    report("the worker's memory in the last quarter", fourth, "MB")
    report("against the quarter before", fourth / third, "×", at_most=1.05)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))

"""Ensembles over HTTP: against a loop of solve_ivp, and from ten thousand to a million runs."""

import resource
import time

import httpx
import numpy as np

from benchmarks.harness import best_time, report, running_server
from benchmarks.peers import loosest
from benchmarks.peers.cases import SETTLING
from benchmarks.peers.of_scipy import ivp

REQUEST = {
    "model": "reserve",
    "t_end": 200,
    "points": 201,
    "uncertain": {"r": {"distribution": "uniform", "low": 1.9, "high": 2.3}},
    "thresholds": {"fish_open": 10},
}


def main() -> None:
    with (
        running_server(SHOAL_REQUEST_SECONDS="600") as server,
        httpx.Client(base_url=server.url, timeout=600, trust_env=False) as client,
    ):

        def post(**fields):
            return client.post("/v1/ensemble", json=REQUEST | fields).raise_for_status().json()

        middle = post(runs=16, uncertain={})["quantiles"]
        states = np.array([middle[name]["0.5"] for name in ("fish_open", "fish_reserve", "birds")])
        exact = SETTLING.exact()
        error = np.max(np.abs(states.T / exact - 1))
        solve, _ = loosest(lambda tol: ivp(SETTLING, "RK45", tol), exact, error)
        loop = 10_000 * best_time(solve, 2)
        seconds = {10_000: best_time(lambda: post(runs=10_000), 3)}
        for runs in (100_000, 1_000_000):
            started = time.perf_counter()
            answer = post(runs=runs)
            seconds[runs] = time.perf_counter() - started
    report(f"10,000 solves by solve_ivp RK45 at error {error:.0e}, scaled from its best", loop, "s")
    for runs, taken in seconds.items():
        report(f"{runs:,} runs, with outputs, bands, risk and catch", taken, "s")
    report("10,000 runs against that loop", loop / seconds[10_000], "×", at_least=250)
    report(
        "time for each run, at 1e6 over that at 1e4",
        seconds[1_000_000] / seconds[10_000] / 100,
        "×",
        at_most=1.25,
    )
    report("bound on the quantiles' rank error at 1e6", answer["quantile_error"])
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3
    report("the server's peak memory", peak, "MB", at_most=1000)

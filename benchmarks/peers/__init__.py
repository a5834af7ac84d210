"""Shoal's engine beside its peers, at equal achieved error. Ratios above 1 favour Shoal.

Each configuration gets the loosest tolerance at which it meets the case's error. Compiling and
setting up are not timed for anyone.
"""

import importlib
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from benchmarks.harness import best_time, report
from benchmarks.peers import age_map
from benchmarks.peers.cases import CYCLING, SETTLING, StageDelay
from benchmarks.peers.stiff import Robertson
from solvers.core.context import usable_cores

PEERS = {"Shoal": "shoal", "SciPy": "scipy", "CyRK": "cyrk", "heyoka": "heyoka"}
PEERS |= {"libRoadRunner": "roadrunner", "jitcdde": "jitcdde"}
TOLERANCES = 10.0 ** -np.arange(4, 13.5, 0.25)
RUNS, CHUNK, CHECKED_RUNS, ROUNDS = 10_000, 400, 16, 3


def configurations(kind, case):
    """By label, a function from a tolerance to a solver."""
    found = {}
    for peer, module_name in PEERS.items():
        try:
            module = importlib.import_module(f"benchmarks.peers.of_{module_name}")
        except ImportError as error:
            print(f"  {peer} is left out: {error}")
            continue
        for name, make in getattr(module, kind, lambda case: {})(case).items():
            found[f"{peer} {name}".strip()] = make
    return found


def loosest(make, exact, allowed, *arguments):
    """The first solver that is accurate enough, and its error."""
    error = np.inf
    for tolerance in TOLERANCES:
        # A tolerance far looser than the last error calls for cannot pass either.
        if error > 100 * allowed and np.isfinite(error):
            error /= 3
            continue
        solve = make(tolerance)
        error = np.max(np.abs(np.asarray(solve(*arguments)) / exact - 1))
        if error <= allowed:
            return solve, error
    return None, error


def compare(title, case, solvers, seconds):
    """Print each one's time over Shoal's, and return those ratios."""
    print(f" {case.name}, {title}, error ≤ {case.error:g}")
    for label in [label for label, (solve, _) in solvers.items() if solve is None]:
        print(f"  {label} did not reach that error")
        del solvers[label]
    # Taken in turn, so that a busy moment on the machine does not fall on one of them alone.
    rounds = [[best_time(solve, seconds) for solve, _ in solvers.values()] for _ in range(ROUNDS)]
    times = dict(zip(solvers, np.min(rounds, axis=0), strict=True))
    for label, time in times.items():
        report(
            f"{label}: {time * 1e3:.4g} ms, error {solvers[label][1]:.1e}",
            time / times["Shoal"],
            "×",
        )
    return {label: time / times["Shoal"] for label, time in times.items() if label != "Shoal"}


def single_solves(case, makers):
    exact = case.exact()
    solvers = {label: loosest(make, exact, case.error) for label, make in makers.items()}
    return compare("one solve", case, solvers, 0.15)


def many_solves(case, pool):
    rates = case.values[0] * np.random.default_rng(0).uniform(0.9, 1.1, RUNS)
    exact = np.array([case.exact(rate) for rate in rates[:CHECKED_RUNS]])

    def run_all(solve):
        return [states[0, -1, 0] for states in pool.map(solve, np.split(rates, RUNS // CHUNK))]

    quickest = {}
    for label, make in configurations("many", case).items():
        solve, error = loosest(make, exact, case.error, rates[:CHECKED_RUNS])
        seconds = best_time(partial(solve, rates[:CHECKED_RUNS]), 0.1) if solve else np.inf
        # Only each peer's best configuration goes on to the full count.
        peer = label.split()[0]
        if seconds < quickest.get(peer, (np.inf,))[0]:
            quickest[peer] = seconds, label, (partial(run_all, solve), error)
    solvers = {label: solver for _, label, solver in quickest.values()}
    return compare(f"{RUNS:,} runs on {usable_cores()} threads", case, solvers, 0.0)


def main() -> None:
    for case in (SETTLING, CYCLING):
        ratios = single_solves(case, configurations("single", case))
        if case is SETTLING:
            report("against solve_ivp RK45", ratios["SciPy solve_ivp RK45"], "×", at_least=200)
        report("against the fastest peer", min(ratios.values()), "×", at_least=1)
    with ThreadPoolExecutor(usable_cores()) as pool:
        for case in (SETTLING, CYCLING):
            if ratios := many_solves(case, pool):
                report("against the fastest peer", min(ratios.values()), "×", at_least=2)
    delayed, stiff = StageDelay(), Robertson()
    single_solves(stiff, stiff.configurations())
    if ratios := single_solves(delayed, configurations("delay", delayed)):
        report("against jitcdde", ratios["jitcdde"], "×", at_least=20)
    age_map.compare()

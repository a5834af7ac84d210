"""The 50-class map. No peer iterates maps, so the yardsticks are loops written for it alone."""

import numba
import numpy as np
from numpy.testing import assert_allclose

from benchmarks.harness import best_time, report
from benchmarks.peers.cases import TIMES
from solvers.catalog import built_in
from solvers.model.scenario import Scenario
from solvers.simulate.simulator import RunSpec, Simulator

CLASSES = 50
FECUNDITY = np.array([0, 1, *[10.0] * (CLASSES - 2)])
HARVEST = np.array([0, *(0.5 * 0.001 ** np.arange(CLASSES - 2))])


def iterate(start):
    ages = np.empty((len(TIMES), CLASSES))
    ages[0] = start
    for year in range(1, len(TIMES)):
        last = ages[year - 1]
        eggs = FECUNDITY @ last
        ages[year, 0] = 0.9 * eggs * np.exp(-0.001 * eggs)
        ages[year, 1:] = 0.6 * last[:-1] - HARVEST * last[1:]
    return ages


def compare():
    print(f" age-structured, {CLASSES} classes, {len(TIMES) - 1} years")
    simulator = Simulator(
        Scenario.of(built_in("age-structured", {"classes": CLASSES})), RunSpec(TIMES)
    )
    batch = simulator.batch()
    own = best_time(lambda: simulator.run(batch))
    report("Shoal, with its three outputs", own * 1e6, "µs")
    for name, loop in (("a NumPy loop", iterate), ("that loop under numba", numba.njit(iterate))):
        assert_allclose(simulator.run(batch).samples[0, :CLASSES].T, loop(batch.starts[0]), 1e-9)
        seconds = best_time(lambda loop=loop: loop(batch.starts[0]))
        report(f"{name}: {seconds * 1e6:,.0f} µs", seconds / own, "×")

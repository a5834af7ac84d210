"""Shoal's engine, asked for what the peers give: the states alone."""

from dataclasses import replace

import numpy as np

from benchmarks.peers.cases import TIMES
from solvers.catalog import built_in
from solvers.model.scenario import Scenario
from solvers.simulate.bundle import Bundler
from solvers.simulate.simulator import RunSpec, Simulator


def simulator(model_id, changes, rtol, options=None):
    bare = replace(built_in(model_id, options), outputs={}, fleets={}, assumptions=())
    return Simulator(Scenario.of(bare, changes), RunSpec(TIMES, rtol=rtol))


def _once(prepared):
    batch = prepared.batch()
    return lambda: prepared.run(batch).samples[0].T


def single(case):
    return {"": lambda tol: _once(simulator("reserve", case.changes, tol))}


def delay(case):
    return {"": lambda tol: _once(simulator("stage-delay", {"tau": case.tau}, tol))}


def many(case):
    def make(tol):
        prepared = simulator("reserve", case.changes, tol)
        bundler = Bundler(prepared, ["r"])

        def solve(rates):
            parameters = np.tile(prepared.scenario.parameters, (len(rates), 1))
            parameters[:, 0] = rates
            return bundler.run(prepared.batch(parameters)).samples.swapaxes(1, 2)

        return solve

    return {"": make}

"""A stock's state-space model: its parameters, their priors and its marginal likelihood."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solvers.catalog.surplus_production import msy_points
from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.core.lazy import cached_property
from solvers.inference.assessment.core import laplace
from solvers.inference.assessment.core.density import (
    CATCH_SD,
    INDICES,
    MSY,
    PROCESS_SD,
    RATE,
    SHAPE,
    WALK_SD,
    Layout,
    Order,
    Workspace,
)
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.distributions import Distribution, Lognormal

# The yearly map cannot tell error in the catch from process error, so it is fixed, as in JABBA.
YEARLY_CATCH_SD = 0.1
# SPiCT's prior on the first ln F and ln(B / K), which leaves them all but free.
VAGUE_STATE = Lognormal(math.exp(-0.2234), 10.0)
# Where searches start: r, the mean B / K while observed, and MSY over the mean catch.
_STARTS = ((0.4, 0.5, 1.3), (0.15, 0.7, 2.0), (0.8, 0.25, 1.5), (0.8, 0.8, 3.0))
_FIRST_SD = 0.2
# Where the model can match some values exactly, the likelihood grows without end as the errors
# vanish. A search stops at this process error, below which rounding hides the mode.
_LEAST_PROCESS_SD = 1e-5
# The step of central differences in the prior, as for the likelihood.
_DIFFERENCE = 1e-5


class Evaluation(NamedTuple):
    """The model at one set of parameters, with the states at their mode."""

    values: Floats
    # Of the data alone, and with the priors.
    nll: float
    objective: float
    states: Floats
    # In the free parameters: the objective's gradient, and the mode's, indexed [parameter, state].
    gradient: Floats
    tangents: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class StateSpaceModel:
    """Its parameters are MSY, r and q K in place of r, K and q, which lie along a curved ridge."""

    data: StockData
    # None is the yearly map.
    steps_per_year: int | None
    # None if it is estimated.
    m: float | None
    priors: Mapping[str, Distribution]
    # Whether q has a uniform prior, in place of ln q.
    uniform_catchability: bool = False
    # Added, as a variance, to the stated error of every index value.
    error_floor: float = 0.0

    @cached_property
    def unit(self) -> float:
        """The catch that counts as 1."""
        return float(self.data.catch.max())

    @cached_property
    def free(self) -> Ints:
        """The places of the parameters that are estimated."""
        fixed = [] if self.steps_per_year else [WALK_SD, CATCH_SD]
        fixed += [] if self.m is None else [SHAPE]
        return np.setdiff1d(np.arange(INDICES + 2 * len(self.data.indices)), fixed)

    @cached_property
    def status_node(self) -> int:
        """The last node of the last year, at which the status is taken."""
        return len(self.data.years) * (self.steps_per_year or 1) - 1

    @cached_property
    def layout(self) -> Layout:
        data, steps = self.data, self.steps_per_year or 1
        indices = data.indices.values()
        nodes = np.minimum(data.index_times * steps, self.status_node).astype(np.int64)
        on_states = {0: self.priors["initial_depletion"].as_lognormal()}
        if self.steps_per_year:
            on_states[1] = VAGUE_STATE
        if "final_depletion" in self.priors:
            on_states[2 * self.status_node] = self.priors["final_depletion"].as_lognormal()
        stated = np.concatenate([index.errors for index in indices])
        return Layout(
            continuous=self.steps_per_year is not None,
            steps=steps,
            catch=data.catch / self.unit,
            node=nodes,
            share=data.index_times * steps - nodes,
            owner=np.repeat(np.arange(len(indices)), [len(index.years) for index in indices]),
            log_value=np.log(np.concatenate([index.values for index in indices])),
            stated_variance=stated**2 + self.error_floor**2,
            prior_state=np.array(list(on_states)),
            prior_mean=np.log([prior.median for prior in on_states.values()]),
            prior_sd=np.array([prior.sigma for prior in on_states.values()], float),
        )

    @cached_property
    def work(self) -> Workspace:
        """The kernels' scratch space, so one model serves one thread."""
        size, steps = 2 * (self.status_node + 2), self.layout.steps
        return Workspace(
            precision=np.zeros(len(self.layout.node)),
            parts=np.zeros(2 * steps),
            gradient=np.zeros(size),
            hessian=np.zeros((size, max(3, 2 * steps))),
            step=np.zeros(size),
            trial=np.zeros(size),
        )

    def with_earlier(self, data: StockData) -> "StateSpaceModel":
        """Return the model of a peel. It has the same priors, but none on its last year."""
        kept = {name: prior for name, prior in self.priors.items() if name != "final_depletion"}
        return replace(self, data=data, priors=kept)

    def logarithms(self, values: Floats) -> dict[str, Floats]:
        """Return the log of each named parameter, for each row of values. "m" is ln(1 + m)."""
        log_msy, log_rate = values[:, MSY] + math.log(self.unit), values[:, RATE]
        ones = np.ones(len(values))
        msy_per_capacity = msy_points(ones, ones, np.expm1(values[:, SHAPE]))["msy"]
        return {
            "msy": log_msy,
            "r": log_rate,
            "K": log_msy - log_rate - np.log(msy_per_capacity),
            "m": values[:, SHAPE],
            "process_sd": values[:, PROCESS_SD],
            "index_sd": values[:, INDICES + 1 :: 2],
            "index_over_process_sd": values[:, INDICES + 1 :: 2] - values[:, PROCESS_SD, None],
            "catch_over_f_sd": values[:, CATCH_SD] - values[:, WALK_SD],
        }

    def log_catchability(self, values: Floats) -> Floats:
        """Return ln q, indexed [row, index]."""
        return values[:, INDICES::2] - self.logarithms(values)["K"][:, None]

    def log_prior(self, values: Floats) -> Floats:
        """Return the parameters' log prior density, for each row of values."""
        total = np.zeros(len(values))
        for name, logs in self.logarithms(values).items():
            if name in self.priors:
                total += self.priors[name].log_density(logs).reshape(len(values), -1).sum(axis=1)
        if self.uniform_catchability:
            total += self.log_catchability(values).sum(axis=1)
        return total

    def starts(self) -> list[Floats]:
        """Return scattered parameters from which to search."""
        layout, starts = self.layout, []
        levels = np.bincount(layout.owner, layout.log_value) / np.bincount(layout.owner)
        for rate, depletion, yield_ratio in _STARTS:
            values = np.full(INDICES + 2 * len(levels), math.log(_FIRST_SD))
            values[MSY], values[RATE] = math.log(yield_ratio * layout.catch.mean()), math.log(rate)
            values[SHAPE] = math.log1p(1 if self.m is None else self.m)
            values[CATCH_SD] = math.log(YEARLY_CATCH_SD)
            values[INDICES::2] = levels - math.log(depletion)
            starts.append(values)
        return starts

    def guess_states(self, values: Floats) -> Floats:
        """Return states that follow the indices and the catch."""
        layout, nodes = self.layout, np.arange(self.status_node + 2)
        order = np.argsort(layout.node + layout.share)
        seen = layout.log_value - values[INDICES::2][layout.owner]
        states = np.zeros((len(nodes), 2))
        states[:, 0] = np.interp(nodes, (layout.node + layout.share)[order], seen[order])
        if layout.continuous:
            fished = np.flatnonzero(layout.catch)
            log_catch = np.log(self.data.catch[fished])
            states[:, 1] = np.interp(nodes / layout.steps, fished + 0.5, log_catch)
            states[:, 1] -= self.logarithms(values[None])["K"] + states[:, 0]
        return states.ravel()

    def evaluate(self, values: Floats, guess: Floats, below: float = math.inf) -> Evaluation | None:
        """Return the model at these values, or None unless its objective is `below` a ceiling."""
        current_context().check()
        if "process_sd" not in self.priors and values[PROCESS_SD] < math.log(_LEAST_PROCESS_SD):
            return None
        states, shifts = guess.copy(), _DIFFERENCE * np.eye(len(values))[self.free]
        nll = laplace.marginal_nll(self.layout, values, states, self.work)
        with np.errstate(all="ignore"):
            prior = self.log_prior(np.vstack([values, values + shifts, values - shifts]))
        if not (np.isfinite(prior).all() and nll - prior[0] < below):
            return None
        gradient, tangents = laplace.marginal_gradient(
            self.layout, values, self.free, states, self.work.hessian.copy(), self.work
        )
        above, under = prior[1:].reshape(2, -1)
        gradient -= (above - under) / (2 * _DIFFERENCE)
        if not np.isfinite(gradient).all():
            return None
        return Evaluation(values, nll, nll - float(prior[0]), states, gradient, tangents)

    def covariance_with(self, at: Evaluation, combinations: Floats, order: Order) -> Floats:
        """Return the covariance of linear combinations of the states, given the parameters."""
        from scipy.linalg import solveh_banded

        laplace.fill_hessian(self.layout, at.values, at.states, self.work, order)
        solved = solveh_banded(self.work.hessian.T, combinations.T, lower=True)
        covariance: Floats = combinations @ solved
        return covariance

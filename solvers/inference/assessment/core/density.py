"""The joint density of a stock's states and its data, with derivatives in the states.

Each node has two states, side by side so that the Hessian is a band: x = ln(B / K), and f. With
growth per head G = r (1 − e^(m x)) / m, there are two transitions.

In continuous time, as in SPiCT, nodes lie h years apart and f = ln F:

    x' ~ N(x + h (G − F − σ² / 2), h σ²),  f' ~ N(f, h σ_f²),  ln C ~ N(ln Σ h F B, σ_c²).

In the yearly map, as in JABBA, f is the log of the true catch over the recorded one:

    x' ~ N(x + ln(1 + G − C e^f / B), σ²),  f ~ N(0, σ_c²).
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.jit import inlined, inner

# The places of the parameters, all logarithms. SHAPE is ln(1 + m). From INDICES on, each index has
# two: ln(q K), and its error.
MSY, RATE, SHAPE, PROCESS_SD, WALK_SD, CATCH_SD, INDICES = range(7)
# How much `joint` computes: the value alone, or also the gradient and one of two Hessians.
# As plain integers, each would get a compiled copy of its own.
Order = np.int64
VALUE, GAUSS_NEWTON, EXACT = map(Order, range(3))
# A catch cannot exceed the stock. Where it would leave under this share, the logarithm gives way
# to its tangent and a steep penalty begins, so that a search can find its way back.
LEAST_LEFT, PENALTY_WIDTH = 0.05, 0.02
# A shape that no float can tell from Fox's, and that is safe to divide by.
FOX_SHAPE = 1e-100
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


class Layout(NamedTuple):
    """A stock's data, placed on the nodes."""

    continuous: bool
    steps: int
    # In units of the largest. A year of 0 is closed to fishing, and has no catch to explain.
    catch: Floats
    # For each index value: the node before it, how far it is towards the next, and its index.
    node: Ints
    share: Floats
    owner: Ints
    log_value: Floats
    stated_variance: Floats
    # Normal priors on single states.
    prior_state: Ints
    prior_mean: Floats
    prior_sd: Floats


class Workspace(NamedTuple):
    # 1 / variance, for each index value.
    precision: Floats
    # Each node's part in one year's catch.
    parts: Floats
    gradient: Floats
    hessian: Floats
    step: Floats
    trial: Floats


@inner
def prepare(data: Layout, values: Floats, work: Workspace) -> float:
    """Return the density's normalising terms, and set the indices' precisions for `joint`."""
    years = len(data.catch)
    nodes = years * data.steps
    total: float = nodes * values[PROCESS_SD]
    if data.continuous:
        total += nodes * (values[WALK_SD] - math.log(data.steps) + 2 * _LOG_ROOT_TWO_PI)
        for catch in data.catch:
            total += (values[CATCH_SD] + _LOG_ROOT_TWO_PI) * (catch > 0)
    else:
        total += years * _LOG_ROOT_TWO_PI + (years + 1) * (values[CATCH_SD] + _LOG_ROOT_TWO_PI)
    for sd in data.prior_sd:
        total += math.log(sd) + _LOG_ROOT_TWO_PI
    variance = log_sd = 0.0
    for k in range(len(data.node)):
        # Most values share the variance of the one before, and logarithms are dear.
        same = k > 0 and data.owner[k] == data.owner[k - 1]
        if not (same and data.stated_variance[k] == data.stated_variance[k - 1]):
            own = math.exp(2 * values[INDICES + 2 * data.owner[k] + 1])
            variance = own + data.stated_variance[k]
            log_sd = math.log(variance) / 2
        work.precision[k] = 1 / variance
        total += log_sd + _LOG_ROOT_TWO_PI
    return float(total)


@inner
def joint(data: Layout, values: Floats, states: Floats, work: Workspace, order: Order) -> float:
    """Return the negative log density, less the terms of `prepare`."""
    if order != VALUE:
        for row in range(len(states)):
            work.gradient[row] = 0.0
            for k in range(work.hessian.shape[1]):
                work.hessian[row, k] = 0.0
    log_shape = values[SHAPE] if values[SHAPE] != 0 else FOX_SHAPE
    m = math.expm1(log_shape)
    log_capacity = values[MSY] - values[RATE] + (1 + m) * log_shape / m
    if data.continuous:
        total = _continuous_steps(data, values, m, states, work, order)
        total += _catches(data, values[CATCH_SD], log_capacity, states, work, order)
    else:
        total = _yearly_steps(data, values, m, log_capacity, states, work, order)
    for k in range(len(data.node)):
        at, share = 2 * data.node[k], data.share[k]
        level = (1 - share) * states[at] + share * states[at + 2]
        error = level + values[INDICES + 2 * data.owner[k]] - data.log_value[k]
        total += _square(work, order, at, error, work.precision[k], (1 - share, 0.0, share))
    for k in range(len(data.prior_state)):
        at = data.prior_state[k]
        total += _single(work, order, at, states[at] - data.prior_mean[k], data.prior_sd[k] ** -2)
    return total


@inlined
def _single(work: Workspace, order: Order, at: int, error: float, precision: float) -> float:
    """Return ½ precision · error², and add its derivatives, for an error in one state."""
    if order != VALUE:
        work.gradient[at] += precision * error
        work.hessian[at, 0] += precision
    return precision * error * error / 2


@inlined
def _square(
    work: Workspace,
    order: Order,
    at: int,
    error: float,
    precision: float,
    slopes: tuple[float, float, float],
) -> float:
    """Return the same for an error with these slopes in three successive states."""
    if order != VALUE:
        for j in range(3):
            weighted = precision * slopes[j]
            work.gradient[at + j] += weighted * error
            for k in range(j, 3):
                work.hessian[at + j, k - j] += weighted * slopes[k]
    return precision * error * error / 2


@inner
def _continuous_steps(
    data: Layout, values: Floats, m: float, states: Floats, work: Workspace, order: Order
) -> float:
    h, r = 1 / data.steps, math.exp(values[RATE])
    variance = math.exp(2 * values[PROCESS_SD])
    precision, walk_precision = 1 / (h * variance), math.exp(-2 * values[WALK_SD]) / h
    total = 0.0
    for node in range(len(data.catch) * data.steps):
        at = 2 * node
        excess = math.expm1(m * states[at])
        fishing = h * math.exp(states[at + 1]) if data.catch[node // data.steps] > 0 else 0.0
        error = states[at + 2] - states[at] + h * (r * excess / m + variance / 2) + fishing
        crowding = h * r * (1 + excess)
        total += _square(work, order, at, error, precision, (crowding - 1, fishing, 1.0))
        if order == EXACT:
            work.hessian[at, 0] += precision * error * m * crowding
            work.hessian[at + 1, 0] += precision * error * fishing
        change = states[at + 3] - states[at + 1]
        total += _square(work, order, at + 1, change, walk_precision, (-1.0, 0.0, 1.0))
    return total


@inner
def _catches(
    data: Layout, log_sd: float, log_capacity: float, states: Floats, work: Workspace, order: Order
) -> float:
    precision, count, total = math.exp(-2 * log_sd), 2 * data.steps, 0.0
    for year in range(len(data.catch)):
        if data.catch[year] == 0:
            continue
        first, caught = year * count, 0.0
        for j in range(0, count, 2):
            part = math.exp(states[first + j] + states[first + j + 1])
            work.parts[j] = work.parts[j + 1] = part
            caught += part
        error = log_capacity + math.log(caught / data.steps / data.catch[year])
        total += precision * error * error / 2
        if order == VALUE:
            continue
        curvature = error if order == EXACT else 0.0
        for j in range(count):
            weighted = precision * work.parts[j] / caught
            work.gradient[first + j] += weighted * error
            outer = weighted * (1 - curvature) / caught
            for k in range(count - j):
                work.hessian[first + j, k] += outer * work.parts[j + k]
            work.hessian[first + j, 0] += weighted * curvature
            if j % 2 == 0:
                work.hessian[first + j, 1] += weighted * curvature
    return total


@inner
def _yearly_steps(
    data: Layout,
    values: Floats,
    m: float,
    log_capacity: float,
    states: Floats,
    work: Workspace,
    order: Order,
) -> float:
    r, precision = math.exp(values[RATE]), math.exp(-2 * values[PROCESS_SD])
    catch_precision = math.exp(-2 * values[CATCH_SD])
    total = _single(work, order, len(states) - 1, states[-1], catch_precision)
    for year in range(len(data.catch)):
        at = 2 * year
        total += _single(work, order, at + 1, states[at + 1], catch_precision)
        share = math.exp(states[at])
        excess = share - 1 if m == 1 else math.expm1(m * states[at])
        taken = data.catch[year] * math.exp(states[at + 1] - log_capacity) / share
        left, crowding = 1 - r * excess / m - taken, r * (1 + excess)
        # The derivatives of `left` in x and f.
        by_x, by_f = taken - crowding, -taken
        held = max(left, LEAST_LEFT)
        slope = 1 / held
        error = states[at + 2] - states[at] - math.log(held) - (left - held) * slope
        total += _square(work, order, at, error, precision, (-1 - slope * by_x, -slope * by_f, 1.0))
        # The first derivative of the year's terms in `left`, and what is missing of the second.
        pull, bend = -precision * error * slope, precision * error * slope * slope
        if left < LEAST_LEFT:
            total += _square(work, order, at, left - held, PENALTY_WIDTH**-2, (by_x, by_f, 0.0))
            pull, bend = pull + (left - held) / PENALTY_WIDTH**2, 0.0
        if order == EXACT:
            work.hessian[at, 0] += bend * by_x * by_x - pull * (m * crowding + taken)
            work.hessian[at, 1] += bend * by_x * by_f + pull * taken
            work.hessian[at + 1, 0] += bend * by_f * by_f - pull * taken
    return total

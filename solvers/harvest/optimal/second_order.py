"""Whether a steady state that meets Pontryagin's conditions is a maximum.

Perturb the free efforts by exp((δ/2 + iω)t), which discounting just offsets. To second order the
present value then changes by Π(ω) = V* H'' V, where V is the response of the states, their delayed
values and the efforts. At a maximum Π is nowhere positive. This is the Π test of periodic control,
and it serves where Legendre's does not: for effort that enters linearly, for delays and for maps.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import symengine as se

from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.harvest.fishery import RARE
from solvers.harvest.optimal.pontryagin import Conditions, StationaryPoint
from solvers.model.calculus import nonzero_derivatives
from solvers.model.functions import Expr
from solvers.model.native import CompiledFunction, compile_function


@dataclass(frozen=True)
class _Tolerances:
    positive: float = 1e-6  # of the terms that cancel in Π: well above the error of the point
    frequencies: int = 160  # trades a narrow resonance against one small solve each
    slowest: float = 1e-3  # of the model's slowest rate, below which Π is that of a lasting shift
    fastest: float = 30  # times its fastest rate, above which the states hardly respond
    plateau: float = 0.9  # with this share of its peak left at the fastest, Π has no best period
    shift: float = 1e-9  # of the slowest frequency: an undiscounted fold is exactly singular
    least_scale: float = 1e-150  # for an effort with no curvature; its square does not underflow


_TOL = _Tolerances()
_ARRAYS_HELD = 8  # for each frequency, each the size of a Jacobian


def pi_test(conditions: Conditions, point: StationaryPoint) -> float | None:
    """Return the period of the oscillation in effort that gains most, or None at a maximum.

    An infinite period means that a lasting shift gains too, and zero that faster is always better.
    """
    fishery, discount, size = conditions.fishery, conditions.discount, len(point.state)
    free = np.flatnonzero(conditions.free(point))
    # A binding tax or a kink restricts the oscillations allowed, so a gain would prove nothing.
    if not len(free) or point.multipliers.any() or conditions.contacts:
        return None
    sizes = np.where(fishery.compiled.signed, fishery.sizes, point.state)
    units = np.r_[fishery.with_efforts(sizes, fishery.effort_scales), fishery.effort_scales]
    hessian, term_magnitude = _hessian(conditions, point, units[conditions.sources])
    present = np.flatnonzero(~fishery.absent(point.state))
    jacobian = conditions.jacobian(conditions.inputs(point))[present]
    jacobian = np.nan_to_num(jacobian, posinf=0, neginf=0)
    jacobian *= units[conditions.sources] / units[present, None]
    placement = np.eye(len(units))[conditions.sources]

    frequencies, gains = _frequencies(jacobian, discount.discrete), list[float]()
    exponents = discount.force / 2 + 1j * frequencies + _TOL.shift * frequencies[1]
    for rows in fishery.steady.batches(len(frequencies), copies=_ARRAYS_HELD):
        current_context().check()
        exponent = exponents[rows, None, None]
        lagged = placement * np.exp(-exponent * conditions.lags[:, None])
        system = jacobian @ lagged
        growth = np.exp(exponent) if discount.discrete else exponent
        transfer = np.linalg.solve(
            growth * np.eye(len(present)) - system[..., present], system[..., size + free]
        )
        response = lagged[..., present] @ transfer + lagged[..., size + free]
        magnitude = (np.abs(response) * (term_magnitude @ np.abs(response))).sum(1, keepdims=True)
        response /= np.sqrt(magnitude) + _TOL.least_scale
        gains += np.linalg.eigvalsh(response.conj().mT @ hessian @ response).max(axis=1).tolist()
    if max(gains) <= _TOL.positive:
        return None
    if gains[0] > _TOL.positive:
        return math.inf
    if not discount.discrete and gains[-1] > _TOL.plateau * max(gains):
        return 0.0
    return 2 * math.pi / float(frequencies[np.argmax(gains)])


def _hessian(
    conditions: Conditions, point: StationaryPoint, units: Floats
) -> tuple[Floats, Floats]:
    """Return H'' in these units, and the same with its terms' absolute values."""
    inputs, slots = conditions.inputs(point), conditions.slots
    products, terms, columns = _hessian_products(
        conditions.fishery.compiled.symbols, tuple(conditions.terms), tuple(slots.tolist())
    )
    # At exactly zero, a fractional power would put 0 × ∞ into the products of every direction.
    inputs[slots] = np.where(inputs[slots] == 0, RARE, inputs[slots])
    values = products(np.hstack([np.tile(inputs, (len(slots), 1)), np.diag(units)]))
    weighted = np.nan_to_num(values, posinf=0, neginf=0) * conditions.coefficients(point)[terms]
    by_column = np.diag(units)[columns]
    net, gross = weighted @ by_column, np.abs(weighted) @ by_column
    return (net + net.T) / 2, (gross + gross.T) / 2


@lru_cache(maxsize=48)
def _hessian_products(
    symbols: tuple[Expr, ...], exprs: tuple[Expr, ...], slots: tuple[int, ...]
) -> tuple[CompiledFunction, Ints, Ints]:
    """Return a function of the inputs and a direction v, and each of its values' row and column.

    The values are d/dε J(x + εv) at ε = 0, for the expressions' Jacobian J. These grow in number
    as J does, whereas recruitment alone would fill the Hessian of a model with many ages.
    """
    variables, step = [symbols[slot] for slot in slots], se.Symbol("step")
    direction = [se.Symbol(f"direction{slot}") for slot in slots]
    moved = {x: x + step * v for x, v in zip(variables, direction, strict=True)}
    products = {}
    # One at a time, so that the limit on size refuses no model whose Jacobian has passed it.
    for place, entry in nonzero_derivatives(exprs, variables).items():
        for derivative in nonzero_derivatives([entry.xreplace(moved)], [step]).values():
            products[place] = derivative.xreplace({step: se.Integer(0)})
    rows, columns = np.array(list(products), np.int64).reshape(-1, 2).T
    return compile_function((*symbols, *direction), tuple(products.values())), rows, columns


def _frequencies(jacobian: Floats, discrete: bool) -> Floats:
    """Return the angular frequencies to test, from zero up."""
    if discrete:
        return np.linspace(0, np.pi, _TOL.frequencies)
    rates = np.abs(jacobian).sum(axis=1)
    rates = rates[rates > 0] if rates.any() else np.ones(1)
    ends = _TOL.slowest * rates.min(), _TOL.fastest * rates.max()
    return np.append(0, np.geomspace(*ends, _TOL.frequencies))

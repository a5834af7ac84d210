"""The textbook tests of stability, worked out for one equilibrium. The eigenvalues decide."""

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.results import NullableFloat, NullableMatrix, Result
from solvers.equilibria.result import Stability
from solvers.equilibria.system import SteadyState

# The polynomial's coefficients lose their accuracy past this degree.
_HIGHEST_DEGREE = 30


class Condition(Result):
    condition: str
    value: NullableFloat
    holds: bool


class DelayedJacobian(Result):
    lag: float
    jacobian: NullableMatrix


class Criteria(Result):
    jacobian: NullableMatrix
    """J, by the present states, in their order."""
    delayed_jacobians: list[DelayedJacobian]
    """J1, J2, …, by the delayed states."""
    characteristic_equation: str
    characteristic_polynomial: list[NullableFloat] | None
    """1, a1, …, an, from the highest power down. Null for a delay equation or past degree 30."""
    routh_hurwitz: list[Condition] | None
    jury: list[Condition] | None
    global_result: str | None
    """What is proved beyond local stability, if anything."""


def evaluate_criteria(
    steady: SteadyState,
    partials: Floats,
    parameters: Floats,
    stability: Stability,
    global_result: str | None,
) -> Criteria:
    """Return the Jacobians, the characteristic equation, and Routh-Hurwitz or Jury conditions."""
    compiled, size = steady.compiled, steady.size
    by_lag = {0.0: partials[:, :size].copy()}
    for delay, lag in enumerate(compiled.lags(parameters).tolist()):
        matrix = by_lag.setdefault(lag, np.zeros((size, size)))
        matrix[:, compiled.delayed_states[delay]] += partials[:, size + delay]
    jacobian = by_lag.pop(0.0)
    delayed = [DelayedJacobian(lag=lag, jacobian=matrix) for lag, matrix in sorted(by_lag.items())]
    factor = "λ^−{:g}" if compiled.model.discrete else "exp(−{:g}λ)"
    terms = "".join(f" − J{i + 1} {factor.format(d.lag)}" for i, d in enumerate(delayed))
    equation, polynomial, hurwitz, jury = f"det(λI − J{terms}) = 0", None, None, None
    has_polynomial = compiled.model.discrete or not delayed
    if has_polynomial and 0 < len(stability.eigenvalues) <= _HIGHEST_DEGREE:
        polynomial = _expand(stability)
        equation = _written(polynomial)
        if compiled.model.discrete:
            jury = _jury(polynomial)
        else:
            hurwitz = _routh_hurwitz(polynomial)
    return Criteria(
        jacobian=jacobian,
        delayed_jacobians=delayed,
        characteristic_equation=equation,
        characteristic_polynomial=polynomial,
        routh_hurwitz=hurwitz,
        jury=jury,
        global_result=global_result,
    )


def _expand(stability: Stability) -> list[float]:
    """Return the coefficients of Π (λ − root). At these sizes `np.poly` is many times slower."""
    coefficients: list[complex] = [1]
    for eigenvalue in stability.eigenvalues:
        root = complex(eigenvalue.re, eigenvalue.im)
        shifted = zip([*coefficients, 0], [0, *coefficients], strict=True)
        coefficients = [high - root * low for high, low in shifted]
    return [float(coefficient.real) for coefficient in coefficients]


def _written(polynomial: list[float]) -> str:
    """Return the characteristic equation as text."""
    powers = ["", "λ", *(f"λ^{power}" for power in range(2, len(polynomial)))][::-1]
    terms = [
        f" {'−' if value < 0 else '+'} {abs(value):.6g}{power}"
        for value, power in zip(polynomial[1:], powers[1:], strict=True)
        if value
    ]
    return f"{powers[0]}{''.join(terms)} = 0"


def _positive(name: str, value: float) -> Condition:
    return Condition(condition=f"{name} > 0", value=value, holds=value > 0)


def _routh_hurwitz(polynomial: list[float]) -> list[Condition]:
    """Return the conditions on λⁿ + a1 λⁿ⁻¹ + … + an: each leading Hurwitz minor is positive."""
    degree = len(polynomial) - 1
    places = 2 * np.arange(1, degree + 1) - np.arange(1, degree + 1)[:, None]
    # The zeros serve the places past an and, as negative indices, those before a0.
    padded = np.array(polynomial + [0.0] * (2 * degree))
    hurwitz = padded[places]
    names = {1: "a1", 2: "a1·a2 − a3"}
    with np.errstate(all="ignore"):
        minors = {order: np.linalg.det(hurwitz[:order, :order]) for order in range(1, degree)}
    values = {names.get(k, f"Hurwitz minor {k}"): float(minor) for k, minor in minors.items()}
    values[f"a{degree}"] = polynomial[-1]
    return [_positive(name, value) for name, value in values.items()]


def _jury(polynomial: list[float]) -> list[Condition]:
    """Return Jury's conditions: P(1) and ±P(−1) are positive, and each row's ratio is below 1."""
    at_one = sum(polynomial)
    at_minus_one = sum(polynomial[::2]) - sum(polynomial[1::2])
    conditions = [_positive("P(1)", at_one), _positive("(−1)ⁿ P(−1)", at_minus_one)]
    row = polynomial
    for number in range(1, len(polynomial) - 1):
        ratio = row[-1] / row[0] if row[0] else float("inf")
        conditions.append(
            Condition(
                condition=f"|last / first| < 1 in row {number}",
                value=abs(ratio),
                holds=abs(ratio) < 1,
            )
        )
        if not abs(ratio) < 1:
            break
        row = [a - ratio * b for a, b in zip(row[:-1], row[:0:-1], strict=True)]
    return conditions

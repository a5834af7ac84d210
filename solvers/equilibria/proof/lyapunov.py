"""Proves verdicts by the inertia theorem, for every Jacobian D = ∂F/∂x in an interval matrix.

Suppose that P is symmetric and Q = −(DᵀP + PD) is positive definite, where a map, whose own
Jacobian is I + D, also takes DᵀPD from Q. Then the equilibrium is stable if P is positive definite,
and unstable if P has a negative eigenvalue. P is only a guess: the proof is in checking it.
"""

import numpy as np

from solvers.core.arrays import Bools, Floats
from solvers.core.jit import kernel
from solvers.core.linalg import solve_each
from solvers.equilibria.proof.intervals import ZERO, Intervals, add, multiply, negate, subtract
from solvers.equilibria.proof.matrices import add_product, sign_of_pivots

# Growth is proved to pass this share of an unstable margin, so that a neutral mode beside the
# growing one does no harm. No round share would do: another mode might grow at just that rate.
_SHIFT = 0.381966
# Newton's method for the matrix sign converges quadratically, so this change leaves only roundoff.
_SIGN_STEPS, _SIGN_CHANGE = 60, 1e-7
# Each round of balancing about halves the decades between the sizes of a row and its column.
_BALANCING_ROUNDS = 30
# An indefinite P may have a zero pivot. It stays indefinite if its diagonal rises by this share.
_RAISE = 1e-9


def prove_verdicts(jacobians: Intervals, margins: Floats, discrete: bool) -> Bools:
    """Return whether each equilibrium is proved stable if its margin is negative, or unstable."""
    identity = np.eye(jacobians.shape[-1])
    shifts = _SHIFT * np.maximum(margins, 0)
    # A map's multipliers are divided by 1 + shift, or by a rounding less.
    dampings = 1 / (1 + shifts * discrete)
    with np.errstate(all="ignore"):
        middles = (jacobians.real + jacobians.imag) / 2 - shifts[:, None, None] * identity
        scales = _balancing(middles) * dampings[:, None, None]
        middles *= scales
        if discrete:
            # The Cayley transform has the same Lyapunov functions in continuous time.
            middles = solve_each(middles + 2 * identity, middles)
        forms = _lyapunov_matrices(middles)
    usable = np.isfinite(forms + scales).all(axis=(1, 2)) & (scales > 0).all(axis=(1, 2))
    raised = _RAISE * (margins > 0)[:, None] * np.abs(forms).max(axis=2)
    room = np.empty((4, *identity.shape), complex)
    proved = np.zeros(len(margins), bool)
    for row in np.flatnonzero(usable):
        sign = _inertia(
            jacobians[row], shifts[row], scales[row], forms[row], raised[row], discrete, room
        )
        proved[row] = sign * margins[row] < 0
    return proved


def _balancing(matrices: Floats) -> Floats:
    """Return factors that put each matrix in like units. They are powers of two, and so exact."""
    sizes, factors = np.abs(matrices), np.ones(matrices.shape)
    for _ in range(_BALANCING_ROUNDS):
        scaled = sizes * factors
        # A quarter, and not half, of the imbalance, since all the states move at once.
        steps = np.round(np.log2(scaled.sum(axis=2) / scaled.sum(axis=1)) / 4)
        if not (np.abs(steps) > 0).any():
            break
        units = np.exp2(steps)
        factors *= units[:, None, :] / units[:, :, None]
    return factors


def _lyapunov_matrices(matrices: Floats) -> Floats:
    """Return a P for each matrix that has no imaginary eigenvalue, by the matrix sign iteration.

    It takes n³ operations, and copes with repeated eigenvalues and with pairs that sum to zero.
    """
    identity = np.broadcast_to(np.eye(matrices.shape[-1]), matrices.shape)
    signs, gramians = matrices, identity
    for _ in range(_SIGN_STEPS):
        inverses = solve_each(signs, identity)
        sizes = np.abs(signs).max(axis=(1, 2), keepdims=True)
        scales = np.sqrt(np.abs(inverses).max(axis=(1, 2), keepdims=True) / sizes)
        gramians = (scales * gramians + inverses.swapaxes(1, 2) @ gramians @ inverses / scales) / 2
        settled = not (np.abs(inverses - signs) > _SIGN_CHANGE * sizes).any()
        signs = (scales * signs + inverses / scales) / 2
        if settled:
            break
    forms = -gramians @ signs
    return np.ascontiguousarray(forms + forms.swapaxes(1, 2))


@kernel
def _inertia(
    jacobian: Intervals,
    shift: float,
    scales: Floats,
    form: Floats,
    raised: Floats,
    discrete: bool,
    room: Intervals,
) -> int:
    """Return 1 if the shifted and scaled Jacobian is proved stable, −1 if unstable, and else 0."""
    size, matrix, transposed, product, total = len(form), room[0], room[1], room[2], room[3]
    for i in range(size):
        for j in range(size):
            entry = subtract(jacobian[i, j], complex(shift, shift) if i == j else ZERO)
            entry = multiply(entry, complex(scales[i, j], scales[i, j]))
            matrix[i, j], transposed[j, i] = entry, entry
            product[i, j], total[i, j] = ZERO, complex(form[i, j], form[i, j])
    add_product(product, total, matrix, size)
    for i in range(size):
        for j in range(size):
            total[i, j] = add(product[i, j], product[j, i])
    if discrete:
        add_product(total, transposed, product, size)
    for i in range(size):
        for j in range(size):
            total[i, j], matrix[i, j] = negate(total[i, j]), complex(form[i, j], form[i, j])
        matrix[i, i] = add(matrix[i, i], complex(raised[i], raised[i]))
    return sign_of_pivots(matrix, size) if sign_of_pivots(total, size) == 1 else 0

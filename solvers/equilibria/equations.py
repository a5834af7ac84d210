"""A system of equations at rest, compiled together with its derivatives for the kernels."""

from collections.abc import Sequence

import numpy as np
import symengine as se

from solvers.core.arrays import Bools, Floats, Ints
from solvers.core.context import current_context
from solvers.core.linalg import solve_each
from solvers.equilibria.evaluation import BLOCKS, System
from solvers.equilibria.newton import newton_batch
from solvers.model.calculus import nonzero_derivatives, term_magnitude
from solvers.model.functions import Expr
from solvers.model.native import CompiledFunction, compile_function
from solvers.model.rewriting import flat_at_zero_factors, with_roots_inside, without_cancellation


class Equations:
    """The first of `symbols` are the unknowns, then any delayed values of them.

    `sources` gives the unknown behind each of those. Inputs take any leading dimensions.
    """

    def __init__(
        self,
        symbols: tuple[Expr, ...],
        equations: Sequence[Expr],
        *,
        sources: Ints,
        signed: Bools,
        discrete: bool = False,
    ) -> None:
        self.symbols, self.size, self.equations = symbols, len(equations), equations
        variables = symbols[: len(sources)]
        smoothed = flat_at_zero_factors(with_roots_inside(equations), set(variables))
        entries = nonzero_derivatives(smoothed, variables)
        diagonal = [entries.get((i, i), se.Integer(0)) for i in range(self.size)]
        accurate = without_cancellation(equations, set(variables))
        # Its results are laid out as evaluation.py says.
        self.function = compile_function(
            symbols, (*accurate, *map(term_magnitude, accurate + diagonal), *entries.values())
        )
        self._rows, self._columns = np.array(list(entries), np.int64).reshape(-1, 2).T.copy()
        self.system = System(
            *self.function.handle,
            rows=self._rows,
            states=sources[self._columns],
            sources=sources,
            signed=signed.astype(np.int64),
            discrete=discrete,
        )

    def partials(self, values: Floats) -> Floats:
        """Return the derivatives among `function`'s values, indexed [..., row, column]."""
        partials = np.zeros((*values.shape[:-1], self.size, len(self.system.sources)))
        partials[..., self._rows, self._columns] = values[..., BLOCKS * self.size :]
        return partials

    def collapsed(self, partials: Floats) -> Floats:
        """Return the derivatives by the unknowns, with each delayed value moving as its source."""
        sources, total = self.system.sources, partials[..., : self.size].copy()
        with np.errstate(invalid="ignore", over="ignore"):
            for column in range(self.size, len(sources)):
                total[..., sources[column]] += partials[..., column]
        return total

    def derivative(self, symbol: Expr) -> CompiledFunction:
        """Return the function that gives each equation's derivative by one symbol."""
        entries = nonzero_derivatives(with_roots_inside(self.equations), [symbol])
        zero = se.Integer(0)
        return compile_function(
            self.symbols, tuple(entries.get((i, 0), zero) for i in range(self.size))
        )

    def solve(self, inputs: Floats, per_capita: Bools | None, iterations: int) -> Floats:
        """Return each row's residual, having moved its unknowns by Newton's method, in place."""
        context, divided = current_context(), np.ones((len(inputs), self.size), np.int64)
        if per_capita is not None:
            divided[:, : per_capita.shape[-1]] = per_capita
        residuals = np.empty(len(inputs))
        newton_batch(self.system, inputs, divided, iterations, residuals, context.stop_flag)
        context.check()
        return residuals


def implicit_derivatives(
    jacobian: Floats, forcing: Floats, unknowns: Floats, present: Bools
) -> Floats:
    """Return −J⁻¹ ∂F/∂p for the `present` unknowns, or NaN where J is singular. The rest get 0."""
    block = jacobian[..., present, :][..., present]
    # In units of each unknown, so that pivoting does not depend on the user's units.
    units = np.where(unknowns == 0, 1, np.abs(unknowns))[..., present, None]
    with np.errstate(invalid="ignore", over="ignore"):
        scaled = block * np.swapaxes(units, -1, -2) / units
        moves = -units * solve_each(scaled, forcing[..., present, :] / units)
    derivatives = np.zeros(forcing.shape)
    derivatives[..., present, :] = np.where(np.isfinite(moves), moves, np.nan)
    return derivatives

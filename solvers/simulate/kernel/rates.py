"""Evaluates the equations of a run, for every method alike."""

from solvers.core.arrays import Floats
from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.inputs import load
from solvers.simulate.kernel.sliding import mixed_rates
from solvers.simulate.kernel.workspace import Run


@inlined
def evaluate(run: Run, t: float, rates: Floats) -> None:
    """Fill the rates. The time is kept on this side of any jump."""
    load(run, min(max(t, run.earliest), run.latest))
    if run.any_at_zero | run.surface_count:
        mixed_rates(run, rates)
    else:
        call(run.code, run.context, run.inputs, rates)


@inner
def evaluate_out_of_line(run: Run, t: float, rates: Floats) -> None:
    """Do as `evaluate` does, in a real call, which keeps the kernels quick to compile."""
    evaluate(run, t, rates)

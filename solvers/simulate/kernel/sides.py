"""The rates on one side of every surface, with no stock giving more than it has."""

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.jit import inlined, inner
from solvers.core.pointers import call
from solvers.simulate.kernel.workspace import Method, Role, Run, StateTrait, SurfaceTrait

# Each pass settles one more level of conditions inside conditions.
MOST_PASSES = 64
# A share is exact after one secant step if takings are subtracted last. After these, bisect too.
_SECANT_STEPS, _MOST_SHARE_STEPS = 6, 120
# What is left of a stock is nothing below this share of what there was.
_NOTHING_LEFT = 1e-14


@inlined
def read_surfaces(run: Run) -> None:
    """Fill `gaps` at the loaded inputs."""
    call(run.surfaces_code, run.surfaces_context, run.inputs, run.gaps)


@inlined
def is_stairs(run: Run, j: int) -> bool:
    return bool(run.surface_traits[j] & SurfaceTrait.STAIRS.value)


@inner
def true_mode(run: Run, j: int) -> float:
    """Return the mode of the side on which the surface was last read to be."""
    return float(np.floor(run.gaps[j]) if is_stairs(run, j) else np.sign(run.gaps[j]))


@inner
def take_true_modes(run: Run, followers_only: bool) -> None:
    """Give the surfaces the modes that the loaded inputs really have."""
    for _ in range(MOST_PASSES):
        read_surfaces(run)
        changed = False
        for j in range(run.surface_count):
            if not followers_only or run.role[j] == Role.FOLLOWS:
                mode = true_mode(run, j)
                changed |= mode != run.inputs[run.first_mode + j] and not np.isnan(mode)
                run.inputs[run.first_mode + j] = mode
        if not (changed and run.nested):
            return


@inner
def call_on_side(run: Run, code: int, context: int, results: Floats, count: int) -> None:
    """Call a function. Where a side has no value past its surface, as √x, use the true side."""
    call(code, context, run.inputs, results)
    if run.surface_count:
        total = 0.0
        for i in range(count):
            total += results[i]
        if not abs(total) < np.inf:
            for j in range(run.surface_count):
                run.saved_modes[j] = run.inputs[run.first_mode + j]
            take_true_modes(run, False)
            call(code, context, run.inputs, results)
            for j in range(run.surface_count):
                run.inputs[run.first_mode + j] = run.saved_modes[j]


@inner
def ration(run: Run, code: int, context: int, results: Floats, place: int, slot: int) -> None:
    """Lower the share in this slot of the inputs until a result that is negative comes to zero."""
    low, high, at_high = 0.0, 1.0, results[place]
    run.inputs[slot] = 0.0
    call(code, context, run.inputs, results)
    at_low = there = results[place]
    for step in range(_MOST_SHARE_STEPS if there > 0.0 else 0):
        share = low + (high - low) * at_low / (at_low - at_high)
        if not low < share < high or (step > _SECANT_STEPS and step % 2):
            share = (low + high) / 2
        run.inputs[slot] = share
        call(code, context, run.inputs, results)
        if abs(results[place]) <= _NOTHING_LEFT * there or not low < share < high:
            return
        if results[place] > 0.0:
            low, at_low = share, results[place]
        else:
            high, at_high = share, results[place]


@inner
def restore_shares(run: Run, first: int) -> None:
    """Set every state's share back to 1, from this slot on."""
    for i in range(run.state_count):
        run.inputs[first + i] = 1.0


@inner
def side_rates(run: Run, rates: Floats) -> None:
    """Fill the rates with the present modes. The shares that they need stay in the inputs."""
    if run.follower_count:
        take_true_modes(run, True)
    if run.any_at_zero:
        restore_shares(run, run.first_share)
    call_on_side(run, run.code, run.context, rates, run.state_count)
    if not run.any_at_zero:
        return
    is_map = run.method == Method.MAP
    for i in range(run.state_count if run.any_rationed else 0):
        rationed = run.state_traits[i] & StateTrait.RATIONED.value
        if rationed and rates[i] < 0.0 and (is_map or run.y[i] == 0.0):
            ration(run, run.code, run.context, rates, i, run.first_share + i)
            run.short = i
    for i in range(run.state_count):
        held = not is_map and run.y[i] == 0.0 and run.held_at_zero[i] and rates[i] < 0.0
        if held or run.inputs[run.first_share + i] < 1.0:
            rates[i] = 0.0

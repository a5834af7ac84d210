"""Chooses, at a stop, the side of each surface on which a run goes on, or that it slides along it.

The modes then stay fixed until the next stop, so that every step sees smooth equations.
"""

import numpy as np

from solvers.core.jit import inner
from solvers.simulate.kernel.sides import (
    MOST_PASSES,
    is_stairs,
    read_surfaces,
    take_true_modes,
    true_mode,
)
from solvers.simulate.kernel.sliding import (
    load_outside_velocities,
    mixed_rates,
    read_motion,
    set_side,
)
from solvers.simulate.kernel.workspace import (
    FEW_STALLS,
    FINEST_STAIRS,
    MOST_SLIDING,
    SIZE,
    SPARE,
    Role,
    Run,
    SurfaceTrait,
)

# A state within this share of a surface's terms is on it: some hundreds of units of roundoff.
_ON_SURFACE = 1e-13
# Sliding ends once a weight is this far outside [0, 1], so that roundoff cannot start it again.
_WEIGHT_SLACK = 1e-11
# Two surfaces through a point coincide if their gradients are in proportion to within this share.
_PARALLEL = 1e-9
# A surface follows another if the other's mode moves it by more than this share of its terms.
_MOVED = 1e-6
# Each surface is decided in turn, given the others. Choices that still change after this, circle.
_MOST_SWEEPS = 6
# In chatter, a state this many times rtol from a surface counts as on it.
_STALLED_WITHIN = 10
# A threshold at zero has no size of its own, so takes this share of the furthest distance from it.
_SHARE_OF_REACH = 1e-3


@inner
def surface_size(run: Run, j: int) -> float:
    """Return the size of a surface's terms, against which a distance from it is small or not."""
    size = run.gaps[SIZE * run.surface_count + j]
    return float(size) if size < np.inf else 0.0


@inner
def _nearest_edge(run: Run, j: int) -> float:
    return float(np.floor(run.gaps[j] + 0.5)) if is_stairs(run, j) else 0.0


@inner
def note_arrival(run: Run) -> None:
    """Note which surfaces the run is on as it reaches a stop, before anything there acts."""
    read_surfaces(run)
    stalled = False
    for j in range(run.surface_count):
        if run.crossed[j] and run.role[j] == Role.LOCKED:
            stalled |= run.reach[j] < run.rtol * surface_size(run, j) * _STALLED_WITHIN
    run.stalls = run.stalls + 1 if stalled else 0
    for j in range(run.surface_count):
        distance = abs(run.gaps[j] - _nearest_edge(run, j))
        within = _STALLED_WITHIN * run.rtol * surface_size(run, j)
        close = run.stalls > FEW_STALLS and distance < within
        held = run.role[j] == Role.SLIDING or run.role[j] == Role.TIED
        # A change of sign through a pole leaves the state further off than it ever was.
        arrived = run.crossed[j] and distance <= run.reach[j] + run.leeway[j] + within
        run.leeway[j] = 2 * distance if close or held or arrived else 0.0
        if run.role[j] == Role.LOCKED:
            run.furthest[j] = max(run.furthest[j], run.reach[j])


@inner
def release_modes(run: Run) -> None:
    """Give each surface its true mode at the loaded inputs: 0 if the state has just come to it."""
    for _ in range(MOST_PASSES):
        read_surfaces(run)
        changed = False
        for j in range(run.surface_count):
            gap, edge, old = run.gaps[j], _nearest_edge(run, j), run.inputs[run.first_mode + j]
            mode = true_mode(run, j)
            run.edge[j] = edge
            run.on[j] = abs(gap - edge) <= run.leeway[j] + _ON_SURFACE * surface_size(run, j)
            if run.on[j]:
                held = run.role[j] == Role.SLIDING or run.role[j] == Role.TIED
                if run.crossed[j] or held or (gap == edge and run.last_gap[j] != gap):
                    mode = edge
                elif edge - 1 <= old <= (edge if is_stairs(run, j) else 1.0):
                    mode = old
            changed |= mode != old and not np.isnan(mode)
            run.inputs[run.first_mode + j] = mode
        if not (changed and run.nested):
            break
    for j in range(run.surface_count):
        run.last_gap[j], run.crossed[j], run.role[j] = run.gaps[j], False, Role.LOCKED
        run.may_slide[j] = run.surface_traits[j] & SurfaceTrait.JUMPS.value != 0
    run.sliding_count = run.tie_count = run.follower_count = 0


@inner
def _find_followers(run: Run) -> None:
    """Mark the surfaces that jump with one that the state is on, as in min(Q, if(x > T, C, 0))."""
    for i in range(run.surface_count if run.nested else 0):
        if run.on[i] and run.role[i] != Role.FOLLOWS and run.role[i] != Role.TIED:
            set_side(run, i, 1.0)
            read_surfaces(run)
            for j in range(run.surface_count):
                run.at_high[j] = run.gaps[j]
            set_side(run, i, -1.0)
            read_surfaces(run)
            for j in range(i + 1, run.surface_count):
                moved = abs(run.gaps[j] - run.at_high[j]) > _MOVED * surface_size(run, j)
                if moved and run.role[j] == Role.LOCKED:
                    run.role[j], run.follower_count = Role.FOLLOWS, run.follower_count + 1


@inner
def _find_ties(run: Run) -> None:
    """Tie each surface to an earlier one that is the same here, as with two equal triggers."""
    count, probe = run.surface_count, run.stages[SPARE]
    for trial in range(2):
        for i in range(run.state_count):
            probe[i] = np.sin(1.0 + i * (1 + trial) + trial) * (abs(run.y[i]) if run.y[i] else 1.0)
        read_motion(run, probe)
        for j in range(count):
            run.at_low[j], run.at_high[j] = run.at_high[j], run.gaps[count + j]
    for j in range(count):
        for i in range(j if run.on[j] and run.role[j] == Role.LOCKED else 0):
            one, other = run.at_low[i] * run.at_high[j], run.at_low[j] * run.at_high[i]
            if run.on[i] and run.role[i] == Role.LOCKED and abs(one - other) < _PARALLEL * abs(one):
                run.role[j], run.leader[j], run.tie_count = Role.TIED, i, run.tie_count + 1
                run.facing[j] = np.sign(run.at_high[i] * run.at_high[j])
                run.may_slide[i] |= run.may_slide[j]
                break


@inner
def _drift(run: Run, j: int, side: float) -> tuple[float, float]:
    """Return a surface's first and second rates of change on one side of it."""
    set_side(run, j, side)
    mixed_rates(run, run.stages[SPARE])
    read_motion(run, run.stages[SPARE])
    return run.gaps[run.surface_count + j], run.gaps[2 * run.surface_count + j]


@inner
def _set_sliding(run: Run, j: int, order: int) -> None:
    """Let the run slide on a surface by holding its rate of this order at zero, or with 0 not."""
    run.order[j] = order if run.sliding_count < MOST_SLIDING else 0
    run.role[j] = Role.SLIDING if run.order[j] else Role.LOCKED
    run.sliding_count = 0
    for i in range(run.surface_count):
        if run.role[i] == Role.SLIDING:
            run.sliding_on[run.sliding_count], run.weights[run.sliding_count] = i, 0.5
            run.sliding_count += 1


@inner
def _decide(run: Run, j: int) -> float:
    """Return the side to which the state leaves a surface, or 2 if it slides, and set it so."""
    _set_sliding(run, j, 0)
    up, bend_up = _drift(run, j, 1.0)
    down, bend_down = _drift(run, j, -1.0)
    side = float(np.sign(run.last_gap[j] - run.edge[j]))
    exactly_on, order = side == 0.0, 0
    if exactly_on:
        side = np.sign(_drift(run, j, 0.0)[0])
    # Where a switch acts through another state, the run spirals in by ever quicker crossings.
    # It slides once the next excursion would be within twice what counts as a stall.
    size = max(surface_size(run, j), _SHARE_OF_REACH * run.furthest[j])
    excursion = up * up / (2 * min(-bend_up, bend_down))
    if bend_up < 0.0 < bend_down and excursion <= 2 * _STALLED_WITHIN * run.rtol * size:
        order = 2
    elif exactly_on and side == 0.0:
        pass
    elif up < 0.0 < down and run.may_slide[j]:
        order = 1
    elif up * down >= 0.0 and up + down != 0.0:
        side = np.sign(up + down)
    _set_sliding(run, j, order)
    set_side(run, j, 0.0 if np.isnan(side) else side)
    return 2.0 if order else side


@inner
def _decide_all(run: Run) -> None:
    """Decide every surface that the state is on, until each choice agrees with the others."""
    for sweep in range(_MOST_SWEEPS):
        decided = changes = 0
        for j in range(run.surface_count):
            if run.on[j] and (run.role[j] == Role.LOCKED or run.role[j] == Role.SLIDING):
                choice = _decide(run, j)
                run.crossed[j] = sweep == 0 or abs(choice - run.choice[j]) > 0.0
                run.choice[j] = choice
                decided, changes = decided + 1, changes + run.crossed[j]
        if decided == 1 or not changes:
            return
    # The state circles the surfaces' meeting, and so is held by all of them.
    for j in range(run.surface_count):
        if run.crossed[j] and run.may_slide[j] and run.role[j] == Role.LOCKED:
            _set_sliding(run, j, 1)


@inner
def _set_band(run: Run, j: int) -> None:
    """Set the values between which a surface's mode holds."""
    mode, gap = run.inputs[run.first_mode + j], run.gaps[j]
    if np.isnan(mode):
        low, high = np.inf, -np.inf
    elif is_stairs(run, j):
        low = -np.inf if mode <= -FINEST_STAIRS else min(mode, FINEST_STAIRS)
        high = np.inf if mode >= FINEST_STAIRS else max(mode, -FINEST_STAIRS) + 1
    else:
        low, high = -np.inf if mode < 0.0 else 0.0, np.inf if mode > 0.0 else 0.0
    if run.on[j]:
        # In chatter the state must get clear of the surface, or the stalls would never end.
        slack = (run.rtol if run.stalls > FEW_STALLS else _ON_SURFACE) * surface_size(run, j)
        if low == run.edge[j]:
            low = min(low, gap) - slack
        if high == run.edge[j]:
            high = max(high, gap) + slack
    if run.role[j] == Role.SLIDING:
        low, high = -_WEIGHT_SLACK, 1 + _WEIGHT_SLACK
    elif run.role[j] != Role.LOCKED:
        low, high = -np.inf, np.inf
    run.lower[j], run.upper[j], run.reach[j] = low, high, 0.0


@inner
def choose_modes(run: Run) -> None:
    """Choose how the run goes on from the loaded inputs. `release_modes` comes first."""
    count, on_count = run.surface_count, 0
    for j in range(count):
        on_count += run.on[j]
    if on_count:
        load_outside_velocities(run)
        _find_followers(run)
        if on_count > 1:
            _find_ties(run)
        run.choosing = True
        _decide_all(run)
        run.choosing = False
        if run.follower_count:
            take_true_modes(run, True)
        run.follower_count = 0
        for j in range(count):
            tied = run.role[j] == Role.TIED and run.role[run.leader[j]] == Role.SLIDING
            if run.role[j] != Role.SLIDING and not tied:
                run.role[j] = Role.LOCKED
            # Only a surface on which the run slides can still move another.
            run.crossed[j], run.on[j] = run.on[j], run.role[j] == Role.SLIDING
        _find_followers(run)
        for j in range(count):
            run.on[j], run.crossed[j] = run.crossed[j], False
            if run.role[j] == Role.SLIDING:
                set_side(run, j, 0.0)
        take_true_modes(run, True)
        read_surfaces(run)
    for j in range(count):
        _set_band(run, j)

"""The working memory of one run, which all of the steppers share.

It is a record of fixed size. Kernels then pass a single pointer, and reach each field at an offset
known when compiling.
"""

from enum import IntEnum
from typing import Any

import numpy as np

from solvers.core.jit import inlined
from solvers.model import limits

Run = Any  # a record of type RUN

# The rows of `stages` that hold the rates at a step's two ends. Those between are the method's own.
START, END = 0, 6
# A row for rates that are no part of a step.
SPARE = END + 2
# The coefficients of the quartic that interpolates a step.
DENSE_TERMS = 5
# A state's square still fits a float below this.
DIVERGED_ABOVE = 1e150
# Below this a stock is zero: subnormal numbers have no relative accuracy, and are slow.
ZERO_BELOW = 1e-300
# `gaps` holds the surfaces' values, their first and second rates, and in this part their sizes.
SIZE = 3
# A floor of a larger number than this has too many stairs to stop at, so is left to error control.
FINEST_STAIRS = 1e5
# A run slides on this many surfaces at most. Up to the second number every combination of their
# sides is mixed; beyond it they are taken to act separately, which needs one side for each.
MOST_SLIDING, MOST_MULTIPLIED = 31, 5
# This many stalls in a row may be the two ends of some narrow bands. More are chatter.
FEW_STALLS = 8
# The points at which the surfaces are read along a step.
SCAN_POINTS = 7

_STATES = (limits.ROOM_FOR_STATES,)
_PARAMETERS = (limits.ROOM_FOR_PARAMETERS,)
_DELAYS = (limits.MAX_DELAYS,)
_INPUTS = limits.ROOM_FOR_STATES + limits.MAX_DELAYS + 1 + limits.ROOM_FOR_PARAMETERS
# The usual inputs and their velocities, the shares, the modes and the constants.
_ALL_INPUTS = (
    2 * _INPUTS + 2 * limits.ROOM_FOR_STATES + limits.ROOM_FOR_SURFACES + limits.ROOM_FOR_CONSTANTS
)
_SURFACES = (limits.ROOM_FOR_SURFACES,)
_CORNERS = MOST_SLIDING + 1


class ReturnCode(IntEnum):
    """Why a run ended."""

    COMPLETED = 0
    DIVERGED = 1
    # The equations gave no number, or changed faster than any step could follow.
    UNDEFINED = 2
    OUT_OF_STEPS = 3
    STOPPED = 4
    # An event gave a value outside its target's bounds.
    BAD_EVENT = 5
    # A lag spans more steps than the ring buffer holds.
    PAST_FULL = 6
    # Events set each other off without end, and time stands still.
    CHATTERING = 7
    # Events fired more often than the log can hold.
    LOG_FULL = 8


class StateTrait(IntEnum):
    """Bits that describe a state."""

    # Something that is taken from it is reported, and so has a share.
    RATIONED = 1
    # It loses a delayed flow, as a stage does that fish leave a fixed time after they enter.
    PIPELINE = 2


class SurfaceTrait(IntEnum):
    """Bits that describe a surface or a timer."""

    STAIRS = 1
    JUMPS = 2


class Role(IntEnum):
    """How a surface gets its mode between two stops."""

    LOCKED = 0
    SLIDING = 1
    # It coincides with another, and takes that one's side.
    TIED = 2
    # It jumps with the side of another, so it is read afresh on each.
    FOLLOWS = 3


class Method(IntEnum):
    DOPRI5 = 0
    RODAS4 = 1
    RK4 = 2
    MAP = 3


RUN = np.dtype(
    [
        # The model.
        ("state_count", "i8"),
        ("delay_count", "i8"),
        ("time_slot", "i8"),
        ("first_parameter", "i8"),
        ("code", "i8"),
        ("context", "i8"),
        ("constants_code", "i8"),
        ("constants_context", "i8"),
        ("first_constant", "i8"),
        ("held_at_zero", "i8", _STATES),
        ("state_traits", "i8", _STATES),
        ("any_rationed", "i8"),
        ("first_share", "i8"),
        ("surface_count", "i8"),
        ("timer_count", "i8"),
        ("sliding_count", "i8"),
        ("inputs", "f8", (_ALL_INPUTS,)),
        ("observed", "f8", (3, limits.ROOM_FOR_OBSERVED)),
        # Where it has got to.
        ("t", "f8"),
        ("y", "f8", _STATES),
        ("return_code", "i8"),
        ("attempts", "i8"),
        ("next_sample", "i8"),
        ("next_knot", "i8"),
        ("next_firing", "i8"),
        ("next_log", "i8"),
        ("depleted", "i8"),
        # A stock that could not give all that the last evaluation asked of it, or −1.
        ("short", "i8"),
        # The step being tried.
        ("method", "i8"),
        ("h", "f8"),
        ("y_new", "f8", _STATES),
        ("stages", "f8", (SPARE + 1, limits.ROOM_FOR_STATES)),
        ("error", "f8", _STATES),
        ("dense", "f8", (DENSE_TERMS, limits.ROOM_FOR_STATES)),
        ("previous_iterate", "f8", _STATES),
        # Error control.
        ("rtol", "f8"),
        ("time_resolution", "f8"),
        ("peak", "f8", _STATES),
        ("roundoff", "f8", _STATES),
        ("any_at_zero", "i8"),
        # Choice of method.
        ("review_at", "i8"),
        ("window", "i8"),
        ("window_start", "f8"),
        ("explicit_mean_step", "f8"),
        ("stiff", "i8"),
        ("sliding", "i8"),
        # The interval between discontinuities in which the equations are being evaluated.
        ("earliest", "f8"),
        ("latest", "f8"),
        # Each parameter is (level + slope · (t − since)) · factor, within its bounds.
        ("level", "f8", _PARAMETERS),
        ("slope", "f8", _PARAMETERS),
        ("since", "f8", _PARAMETERS),
        ("factor", "f8", _PARAMETERS),
        ("bounds", "f8", (limits.ROOM_FOR_PARAMETERS, 2)),
        ("ramps", "i8", _PARAMETERS),
        ("ramp_count", "i8"),
        # The past, for delays. The two addresses are of arrays whose size varies.
        ("t_start", "f8"),
        ("lags", "f8", _DELAYS),
        ("delayed_state", "i8", _DELAYS),
        ("shortest_lag", "f8"),
        ("longest_lag", "f8"),
        ("constant_history", "f8", _STATES),
        ("history_bounds", "i8", (limits.ROOM_FOR_STATES + 1,)),
        ("history_address", "i8"),
        ("past_address", "i8"),
        ("past_capacity", "i8"),
        ("past_count", "i8"),
        ("past_readable", "i8"),
        ("past_cursor", "i8", _DELAYS),
        ("jump_count", "i8"),
        ("jump_cursor", "i8", _DELAYS),
        ("highest", "f8", _STATES),
        # Events that a condition triggers: whether each holds, and how many fired in a rush.
        ("conditions", "f8", (limits.MAX_EVENTS,)),
        ("held_before", "i1", (limits.MAX_EVENTS,)),
        ("due", "i1", (limits.MAX_EVENTS,)),
        ("last_triggered", "f8"),
        ("rush", "i8"),
        # Surfaces and timers. Each value that is watched stays from `lower` to `upper`.
        ("surfaces_code", "i8"),
        ("surfaces_context", "i8"),
        ("timers_code", "i8"),
        ("timers_context", "i8"),
        ("first_mode", "i8"),
        ("first_velocity", "i8"),
        ("nested", "i8"),
        ("most_growth", "f8"),
        ("surface_traits", "i1", _SURFACES),
        ("gaps", "f8", ((SIZE + 1) * limits.ROOM_FOR_SURFACES,)),
        *((name, "f8", _SURFACES) for name in ("watched", "lower", "upper", "at_low", "at_high")),
        ("scan", "f8", (SCAN_POINTS, limits.ROOM_FOR_SURFACES)),
        # At a stop: the nearest edge, whether the state is on it, and the distance that counts so.
        *((name, "f8", _SURFACES) for name in ("edge", "leeway", "last_gap", "choice")),
        *((name, "i1", _SURFACES) for name in ("on", "crossed", "may_slide")),
        ("saved_modes", "f8", _SURFACES),
        ("choosing", "i8"),
        # How far each surface's value has moved since the last stop, and the most that it ever has.
        # A stall is a crossing after no real movement; `stalls` counts those in a row.
        ("reach", "f8", _SURFACES),
        ("furthest", "f8", _SURFACES),
        ("stalls", "i8"),
        ("role", "i8", _SURFACES),
        ("follower_count", "i8"),
        ("tie_count", "i8"),
        ("leader", "i8", _SURFACES),
        ("facing", "f8", _SURFACES),
        # Sliding, which holds a surface's rate of this `order` at −`pull` times the one before.
        ("order", "i8", _SURFACES),
        ("pull", "f8"),
        ("sliding_on", "i8", (MOST_SLIDING,)),
        ("weights", "f8", (MOST_SLIDING,)),
        ("weight_step", "f8", (MOST_SLIDING,)),
        ("weight_pivots", "i8", (MOST_SLIDING,)),
        ("weight_matrix", "f8", (MOST_SLIDING, MOST_SLIDING)),
        ("corner_weights", "f8", (_CORNERS,)),
        ("drifts", "f8", (_CORNERS, MOST_SLIDING)),
        ("corner_rates", "f8", (_CORNERS, limits.ROOM_FOR_STATES)),
    ],
    align=True,
)


@inlined
def dense_value(c0: float, c1: float, c2: float, c3: float, c4: float, s: float) -> float:
    """Return a step's dense output, a share `s` of the way through it."""
    return c0 + s * (c1 + (1 - s) * (c2 + s * (c3 + (1 - s) * c4)))

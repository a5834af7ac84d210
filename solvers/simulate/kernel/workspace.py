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
# The coefficients of the quartic that interpolates a step.
DENSE_TERMS = 5
# A state's square still fits a float below this.
DIVERGED_ABOVE = 1e150
# Below this a stock is zero: subnormal numbers have no relative accuracy, and are slow.
ZERO_BELOW = 1e-300

_STATES = (limits.ROOM_FOR_STATES,)
_PARAMETERS = (limits.ROOM_FOR_PARAMETERS,)
_DELAYS = (limits.MAX_DELAYS,)
_INPUTS = limits.ROOM_FOR_STATES + limits.MAX_DELAYS + 1 + limits.ROOM_FOR_PARAMETERS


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
        ("inputs", "f8", (_INPUTS + limits.ROOM_FOR_CONSTANTS,)),
        ("observed", "f8", (limits.ROOM_FOR_OBSERVED,)),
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
        # The step being tried.
        ("method", "i8"),
        ("h", "f8"),
        ("y_new", "f8", _STATES),
        ("stages", "f8", (END + 2, limits.ROOM_FOR_STATES)),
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
        ("step_floor", "f8"),
        ("stiff", "i8"),
        ("sliding", "i8"),
        # The interval between discontinuities in which the equations are being evaluated.
        ("earliest", "f8"),
        ("latest", "f8"),
        ("switches", "f8", (2, limits.MAX_TIME_SWITCHES)),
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
    ],
    align=True,
)


@inlined
def dense_value(c0: float, c1: float, c2: float, c3: float, c4: float, s: float) -> float:
    """Return a step's dense output, a share `s` of the way through it."""
    return c0 + s * (c1 + (1 - s) * (c2 + s * (c3 + (1 - s) * c4)))

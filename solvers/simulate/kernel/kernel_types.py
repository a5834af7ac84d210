"""What the kernel is given for a batch of runs, and what it fills in."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solvers.core.arrays import Floats, Ints

Records = NDArray[Any]

# From `time`, a parameter follows this line; or, if `noise` is a column, is scaled by that factor,
# as far as `low` and `high` allow.
KNOT = np.dtype(
    [
        ("time", "f8"),
        ("parameter", "i8"),
        ("level", "f8"),
        ("slope", "f8"),
        ("noise", "i8"),
        ("low", "f8"),
        ("high", "f8"),
    ]
)
# At `time`, or on its condition, an event applies the targets from `first` up to `end`.
FIRING = np.dtype([("time", "f8"), ("first", "i8"), ("end", "i8")])
# An input takes one of the event function's results. A negative slot only logs it. A stock that is
# `rationed` has a share in the event's expressions. The result `shortfall`, unless that is −1, is
# positive where they have cut a catch themselves.
TARGET = np.dtype(
    [
        ("event", "i8"),
        ("slot", "i8"),
        ("low", "f8"),
        ("high", "f8"),
        ("result", "i8"),
        ("rationed", "i8"),
        ("shortfall", "i8"),
    ]
)
# One target of one firing.
ENTRY = np.dtype([("time", "f8"), ("target", "i8"), ("before", "f8"), ("after", "f8")])
REPORT = np.dtype(
    [
        ("return_code", "i8"),
        ("time", "f8"),
        # How many samples were reached, and how many entries the log has.
        ("samples", "i8"),
        ("logged", "i8"),
        ("attempts", "i8"),
        # A state that its equation drove to zero, or −1.
        ("depleted", "i8"),
        ("stiff", "i8"),
        # Whether a state was held on a threshold at any time, and whether it is at the end.
        ("sliding", "i8"),
        ("ends_sliding", "i8"),
    ]
)


class Functions(NamedTuple):
    """The handles of the compiled functions, with the sizes of their results."""

    constants_code: int
    constants_context: int
    rates_code: int
    rates_context: int
    observe_code: int
    observe_context: int
    observe_size: int
    events_code: int
    events_context: int
    events_size: int
    conditions_code: int
    conditions_context: int
    timers_code: int
    timers_context: int
    timers_size: int
    surfaces_code: int
    surfaces_context: int
    surface_count: int
    # Whether any surface has another's mode in it.
    nested: int


class SolverOptions(NamedTuple):
    """How every run of a batch is integrated."""

    t_start: float
    t_end: float
    method: int
    rtol: float
    # The fixed step of RK4, or else the longest step allowed; and the longest of RODAS4.
    step: float
    implicit_step: float
    most_attempts: int
    # Whether to observe after every step, and not only at the samples.
    watch_steps: bool


class Timeline(NamedTuple):
    """The samples, schedules and events that all runs of a batch share."""

    times: Floats
    knots: Records
    firings: Records
    # The events that have a condition.
    triggers: Records
    targets: Records
    # The parameters that change linearly between knots.
    ramps: Ints


class Layout(NamedTuple):
    """The model's states and delays, and the history before the start."""

    held_at_zero: Ints
    state_traits: Ints
    # Of the surfaces, then the timers.
    surface_traits: Ints
    delayed_states: Ints
    # Tables of history as (time, value) rows: state i has those from bounds[i] to bounds[i + 1].
    history: Floats
    history_bounds: Ints
    # Where the history has a kink.
    history_times: Floats


class Batch(NamedTuple):
    """One row for each run."""

    parameters: Floats
    starts: Floats
    constant_history: Floats
    lags: Floats
    noise: Floats


class Results(NamedTuple):
    """One row for each run. Columns are the states, the outputs, then the assumptions."""

    # Indexed [run, column, time], for states and outputs. NaN past a run's last good time.
    samples: Floats
    lowest: Floats
    reports: Records
    # An entry for each target of each firing, if a log was asked for.
    log: Records
    # For each target of the events, the sum of its values over the firings.
    event_totals: Floats


class RunArrays(NamedTuple):
    """One run's rows of the batch and the results, with the scratch arrays whose size varies."""

    noise: Floats
    samples: Floats
    lowest: Floats
    log: Records
    event_totals: Floats
    event_results: Floats
    matrix: Floats
    pivots: Ints
    stop_flag: Ints

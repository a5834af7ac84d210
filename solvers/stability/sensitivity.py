"""Elasticities, (p / q) ∂q/∂p, of an equilibrium or of a run, to every parameter."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.text import figure, listed
from solvers.equilibria.find import find_equilibria
from solvers.equilibria.local.spectrum import spectra
from solvers.equilibria.result import Equilibrium, Stability
from solvers.equilibria.system import SteadyState, steady_state_of
from solvers.model.phrases import levels
from solvers.model.scenario import Scenario
from solvers.simulate.simulator import RunSpec, Simulator
from solvers.simulate.trajectory import solve_trajectory
from solvers.stability.differences import relative_slopes

MARGIN = "margin"
# Differences between runs need more digits than a run itself.
RUN_RTOL = 1e-12

# A quantity with an elasticity past this is what roundoff has left of a zero.
_LARGEST = 1e10
_SINGULAR = 1e-6
_RUNS_AT_ONCE = 16
_MOST_STEPS = {"request": 1e8, "job": 1e10}
_ZERO = "It is zero here, so it has no relative change."
_NO_VALUE = "It has no finite value here."
_KINK = (
    "It does not change smoothly with these: it has a kink or a jump here, as where two "
    "eigenvalues swap the lead, or it responds too sharply to measure."
)
_WHOLE_LAG = "These set a map's lag, which moves in whole steps."


@dataclass(frozen=True)
class Undefined:
    quantity: str
    parameters: list[str]
    reason: str


@dataclass(frozen=True)
class Sensitivity:
    summary: str
    at: Literal["equilibrium"] | float
    equilibrium: int | None
    state: dict[str, float]
    outputs: dict[str, float]
    stability: Stability | None
    elasticities: dict[str, dict[str, float]]
    undefined: list[Undefined]
    warnings: list[AnswerWarning]


@dataclass
class _Table:
    """Elasticities by quantity and parameter, NaN where there is none."""

    scenario: Scenario
    quantities: dict[str, float]
    values: Floats
    # Why a whole quantity has none.
    reasons: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for (name, level), row in zip(self.quantities.items(), self.values, strict=True):
            if level == 0 or np.any(np.abs(row) > _LARGEST):
                self.reasons.setdefault(name, _ZERO)
            elif not np.isfinite(level):
                self.reasons.setdefault(name, _NO_VALUE)
            if name in self.reasons:
                row[:] = np.nan
        self.values[:, _whole_lags(self.scenario)] = np.nan

    def elasticities(self) -> dict[str, dict[str, float]]:
        return {
            name: dict(zip(self.scenario.values, row, strict=True))
            for name, row in zip(self.quantities, (self.values + 0.0).tolist(), strict=True)
        }

    def undefined(self) -> list[Undefined]:
        lags, found = _whole_lags(self.scenario), []
        for name, row in zip(self.quantities, self.values, strict=True):
            by_reason: dict[str, list[str]] = {}
            for place, parameter in enumerate(self.scenario.values):
                if np.isnan(row[place]):
                    reason = self.reasons.get(name, _WHOLE_LAG if place in lags else _KINK)
                    by_reason.setdefault(reason, []).append(parameter)
            found += [Undefined(name, names, reason) for reason, names in by_reason.items()]
        return found

    def summary(self, opening: str) -> str:
        states = np.nan_to_num(self.values[: self.scenario.compiled.state_count])
        if not np.any(np.abs(states) > 1e-9):
            if np.isnan(self.values[: len(states)]).any():
                return f"{opening}, no state has an elasticity other than zero; see 'undefined'."
            return f"{opening}, no small change of a parameter moves any state."
        row, column = np.unravel_index(np.abs(states).round(9).argmax(), states.shape)
        strongest = states[row, column]
        return (
            f"{opening}, the strongest lever is {list(self.scenario.values)[column]}: 1% more "
            f"of it gives about {figure(abs(strongest), 3)}% "
            f"{'more' if strongest > 0 else 'less'} of {list(self.quantities)[row]}."
        )


def _shifted(scenario: Scenario, parameters: Ints, shifts: Floats) -> Floats:
    """A row of parameters for each pair, with that one changed by that share."""
    rows = np.tile(scenario.parameters, (len(shifts), 1))
    moved = ~np.isin(parameters, _whole_lags(scenario))
    rows[np.arange(len(shifts)), parameters] *= 1 + shifts * moved
    return rows


def sensitivity_of_equilibrium(scenario: Scenario, choice: int | None) -> Sensitivity:
    """The states' are exact, from ∂x/∂p = −J⁻¹ ∂F/∂p. The rest are slopes along that tangent."""
    current_context().leave_event_loop()
    steady, found = steady_state_of(scenario.compiled), find_equilibria(scenario)
    place, warnings = _chosen(found.equilibria, choice)
    used = found.equilibria[place]
    state, stability = np.array(list(used.state.values())), used.stability
    quantities = used.state | used.outputs
    if MARGIN in quantities:
        message = (
            "The model has its own 'margin', so the stability margin's elasticity is left out."
        )
        warnings.append(AnswerWarning("name_taken", message))
    with_margin = MARGIN not in quantities
    quantities.setdefault(MARGIN, np.nan if stability.margin is None else stability.margin)
    reasons = {}
    if with_margin and stability.verdict == "marginal":
        reasons[MARGIN] = "The equilibrium is marginal, so its margin is zero or in doubt."
    moves = _moves(steady, state, scenario.parameters, stability)
    values = np.full((len(quantities), len(scenario.parameters)), np.nan)
    if moves is None:
        reason = (
            "The equilibrium is at a tipping point, a kink or on a continuum, so it does not move "
            "in proportion to a small change."
        )
        reasons = dict.fromkeys(quantities, reason)
    else:

        def evaluate(parameters: Ints, shifts: Floats) -> Floats:
            rows = _shifted(scenario, parameters, shifts)
            states = state + shifts[:, None] * moves.T[parameters]
            margins = [_margins(steady, states, rows)[:, None]] if with_margin else []
            return np.hstack([steady.outputs(states, rows), *margins])

        base = np.array(list(quantities.values()))[steady.size :]
        values[: steady.size] = moves / np.where(state == 0, np.nan, state)[:, None]
        values[steady.size :] = relative_slopes(evaluate, base, len(scenario.parameters))
    table = _Table(scenario, quantities, values, reasons)
    opening = f"At the {stability.verdict} equilibrium at {levels(scenario.model, used.state)}"
    return Sensitivity(
        table.summary(opening),
        "equilibrium",
        place,
        used.state,
        used.outputs,
        stability,
        table.elasticities(),
        table.undefined(),
        found.warnings + warnings,
    )


def _chosen(
    equilibria: Sequence[Equilibrium], choice: int | None
) -> tuple[int, list[AnswerWarning]]:
    """By default the stable one with the most states present, and the largest of those."""
    if not equilibria:
        raise InputError("The model has no equilibrium at these values. Give a time.", "at")
    if choice is not None and choice >= len(equilibria):
        raise InputError(
            f"Choose from 0 to {len(equilibria) - 1}, a place in the list that 'equilibria' gives.",
            "equilibrium",
        )
    stable = [place for place, e in enumerate(equilibria) if e.stability.verdict == "stable"]
    marginal = [p for p, e in enumerate(equilibria) if e.stability.type in ("centre", "degenerate")]
    place = (stable or marginal or [len(equilibria) - 1])[-1] if choice is None else choice
    warnings = []
    if place not in stable:
        message = (
            f"This equilibrium is {equilibria[place].stability.verdict}, so the fishery may not "
            "settle there. The elasticities say how the equilibrium itself moves."
        )
        warnings.append(AnswerWarning("not_stable", message))
    elif choice is None and len(stable) > 1:
        message = (
            f"The equilibria at places {listed(map(str, stable))} are all stable. This is for "
            f"{place}; set 'equilibrium' to choose another."
        )
        warnings.append(AnswerWarning("multistable", message))
    return place, warnings


def _whole_lags(scenario: Scenario) -> list[int]:
    """Return the places of the parameters that set a map's lags, and so move in whole steps."""
    names = scenario.compiled.lag_parameters if scenario.model.discrete else []
    return [scenario.index_of(name) for name in names]


def _moves(
    steady: SteadyState, state: Floats, parameters: Floats, stability: Stability
) -> Floats | None:
    """p ∂x/∂p, indexed [state, parameter]. An absent population stays absent."""
    moves = np.zeros((steady.size, len(parameters)))
    present = np.flatnonzero((state != 0) | steady.compiled.signed)
    if not len(present) or not len(parameters):
        return moves
    block = steady.linearise(state, parameters).jacobian[np.ix_(present, present)]
    if not np.isfinite(block).all() or (stability.type == "not_smooth" and state.all()):
        return None
    if stability.verdict == "marginal":
        local = steady.linearise(state, parameters)
        rates = np.abs(np.linalg.eigvals(block))
        if rates.min() <= _SINGULAR * max(rates.max(), local.diagonal_magnitude[present].max()):
            return None
    with np.errstate(invalid="ignore"):
        pushes = steady.parameter_jacobian(state, parameters)[present] * parameters
    pushes[:, parameters == 0] = 0
    units = np.where(state[present] == 0, 1, np.abs(state[present]))[:, None]
    try:
        moves[present] = -units * np.linalg.solve(block * units.T / units, pushes / units)
    except np.linalg.LinAlgError:
        return None
    return moves


def _margins(steady: SteadyState, states: Floats, parameters: Floats) -> Floats:
    margins = np.full(len(states), np.nan)
    for rows in steady.batches(len(states)):
        slopes = steady.linearise(states[rows], parameters[rows]).partials
        finite = np.isfinite(slopes).all(axis=(1, 2))
        margins[rows][finite] = spectra(steady, slopes[finite], parameters[rows][finite]).growth[
            :, 0
        ]
    return margins


def sensitivity_of_run(scenario: Scenario, spec: RunSpec) -> Sensitivity:
    """From differences between whole runs, so that lags, events and starts all take part."""
    context, end = current_context(), float(spec.times[-1])
    context.leave_event_loop()
    try:
        run = solve_trajectory(scenario, spec)
    except InputError as error:
        if error.path in (("t_end",), ("times",)):
            raise type(error)(error.detail, "at") from None
        raise
    if run.status != "completed":
        reasons = " ".join(w.message for w in run.warnings if w.code == "diverged")
        raise InputError(f"The run does not reach t = {end:g}. {reasons} Ask for less.", "at")
    context.require(4 * len(scenario.parameters) * run.steps, "steps", "at", **_MOST_STEPS)
    state = {name: float(series[-1]) for name, series in run.states.items()}
    outputs = {name: float(series[-1]) for name, series in run.outputs.items()}
    simulator = Simulator(scenario, spec)

    def evaluate(parameters: Ints, shifts: Floats) -> Floats:
        rows = _shifted(scenario, parameters, shifts)
        return np.vstack(
            [
                simulator.run(simulator.batch(part), most_steps=4 * run.steps + 1000).samples[
                    ..., 0
                ]
                for part in np.array_split(rows, len(rows) // _RUNS_AT_ONCE + 1)
            ]
        )

    base = np.array([*state.values(), *outputs.values()])
    table = _Table(scenario, state | outputs, relative_slopes(evaluate, base, len(scenario.values)))
    warnings = list(run.warnings)
    if spec.schedules:
        message = (
            f"Schedules set {listed(spec.schedules)}. Each elasticity is to the parameter's "
            "own value, which counts only until its schedule begins."
        )
        warnings.append(AnswerWarning("scheduled_parameter", message))
    return Sensitivity(
        table.summary(f"At t = {end:g}"),
        end,
        None,
        state,
        outputs,
        None,
        table.elasticities(),
        table.undefined(),
        warnings,
    )

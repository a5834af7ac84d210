"""Elasticities, (p / q) ∂q/∂p, of an equilibrium or of a run, to every parameter."""

from collections.abc import Sequence

import numpy as np

from solvers.core.arrays import Floats, Ints
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, InputError
from solvers.core.text import listed
from solvers.equilibria.find import find_equilibria
from solvers.equilibria.local.spectrum import spectra
from solvers.equilibria.result import Equilibrium, Stability
from solvers.equilibria.system import SteadyState, steady_state_of
from solvers.model.phrases import levels
from solvers.model.scenario import Scenario
from solvers.simulate.simulator import RunSpec, Simulator
from solvers.simulate.trajectory import solve_trajectory
from solvers.stability.sensitivity.differences import OFFSETS, relative_slopes
from solvers.stability.sensitivity.result import Sensitivity
from solvers.stability.sensitivity.table import ElasticityTable, whole_lags

MARGIN = "margin"
# Differences between runs need more digits than a run itself.
RUN_RTOL = 1e-12

# An eigenvalue below this share of the fastest rate is zero: a fold is only located that well.
_SINGULAR = 1e-6
# Each run of a batch holds its own history, so batches are small.
_RUNS_AT_ONCE = 16
# A shifted run may take this multiple of the steps of the first, and some more, before it fails.
_STEP_FACTOR, _SPARE_STEPS = 4, 1000
_MOST_STEPS = {"request": 1e8, "job": 1e10}


def _shifted(scenario: Scenario, parameters: Ints, shifts: Floats) -> Floats:
    """Return a row of parameters for each pair, with that one changed by that share."""
    rows = np.tile(scenario.parameters, (len(shifts), 1))
    moved = ~np.isin(parameters, whole_lags(scenario))
    rows[np.arange(len(shifts)), parameters] *= 1 + shifts * moved
    return rows


def sensitivity_of_equilibrium(scenario: Scenario, choice: int | None) -> Sensitivity:
    """Return the elasticities of one equilibrium, its outputs and its margin.

    The states' are exact, from ∂x/∂p = −J⁻¹ ∂F/∂p. The rest are differences along that tangent.
    """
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
    elif with_margin and stability.margin is None and used.on_threshold:
        reasons[MARGIN] = "On this threshold no eigenvalue decides, so there is no margin."
    held = steady.sliding(state, scenario.parameters)
    # At a kink, or on the point of leaving a threshold, the response differs on the two sides.
    one_sided = bool(held.leaving[0]) if held else used.on_threshold and bool(state.all())
    responses = None if one_sided else _responses(steady, state, scenario.parameters, stability)
    values = np.full((len(quantities), len(scenario.parameters)), np.nan)
    if responses is None:
        reason = (
            "The equilibrium is at a tipping point, a kink or on a continuum, so it does not move "
            "in proportion to a small change."
        )
        reasons = dict.fromkeys(quantities, reason)
    else:

        def evaluate(parameters: Ints, shifts: Floats) -> Floats:
            rows = _shifted(scenario, parameters, shifts)
            states = state + shifts[:, None] * responses.T[parameters]
            if held:
                # The tangent leaves a curved threshold, and off it no weights apply.
                roots = steady.newton(states, rows)
                states = np.where(roots.found[:, None], roots.states, np.nan)
            margins = [_margins(steady, states, rows)[:, None]] if with_margin else []
            return np.hstack([steady.outputs(states, rows), *margins])

        base = np.array(list(quantities.values()))[steady.size :]
        values[: steady.size] = responses / np.where(state == 0, np.nan, state)[:, None]
        values[steady.size :] = relative_slopes(evaluate, base, len(scenario.parameters))
    table = ElasticityTable(scenario, quantities, values, reasons)
    stock = levels(scenario.model, used.state | used.outputs)
    opening = f"At the {stability.verdict} equilibrium with {stock}"
    return Sensitivity(
        summary=table.summary(opening),
        at="equilibrium",
        equilibrium=place,
        state=used.state,
        outputs=used.outputs,
        stability=stability,
        elasticities=table.elasticities(),
        undefined=table.undefined(),
        warnings=found.warnings + warnings,
    )


def _chosen(
    equilibria: Sequence[Equilibrium], choice: int | None
) -> tuple[int, list[AnswerWarning]]:
    """Return the place of the equilibrium to use, by default the last stable one, and warnings."""
    if not equilibria:
        raise InputError("The model has no equilibrium at these values. Give a time.", "at")
    if choice is not None and choice >= len(equilibria):
        raise InputError(
            f"Choose from 0 to {len(equilibria) - 1}, a position in the list from 'equilibria'.",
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
            f"The equilibria at positions {listed(map(str, stable))} are all stable. This is for "
            f"{place}; set 'equilibrium' to choose another."
        )
        warnings.append(AnswerWarning("multistable", message))
    return place, warnings


def _responses(
    steady: SteadyState, state: Floats, parameters: Floats, stability: Stability
) -> Floats | None:
    """Return p ∂x/∂p, indexed [state, parameter], or None if x does not move smoothly."""
    present = (state != 0) | steady.compiled.signed
    if not present.any() or not len(parameters):
        return np.zeros((steady.size, len(parameters)))
    local = steady.linearise(state, parameters)
    block = local.jacobian[np.ix_(present, present)]
    rough = stability.type == "not_smooth" and not steady.sliding(state, parameters)
    if not np.isfinite(block).all() or (rough and state.all()):
        return None
    if stability.verdict == "marginal":
        rates = np.abs(np.linalg.eigvals(block))
        if rates.min() <= _SINGULAR * max(rates.max(), local.diagonal_magnitude[present].max()):
            return None
    names = list(steady.compiled.scope.parameters)
    derivatives = steady.state_derivatives(state, parameters, names, present)
    if np.isnan(derivatives[present]).all():
        return None
    return np.where(parameters == 0, 0.0, derivatives * parameters)


def _margins(steady: SteadyState, states: Floats, parameters: Floats) -> Floats:
    margins = np.full(len(states), np.nan)
    for rows in steady.batches(len(states)):
        partials = steady.linearise(states[rows], parameters[rows]).partials
        finite = np.isfinite(partials).all(axis=(1, 2))
        found = spectra(steady, partials[finite], parameters[rows][finite])
        margins[rows][finite] = found.growth[:, 0]
    return margins


def sensitivity_of_run(scenario: Scenario, spec: RunSpec) -> Sensitivity:
    """Return the elasticities at the run's end.

    They are differences between whole runs, so that lags, events and starts all take part.
    """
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
    context.require(
        len(OFFSETS) * len(scenario.parameters) * run.steps, "steps", "at", **_MOST_STEPS
    )
    state = {name: float(series[-1]) for name, series in run.states.items()}
    outputs = {name: float(series[-1]) for name, series in run.outputs.items()}
    simulator, most_steps = Simulator(scenario, spec), _STEP_FACTOR * run.steps + _SPARE_STEPS

    def evaluate(parameters: Ints, shifts: Floats) -> Floats:
        rows = _shifted(scenario, parameters, shifts)
        parts = np.array_split(rows, len(rows) // _RUNS_AT_ONCE + 1)
        runs = (simulator.run(simulator.batch(part), most_steps=most_steps) for part in parts)
        return np.vstack([shifted.samples[..., 0] for shifted in runs])

    base = np.array([*state.values(), *outputs.values()])
    table = ElasticityTable(
        scenario, state | outputs, relative_slopes(evaluate, base, len(scenario.values))
    )
    warnings = list(run.warnings)
    if spec.schedules:
        message = (
            f"Schedules set {listed(spec.schedules)}. Each elasticity is to the parameter's "
            "own value, which counts only until its schedule begins."
        )
        warnings.append(AnswerWarning("scheduled_parameter", message))
    return Sensitivity(
        summary=table.summary(f"At t = {end:g}"),
        at=end,
        equilibrium=None,
        state=state,
        outputs=outputs,
        stability=None,
        elasticities=table.elasticities(),
        undefined=table.undefined(),
        warnings=warnings,
    )

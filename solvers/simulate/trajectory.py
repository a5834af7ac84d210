"""One run, with its events, and with warnings for whatever a reader should know of it."""

from typing import Any

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.context import current_context
from solvers.core.errors import AnswerWarning, WorkLimitError
from solvers.model.declaration import Model
from solvers.model.scenario import Scenario
from solvers.simulate.firings import firings, late_events, unfired_events
from solvers.simulate.kernel.kernel_types import REPORT, Batch, Results
from solvers.simulate.kernel.workspace import ReturnCode
from solvers.simulate.result import MethodName, Trajectory
from solvers.simulate.simulator import MOST_STEPS, RunSpec, Simulator

# No stock is this large in any unit, so a message calls it a blow-up and gives no figure.
_BLOWN_UP = 1e30
# Schedules are checked this many times at once, which bounds the memory for their parameters.
_TIMES_PER_CHECK = 2000
MOST_VALUES = {"request": 2_000_000, "job": 20_000_000}


def solve_trajectory(scenario: Scenario, spec: RunSpec) -> Trajectory:
    """Return one run of the scenario, with its events and warnings."""
    model, context = scenario.model, current_context()
    values = len(spec.times) * (len(model.states) + len(model.outputs))
    context.require(values, "values", "points", **MOST_VALUES)
    simulator = Simulator(scenario, spec)
    batch = simulator.batch()
    warnings = check_run(simulator, batch)
    results = simulator.run(
        batch, watch_steps=bool(model.assumptions), log_events=bool(spec.events)
    )
    report = dict(zip(REPORT.names or (), results.reports.item(0), strict=True))

    warnings += _broken_assumptions(simulator, results)
    events = firings(simulator, results)
    _refuse_unfinished(report)
    warnings += unfired_events(simulator, events)
    samples = results.samples[0, :, : report["samples"]]
    warnings += _run_warnings(scenario, results, report)
    warnings += _undefined_outputs(simulator.columns, samples)
    series = dict(zip(simulator.columns, samples, strict=True))
    return Trajectory(
        status="completed" if report["return_code"] == ReturnCode.COMPLETED else "diverged",
        method=_method_used(model, spec, bool(report["stiff"])),
        steps=report["attempts"],
        time=spec.times[: report["samples"]],
        states={name: series[name] for name in model.states},
        outputs={name: series[name] for name in model.outputs},
        events=events,
        warnings=warnings,
    )


def _method_used(model: Model, spec: RunSpec, stiff: bool) -> MethodName:
    if model.discrete:
        return "map"
    if spec.fixed_step:
        return "rk4"
    return "rodas4" if stiff else "dopri5"


def check_run(simulator: Simulator, batch: Batch) -> list[AnswerWarning]:
    """Return warnings of what a run will leave unused, and refuse what can be seen to fail."""
    spec, discrete = simulator.spec, simulator.scenario.model.discrete
    if step := 1.0 if discrete else spec.fixed_step:
        steps = (float(spec.times[-1]) - spec.t_start) / step
        current_context().require(steps, "steps", "t_end" if discrete else "step", **MOST_STEPS)
    _check_schedules(simulator)
    warnings = simulator.start.review(batch.parameters, batch.starts, batch.constant_history)
    if simulator.stepping.tests_an_instant:
        message = (
            "A test of equality on t holds only for an instant, so it has no effect. To add or "
            "remove an amount at one time, use 'events' with 'at'."
        )
        warnings.append(AnswerWarning("instant_condition", message))
    return warnings + late_events(simulator)


def _check_schedules(simulator: Simulator) -> None:
    """Refuse schedules that lead where the model has no meaning, before a run stalls on the way."""
    scenario, knots = simulator.scenario, simulator.timeline.knots
    if not simulator.spec.schedules or not any(a.refuse for a in scenario.model.assumptions):
        return
    knots = knots[knots["noise"] < 0]
    span = simulator.spec.t_start, simulator.timeline.times[-1]
    times = np.unique(np.clip(np.append(knots["time"], span), *span))
    for chunk in np.array_split(times, len(times) // _TIMES_PER_CHECK + 1):
        parameters = scenario.rows({}, len(chunk))
        for index in np.unique(knots["parameter"]):
            own = knots[knots["parameter"] == index]
            place = np.searchsorted(own["time"], chunk, side="right") - 1
            value = own["level"][place] + own["slope"][place] * (chunk - own["time"][place])
            parameters[place >= 0, index] = value[place >= 0]
        for row in parameters[scenario.invalid_rows(parameters)]:
            scenario.check_assumptions(row, "schedules")


def _broken_assumptions(simulator: Simulator, results: Results) -> list[AnswerWarning]:
    scenario = simulator.scenario
    held = results.lowest[0, len(simulator.columns) :].tolist()
    field = "events" if simulator.spec.events else "initial"
    return [
        scenario.broken(assumption, field)
        for assumption, holds in zip(scenario.model.assumptions, held, strict=True)
        if not holds
    ]


def _refuse_unfinished(report: dict[str, Any]) -> None:
    reached = f"The run had reached t = {report['time']:g}"
    if report["return_code"] == ReturnCode.PAST_FULL:
        raise WorkLimitError(
            f"{reached} when one lag came to span more steps than fit in memory. "
            "Loosen 'rtol', or shorten the lag.",
            "rtol",
        )
    if report["return_code"] == ReturnCode.OUT_OF_STEPS:
        as_job = (
            ""
            if current_context().tier == "job"
            else ", or send it as a job ('Prefer: respond-async')"
        )
        raise WorkLimitError(
            f"{reached} when it passed the limit of {report['attempts'] - 1:,} steps. "
            f"Shorten it or loosen 'rtol'{as_job}.",
            "t_end",
        )


def _run_warnings(
    scenario: Scenario, results: Results, report: dict[str, Any]
) -> list[AnswerWarning]:
    states, when, warnings = scenario.model.states, f"t = {report['time']:.6g}", []
    if report["return_code"] == ReturnCode.DIVERGED:
        warnings.append(AnswerWarning("diverged", f"The solution blows up at about {when}."))
    if report["return_code"] == ReturnCode.UNDEFINED:
        message = (
            f"The equations have no finite value just after {when}. Look for a division by zero, "
            "or a root or logarithm of a negative number."
        )
        warnings.append(AnswerWarning("diverged", message))
    if report["depleted"] >= 0:
        message = (
            f"Removals exceeded {list(states)[report['depleted']]}, which fell to zero. Any catch "
            "taken from it is cut to what was available."
        )
        warnings.append(AnswerWarning("depleted", message))
    if report["sliding"]:
        message = (
            "A state is held on a threshold in the equations, as each side pushes it to the other. "
            "There the rates and outputs are means of both sides, weighted so that it stays."
        )
        warnings.append(AnswerWarning("sliding", message))
    return warnings + negative_states(scenario.model, results.lowest[0])


def negative_states(model: Model, lowest: Floats) -> list[AnswerWarning]:
    """Return a warning if a state that may go below zero, but should not, did."""
    below_zero = [
        (value, name)
        for (name, state), value in zip(model.states.items(), lowest.tolist(), strict=False)
        if value < 0 and state.if_negative
    ]
    if not below_zero:
        return []
    value, name = min(below_zero)
    fall = "goes negative and blows up" if value < -_BLOWN_UP else f"falls to {value:.4g}"
    message = f"{name} {fall}. {model.states[name].if_negative}"
    return [AnswerWarning("negative_state", message)]


def _undefined_outputs(columns: list[str], samples: Floats) -> list[AnswerWarning]:
    finite = np.isfinite(samples)
    if finite.all():
        return []
    names = ", ".join(name for name, row in zip(columns, finite, strict=True) if not row.all())
    return [
        AnswerWarning(
            "undefined_output", f"Where these have no finite value they are null: {names}."
        )
    ]

"""What became of a run's events: each firing, and those that failed or never came."""

from typing import Any

from solvers.core.errors import AnswerWarning, InputError, WorkLimitError
from solvers.simulate.forcing import MAX_EVENT_VALUES, MAX_FIRINGS
from solvers.simulate.kernel.kernel_types import Results
from solvers.simulate.kernel.workspace import ReturnCode
from solvers.simulate.result import Firing
from solvers.simulate.simulator import Simulator


def firings(simulator: Simulator, results: Results) -> list[Firing]:
    """Return the events that fired in the first run, and refuse one that could not go on."""
    if not results.log.size or not (logged := results.reports["logged"][0]):
        return []
    log = results.log[0, :logged]
    _refuse_last_event(simulator, log[-1], results.reports["return_code"][0])
    numbers = simulator.timeline.targets["event"][log["target"]].tolist()
    fired, entries, place = [], log.tolist(), 0
    while place < len(entries):
        event = simulator.spec.events[numbers[place]]
        middle, end = place + len(event.set), place + len(event.set) + len(event.record)
        changes = dict(zip(event.set, entries[place:middle], strict=True))
        records = dict(zip(event.record, entries[middle:end], strict=True))
        fired.append(
            Firing(
                time=entries[place][0],
                event=numbers[place],
                before={name: old for name, (_, _, old, _) in changes.items()},
                after={name: new for name, (_, _, _, new) in changes.items()},
                recorded={name: value for name, (_, _, _, value) in records.items()},
            )
        )
        place = end
    return fired


def _refuse_last_event(simulator: Simulator, entry: Any, code: int) -> None:
    """Raise the error for a run that ended at this entry of its log, if an event ended it."""
    owners, when = simulator.timeline.targets["event"].tolist(), f"t = {entry['time']:g}"
    number = owners[entry["target"]]
    if code == ReturnCode.BAD_EVENT:
        name = list(simulator.spec.events[number].set)[entry["target"] - owners.index(number)]
        detail = (
            f"At {when} this sets {name!r} to {entry['after']:g}, outside its bounds. "
            "Limit the expression with min() or max()."
        )
        raise InputError(detail, "events", number, "set", name)
    if code == ReturnCode.CHATTERING:
        detail = (
            f"At {when} this event chatters: it fires again and again while no time passes. "
            "Leave a gap between the levels that switch a rule on and off, or write the rule in "
            "the equations with if(), where a state can rest on its threshold."
        )
        raise InputError(detail, "events", number, "when")
    if code == ReturnCode.LOG_FULL:
        raise WorkLimitError(
            f"By {when} the events had passed the limit of {MAX_FIRINGS:,} firings or "
            f"{MAX_EVENT_VALUES:,} values. Shorten the run, or let them fire less often.",
            "events",
        )


def unfired_events(simulator: Simulator, fired: list[Firing]) -> list[AnswerWarning]:
    """Return a warning of events that never fired, though their conditions held at the start."""
    scenario, spec = simulator.scenario, simulator.spec
    waiting = {n: event.when for n, event in enumerate(spec.events) if event.when is not None}
    for firing in fired:
        waiting.pop(firing.event, None)
    if not waiting:
        return []
    compiled, starts = scenario.compiled, simulator.batch().starts
    conditions = compiled.compile(map(compiled.expression, waiting.values()))
    held = conditions(compiled.inputs(starts[0], scenario.parameters, spec.t_start))
    numbers = ", ".join(str(n) for n, holds in zip(waiting, held, strict=True) if holds)
    message = (
        f"These events never fired, as their conditions held from the start: {numbers}. "
        "An event fires only when its condition turns from false to true."
    )
    return [AnswerWarning("event_not_reached", message)] if numbers else []


def late_events(simulator: Simulator) -> list[AnswerWarning]:
    """Return a warning of events whose time comes after the run's end."""
    end = simulator.timeline.times[-1]
    starts = [event.at for event in simulator.spec.events]
    late = [str(number) for number, at in enumerate(starts) if at is not None and at > end]
    if not late:
        return []
    return [
        AnswerWarning("event_not_reached", f"The run ends before these events: {', '.join(late)}.")
    ]

"""States, oscillations and times in the words of their model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.text import figure, listed
from solvers.model.declaration import Model

MOST_NAMED = 4
_WEIGHTS = frozenset({"g", "kg", "t", "kt", "tonnes", "lb"})
# These stand for any unit of their kind, so a sentence leaves them out.
_ANY_UNIT = frozenset({"", "biomass", "effort", "money", "index"})


def named(model: Model, state: Floats) -> dict[str, float]:
    """Return the state by name."""
    return dict(zip(model.states, state.tolist(), strict=True))


def one_stock(model: Model) -> bool:
    """Return whether all the states are of one species."""
    return len(set(map(model.label, model.states))) == 1


def spawning_biomass(model: Model) -> str | None:
    """Return the output that weighs a single stock's spawners, if the model has one."""
    name = model.recruitment.spawners if model.recruitment else ""
    weighed = name in model.outputs and model.outputs[name].unit in _WEIGHTS
    return name if weighed and one_stock(model) else None


def amount(value: float, unit: str, digits: int = 4) -> str:
    """Return the value with its unit, such as "6,581 t"."""
    number = figure(value, digits)
    return number if unit.partition("/")[0] in _ANY_UNIT else f"{number} {unit}"


@dataclass(frozen=True)
class _Measure:
    """What a sentence says of one species: the sum of some states, or an output."""

    noun: str
    parts: list[str]
    unit: str


def _measures(model: Model, known: Mapping[str, object]) -> list[_Measure]:
    """Return a measure of each species, from the states and outputs that are known."""
    if (spawners := spawning_biomass(model)) and spawners in known:
        return [_Measure("spawning biomass", [spawners], model.outputs[spawners].unit)]
    species: dict[str, list[str]] = {}
    for name in known:
        if name in model.states:
            species.setdefault(model.label(name), []).append(name)
    measures = []
    for label, parts in species.items():
        units = {model.states[name].unit for name in parts}
        unit, noun = units.pop() if len(units) == 1 else "", label
        if model.states[parts[0]].label and one_stock(model):
            noun = "biomass" if unit in _WEIGHTS else "abundance" if unit == label else label
        measures.append(_Measure(noun, parts, "" if unit == noun else unit))
    return measures


def _present(model: Model, values: Mapping[str, float]) -> list[tuple[str, str]]:
    """Return the noun and the amount of each species that is present."""
    totals = [(each, sum(values[name] for name in each.parts)) for each in _measures(model, values)]
    return [(each.noun, amount(total, each.unit)) for each, total in totals if total]


def levels(model: Model, values: Mapping[str, float]) -> str:
    """Return a phrase such as "prey at 15 t and seals at 2 t", given states and any outputs."""
    shown = [f"{noun} at {size}" for noun, size in _present(model, values)]
    if len(shown) > MOST_NAMED:
        shown[MOST_NAMED:] = [f"{len(shown) - MOST_NAMED} more"]
    if shown:
        return listed(shown)
    alive = any(values[name] for name in model.states if name in values)
    return "no spawning biomass" if alive and spawning_biomass(model) else "no stock"


def _is_plural(model: Model, noun: str) -> bool:
    """Return whether it is a label, which is a plural noun such as "birds". A name is not."""
    return any(state.label == noun for state in model.states.values())


def losses(model: Model, state: Mapping[str, float]) -> str:
    """Return what is absent, in the model's words, or an empty string."""
    fleets = {fleet.effort for fleet in model.fleets.values()}
    absent = [name for name, value in state.items() if not value and not model.states[name].signed]
    present = {model.label(name) for name in state if name not in absent}
    gone = [model.label(name) for name in absent if name not in fleets]
    gone = [label for label in dict.fromkeys(gone) if label not in present]
    if len(gone) > MOST_NAMED:
        gone[MOST_NAMED:] = [f"{len(gone) - MOST_NAMED} more"]
    if gone == ["fish"] and one_stock(model):
        gone = ["the stock"]
    plural = len(gone) > 1 or any(_is_plural(model, label) for label in gone)
    phrases = [f"{listed(gone)} {'die' if plural else 'dies'} out"] if gone else []
    if fleets.intersection(absent):
        phrases.append("the fleet leaves")
    return " and ".join(phrases)


def describe_state(model: Model, values: Mapping[str, float]) -> str:
    """Return a clause such as "biomass settles at 6,581 t", given the states and any outputs."""
    state = {name: values[name] for name in model.states}
    lost, present = losses(model, state), _present(model, values)
    if lost and not any(state.values()):
        return lost
    clause = f"the fishery settles with {levels(model, values)}"
    if len(present) == 1:
        noun, size = present[0]
        clause = f"{noun} {'settle' if _is_plural(model, noun) else 'settles'} at {size}"
    elif not any(state.values()):
        clause = "every state settles at zero"
    return f"{lost}, and {clause}" if lost else clause


def sentence(model: Model, clause: str) -> str:
    """Return the clause as a sentence. A user's name at its start keeps its case."""
    keeps_case = clause.split()[0].rstrip(",") in {
        n for n, s in model.states.items() if not s.label
    }
    return f"{clause if keeps_case else clause[0].upper() + clause[1:]}."


def duration(model: Model, time: float) -> str:
    """Return a length of time with the model's unit."""
    unit = model.time_unit or ("step" if model.discrete else "time unit")
    amount = figure(time, 3)
    return f"{amount} {unit}{'' if unit.endswith('s') or amount == '1' else 's'}"


def widest_oscillation(model: Model, series: Mapping[str, Floats], *, pooled: bool = True) -> str:
    """Return the species that varies most for its size, with its range.

    Classes of one species peak at different times, so only whole series can be `pooled`.
    """
    measures = _measures(model, series)
    if not pooled and len(measures) < len(model.states):
        measures = [_Measure(name, [name], state.unit) for name, state in model.states.items()]
    totals = [np.sum([series[name] for name in each.parts], axis=0) for each in measures]
    place = int(np.argmax([np.ptp(total) / (np.abs(total).max() or 1) for total in totals]))
    widest, low, high = measures[place], totals[place].min(), totals[place].max()
    return f"{widest.noun} between about {figure(low)} and {amount(high, widest.unit)}"

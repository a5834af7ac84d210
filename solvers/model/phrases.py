"""States, oscillations and times in the words of their model."""

from collections.abc import Mapping

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.text import figure, listed
from solvers.model.declaration import Model

MOST_NAMED = 4


def named(model: Model, state: Floats) -> dict[str, float]:
    """Return the state by name."""
    return dict(zip(model.states, state.tolist(), strict=True))


def levels(model: Model, state: Mapping[str, float]) -> str:
    """Return the amounts present. States that share a label are added up."""
    totals: dict[str, float] = {}
    for name, value in state.items():
        totals[model.label(name)] = totals.get(model.label(name), 0.0) + value
    shown = [f"{label} {figure(total)}" for label, total in totals.items() if total]
    if len(shown) > MOST_NAMED:
        shown[MOST_NAMED:] = [f"{len(shown) - MOST_NAMED} more"]
    return listed(shown) if shown else "zero"


def losses(model: Model, state: Mapping[str, float]) -> str:
    """Return what is absent, in the model's words, or an empty string."""
    fleets = {fleet.effort for fleet in model.fleets.values()}
    absent = [name for name, value in state.items() if not value and not model.states[name].signed]
    present = {model.label(name) for name in state if name not in absent}
    gone = [model.label(name) for name in absent if name not in fleets]
    gone = [label for label in dict.fromkeys(gone) if label not in present]
    if len(gone) > MOST_NAMED:
        gone[MOST_NAMED:] = [f"{len(gone) - MOST_NAMED} more"]
    # A label is a plural noun, such as "birds". A bare name is not.
    plural = len(gone) > 1 or any(s.label in gone for s in model.states.values())
    phrases = [f"{listed(gone)} {'die' if plural else 'dies'} out"] if gone else []
    if fleets.intersection(absent):
        phrases.append("the fleet leaves")
    return " and ".join(phrases)


def describe_state(model: Model, state: Mapping[str, float]) -> str:
    """Return a clause such as "birds die out, and the fishery settles at fish 65.6"."""
    lost = losses(model, state)
    if not lost:
        return f"the fishery settles at {levels(model, state)}"
    return (
        f"{lost}, and the fishery settles at {levels(model, state)}"
        if any(state.values())
        else lost
    )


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


def widest_oscillation(model: Model, series: Floats) -> str:
    """Return the species that varies most for its size, with its range over [state, time]."""
    totals: dict[str, Floats] = {}
    for name, values in zip(model.states, series, strict=True):
        totals[model.label(name)] = totals.get(model.label(name), 0.0) + values
    label = max(totals, key=lambda name: np.ptp(totals[name]) / (np.abs(totals[name]).max() or 1))
    return f"{label} between about {figure(totals[label].min())} and {figure(totals[label].max())}"

"""Phrases that the harvest summaries share."""

from collections.abc import Iterable, Mapping

from solvers.core.text import listed
from solvers.model.declaration import Model


def fleets_named(names: Iterable[str]) -> str:
    quoted = [repr(name) for name in names]
    return f"the fleet{'s' if len(quoted) > 1 else ''} {listed(quoted)}"


def stocks(model: Model, state: Mapping[str, float]) -> dict[str, float]:
    """The state without the efforts in it."""
    efforts = {fleet.effort for fleet in model.fleets.values()}
    return {name: value for name, value in state.items() if name not in efforts}


def species(model: Model, state: Mapping[str, float]) -> list[str]:
    """The labels of the populations that are present."""
    present = (
        n for n, value in stocks(model, state).items() if value and not model.states[n].signed
    )
    return list(dict.fromkeys(map(model.label, present)))


def species_lost(
    model: Model, before: Mapping[str, float], after: Mapping[str, float]
) -> list[str]:
    return [label for label in species(model, before) if label not in species(model, after)]

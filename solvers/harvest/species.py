"""Which parts of a state are living stocks, and which species they belong to."""

from solvers.model.declaration import Model, Values


def stocks(model: Model, state: Values) -> dict[str, float]:
    """Return the state without the efforts in it."""
    efforts = {fleet.effort for fleet in model.fleets.values()}
    return {name: value for name, value in state.items() if name not in efforts}


def species(model: Model, state: Values) -> list[str]:
    """Return the labels of the populations that are present."""
    present = (
        n for n, value in stocks(model, state).items() if value and not model.states[n].signed
    )
    return list(dict.fromkeys(map(model.label, present)))


def species_lost(model: Model, before: Values, after: Values) -> list[str]:
    """Return the labels of the populations that are present before, but not after."""
    return [label for label in species(model, before) if label not in species(model, after)]

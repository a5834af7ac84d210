"""Adds running totals to a model, so that the stepper integrates them to its own tolerance."""

from dataclasses import replace
from functools import lru_cache
from itertools import count

from solvers.model.declaration import Model, State, Theory


@lru_cache(maxsize=16)
def with_totals(model: Model, rates: tuple[str, ...]) -> Model:
    """The model with a further state for each rate: that rate's sum from the start."""
    taken = {*model.states, *model.parameters, *model.scalars, *model.terms, *model.outputs}
    unused = (name for number in count() if (name := f"total{number}") not in taken)
    totals = {
        name: State(f"{name} + ({rate})" if model.discrete else rate, 0.0, signed=True)
        for rate, name in zip(rates, unused, strict=False)
    }
    return replace(model, states={**model.states, **totals}, theory=Theory())

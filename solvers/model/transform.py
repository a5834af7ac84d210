"""Models made from other models, so that the shared solvers can answer further questions."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from solvers.model.declaration import Model, Output, Parameter, State, Theory, Values
from solvers.model.scenario import Scenario


def unused_prefix(model: Model) -> str:
    """Names that begin with this cannot clash with the model's own."""
    names = [*model.states, *model.scalars, *model.terms, *model.outputs]
    number = 0
    while any(name.startswith(f"_{number}_") for name in names):
        number += 1
    return f"_{number}_"


def extended(
    scenario: Scenario,
    *,
    states: Mapping[str, State] | None = None,
    parameters: Values | None = None,
    terms: Mapping[str, str] | None = None,
    outputs: Mapping[str, str] | None = None,
    without: Collection[str] = (),
    **fields: Any,
) -> Scenario:
    """The scenario with parts replaced, or added at the end, and `without` some parameters.

    The values of new parameters are no part of the new model, so it is compiled only once.
    """
    model, added = scenario.model, parameters or {}
    kept = {
        name: replace(parameter, default=model.defaults[name])
        for name, parameter in model.scalars.items()
        if name not in without
    }
    changed = replace(
        model,
        states={**model.states, **(states or {})},
        parameters=kept | dict.fromkeys(added, Parameter(0.0)),
        terms={**model.terms, **(terms or {})},
        outputs={**model.outputs, **{name: Output(text) for name, text in (outputs or {}).items()}},
        theory=Theory(),
        **fields,
    )
    return Scenario.of(changed, {**{name: scenario.values[name] for name in kept}, **added})


@lru_cache(maxsize=16)
def with_totals(model: Model, rates: tuple[str, ...]) -> Model:
    """Return the model with a further state for each rate: that rate's sum from the start.

    The stepper then integrates each total to its own tolerance.
    """
    names = (f"{unused_prefix(model)}total{place}" for place in range(len(rates)))
    totals = {
        name: State(f"{name} + ({rate})" if model.discrete else rate, 0.0, signed=True)
        for rate, name in zip(rates, names, strict=True)
    }
    return replace(model, states={**model.states, **totals}, theory=Theory())

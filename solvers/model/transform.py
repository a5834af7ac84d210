"""Models made from other models, so that the shared solvers can answer an economic question."""

from collections.abc import Collection, Mapping
from dataclasses import replace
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

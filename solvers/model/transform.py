"""Models made from other models, so that the shared solvers can answer further questions."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from solvers.model.declaration import Model, Output, Parameter, State, Theory, Values
from solvers.model.parser import renamed
from solvers.model.scenario import Scenario


def unused_prefix(model: Model) -> str:
    """Return a prefix with which no name of the model begins."""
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
    """Return the scenario with parts replaced or added at the end, and `without` some parameters.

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
    values = {name: scenario.values[name] for name in kept} | dict(added)
    return replace(Scenario.of(changed, values), forcing=scenario.forcing)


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


@dataclass(frozen=True)
class Replicas:
    """Independent copies of a continuous model as one model, each quantity's copies adjacent."""

    model: Model
    # For each copy, what the original's names have become.
    renamings: list[dict[str, str]]

    def names(self, name: str) -> list[str]:
        """Return a name's copies. A shared parameter has only one."""
        return list(dict.fromkeys(names[name] for names in self.renamings))

    def expressions(self, texts: Mapping[str, str]) -> dict[str, str]:
        """Return every copy of the named expressions."""
        return {
            names[name]: renamed(text, names)
            for name, text in texts.items()
            for names in self.renamings
        }


@lru_cache(maxsize=8)
def replicated(model: Model, count: int, varying: frozenset[str]) -> Replicas:
    """Return `count` copies of the model, which share the parameters that are not `varying`."""
    shared = model.scalars.keys() - varying
    originals = [*model.states, *model.terms, *model.outputs, *model.scalars]
    # Every name is replaced, so none can clash. Numbers keep them within the limit on length.
    renamings = [
        {name: f"v{i}_{0 if name in shared else copy}" for i, name in enumerate(originals)}
        for copy in range(count)
    ]
    copies = Replicas(model, renamings)
    outputs = copies.expressions({name: o.expression for name, o in model.outputs.items()})
    combined = Model(
        states={
            names[name]: replace(state, equation=renamed(state.equation, names), initial=0.0)
            for name, state in model.states.items()
            for names in renamings
        },
        parameters={
            copy: Parameter(0.0, parameter.min, parameter.max, parameter.exclusive_min)
            for name, parameter in model.scalars.items()
            for copy in copies.names(name)
        },
        terms=copies.expressions(model.terms),
        outputs={name: Output(text) for name, text in outputs.items()},
        assumptions=tuple(
            replace(assumption, holds=renamed(assumption.holds, names))
            for assumption in model.assumptions
            for names in renamings
        ),
    )
    return Replicas(combined, renamings)

"""The built-in models. Each is one module of this package with an `ENTRY`."""

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache

from solvers.catalog.entry import Entry, OptionValue, Shape
from solvers.model.declaration import Model


@cache
def entries() -> dict[str, Entry]:
    modules = (
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    )
    return {module.ENTRY.id: module.ENTRY for module in modules if hasattr(module, "ENTRY")}


def built_in(
    model_id: str,
    options: Mapping[str, OptionValue] | None = None,
    lengths: Mapping[str, int] | None = None,
) -> Model:
    """`options` are valid ones; `lengths` are of the parameters given as lists."""
    return _built(model_id, frozenset((options or {}).items()), frozenset((lengths or {}).items()))


@lru_cache(maxsize=64)
def _built(
    model_id: str, options: frozenset[tuple[str, OptionValue]], lengths: frozenset[tuple[str, int]]
) -> Model:
    entry = entries()[model_id]
    defaults = {name: option.default for name, option in entry.options.items()}
    return entry.build(Shape({**defaults, **dict(options)}, dict(lengths)))


def with_known_theory(model: Model) -> Model:
    """Give a posted model the theory of the built-in one that has the same equations and bounds.

    Proofs are not part of a definition, since they would outlive an edit to its equations.
    """
    theory = _by_equations().get(_equations(model))
    return model if theory is None else replace(model, theory=theory.theory)


@cache
def _by_equations() -> dict[object, Model]:
    return {_equations(model): model for model in map(built_in, entries())}


def _equations(model: Model) -> object:
    return (
        model.time,
        tuple((name, s.equation, s.signed) for name, s in model.states.items()),
        frozenset((name, p.min, p.max, p.exclusive_min) for name, p in model.scalars.items()),
        frozenset(model.terms.items()),
        frozenset((name, output.expression) for name, output in model.outputs.items()),
        frozenset(assumption.holds for assumption in model.assumptions if assumption.refuse),
    )

"""The built-in models. Each is one module of this package with an `ENTRY`."""

import importlib
import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from solvers.catalog.entry import Entry, OptionValue, Shape
from solvers.model.declaration import Model, Theory, Values


@cache
def entries() -> dict[str, Entry]:
    """Return every built-in model's entry, by id."""
    modules = (
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    )
    return {module.ENTRY.id: module.ENTRY for module in modules if hasattr(module, "ENTRY")}


def built_in(
    model_id: str,
    options: Mapping[str, OptionValue] | None = None,
    lengths: Mapping[str, int] | None = None,
) -> Model:
    """Return a built-in model, given valid options and the lengths of parameters given as lists."""
    return _built(model_id, frozenset((options or {}).items()), frozenset((lengths or {}).items()))


@lru_cache(maxsize=64)
def _built(
    model_id: str, options: frozenset[tuple[str, OptionValue]], lengths: frozenset[tuple[str, int]]
) -> Model:
    entry = entries()[model_id]
    defaults = {name: option.default for name, option in entry.options.items()}
    return entry.build(Shape({**defaults, **dict(options)}, dict(lengths)))


def with_known_theory(model: Model) -> Model:
    """Return a posted model with the theory of any built-in one of the same equations and bounds.

    Proofs are not part of a definition, since they would outlive an edit to its equations.
    """
    known = _by_equations().get(_equations(model))
    if known is None:
        return model
    places = tuple(map(list(known.states).index, model.states))
    in_order = list(known.states) == list(model.states)
    return replace(model, theory=known.theory if in_order else _Reordered(known.theory, places))


@dataclass(frozen=True)
class _Reordered(Theory):
    """For the same states in another order, as a client that sorts its keys would post them."""

    original: Theory
    places: tuple[int, ...]

    def equilibria(self, p: Values) -> Sequence[Sequence[float]] | None:
        points = self.original.equilibria(p)
        return points and [[point[place] for place in self.places] for point in points]

    def derived(self, p: Values) -> Mapping[str, float | None]:
        return self.original.derived(p)

    def global_result(self, p: Values, state: Values) -> str | None:
        return self.original.global_result(p, state)

    def unbounded(self, p: Values) -> str | None:
        return self.original.unbounded(p)


@cache
def _by_equations() -> dict[object, Model]:
    return {_equations(model): model for model in map(built_in, entries())}


def _equations(model: Model) -> object:
    """Return all that a theory rests on, in a form that ignores order."""
    return (
        model.time,
        frozenset((name, s.equation, s.signed) for name, s in model.states.items()),
        frozenset((name, p.min, p.max, p.exclusive_min) for name, p in model.scalars.items()),
        frozenset(model.terms.items()),
        frozenset((name, output.expression) for name, output in model.outputs.items()),
        frozenset(assumption.holds for assumption in model.assumptions if assumption.refuse),
    )

"""A model as data. Built-in and posted models are both one of these."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from solvers.core.lazy import cached_property

Values = Mapping[str, float]

# An output with one of these names, in any case, is the catch. The first that exists counts.
CATCH_NAMES = ("catch", "yield", "landings", "harvest")


@dataclass(frozen=True)
class HistoryIntegral:
    """A start of ∫ integrand dt over the `lag` before it, with t counted from the start."""

    integrand: str
    lag: str


@dataclass(frozen=True)
class State:
    """A state variable. Its equation gives its rate of change, or in a map its next value."""

    equation: str
    # A number, or an expression of parameters and of other states' default starts.
    initial: float | str | HistoryIntegral = 1.0
    signed: bool = False
    unit: str = ""
    meaning: str = ""
    # What to call it in a sentence. States that share a label count as one species.
    label: str = ""
    # If given, the state is not held at zero, and this is the advice when it goes below.
    if_negative: str = ""


@dataclass(frozen=True)
class Parameter:
    """A parameter, with its default and bounds."""

    # Several values declare the parameters name_1, name_2, and so on.
    default: float | tuple[float, ...]
    min: float | None = None
    max: float | None = None
    exclusive_min: bool = False
    unit: str = ""
    meaning: str = ""
    # If given, the reason why schedules, events and noise may not change it during a run.
    constant: str = ""

    @property
    def limits(self) -> tuple[float, float]:
        """The lowest and highest values allowed, both finite."""
        low = -sys.float_info.max if self.min is None else self.min
        high = sys.float_info.max if self.max is None else self.max
        return (math.nextafter(low, math.inf) if self.exclusive_min else low), high


@dataclass(frozen=True)
class Output:
    """A named expression that is reported beside the states."""

    expression: str
    unit: str = ""
    meaning: str = ""


@dataclass(frozen=True)
class Fleet:
    """Its profit per unit time is price · catch − cost · effort."""

    # The parameter that sets its effort, or the state that is its effort.
    effort: str
    catch: str
    price: str | None = None
    cost: str | None = None
    # The parameter that taxes each unit of its catch.
    tax: str | None = None
    # The effort that it pays for, where that differs from `effort` away from equilibrium.
    applied_effort: str | None = None


@dataclass(frozen=True)
class Recruitment:
    """What per-recruit reference points need to know."""

    # The state, term or output that is the recruitment.
    recruits: str
    # An expression for the spawning stock.
    spawners: str


@dataclass(frozen=True)
class Rotation:
    """A cycle of stocking, growth and a harvest of everything. Requests may replace any part."""

    # The state that is stocked.
    state: str | None = None
    # An expression for the amount sold at the end of a cycle.
    harvest: str | None = None
    price: float | None = None
    # For each unit stocked.
    restock_cost: float | None = None
    # For each cycle, whatever its size.
    cycle_cost: float | None = None
    # The parameter that holds the time of the last stocking, if the equations use one.
    clock: str | None = None


@dataclass(frozen=True)
class Assumption:
    """A condition that should hold. Where it fails, the request is refused or warned."""

    holds: str
    message: str
    code: str = "assumption"
    refuse: bool = False


class Theory:
    """What has been proved about a model's equations, within its parameters' bounds."""

    def equilibria(self, p: Values) -> Sequence[Sequence[float]] | None:
        """Return points that include every feasible equilibrium, or None where that is not known.

        Each is polished and checked before use, so infeasible or repeated ones do no harm.
        Division by zero counts as not known.
        """
        return None

    def derived(self, p: Values) -> Mapping[str, float | None]:
        """Return named thresholds. None marks one that does not exist at these values."""
        return {}

    def global_result(self, p: Values, state: Values) -> str | None:
        """Return what is known beyond local stability about this equilibrium."""
        return None

    def unbounded(self, p: Values) -> str | None:
        """Return why solutions grow without limit, if they do."""
        return None


@dataclass(frozen=True)
class Model:
    """An ODE, a delay equation or a map, as text and numbers."""

    states: Mapping[str, State]
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    time: Literal["continuous", "discrete"] = "continuous"
    # Named parts of expressions. Outputs are the same, but also reported.
    terms: Mapping[str, str] = field(default_factory=dict)
    outputs: Mapping[str, Output] = field(default_factory=dict)
    fleets: Mapping[str, Fleet] = field(default_factory=dict)
    recruitment: Recruitment | None = None
    rotation: Rotation | None = None
    assumptions: Sequence[Assumption] = ()
    time_unit: str = ""
    # The end of a trajectory when the request gives none.
    t_end: float = 100.0
    theory: Theory = field(default=Theory(), repr=False, compare=False)

    def __hash__(self) -> int:
        return hash(self._content)

    def __eq__(self, other: object) -> bool:
        # Unlike equality of dicts, this minds their order, which fixes the layout of arrays.
        return isinstance(other, Model) and self._content == other._content

    @cached_property
    def _content(self) -> str:
        return repr(self)

    @property
    def discrete(self) -> bool:
        return self.time == "discrete"

    @cached_property
    def elements(self) -> dict[str, list[str]]:
        """The names that each parameter with several values stands for."""
        return {
            name: [f"{name}_{place + 1}" for place in range(len(parameter.default))]
            for name, parameter in self.parameters.items()
            if isinstance(parameter.default, tuple)
        }

    @cached_property
    def scalars(self) -> dict[str, Parameter]:
        """Each single-valued parameter or element, in the order of parameter arrays."""
        return {
            scalar: parameter
            for name, parameter in self.parameters.items()
            for scalar in self.elements.get(name, [name])
        }

    @cached_property
    def defaults(self) -> dict[str, float]:
        values: dict[str, float] = {}
        for name, parameter in self.parameters.items():
            if isinstance(parameter.default, tuple):
                values.update(zip(self.elements[name], parameter.default, strict=True))
            else:
                values[name] = parameter.default
        return values

    @cached_property
    def catch_output(self) -> str | None:
        """The output that counts as the catch where no fleet is declared."""
        by_lower_case = {name.lower(): name for name in self.outputs}
        return next((by_lower_case[name] for name in CATCH_NAMES if name in by_lower_case), None)

    def grouped(self, values: Values) -> dict[str, float | list[float]]:
        """Return the values by parameter, with the elements of each list put together again."""
        return {
            name: [values[e] for e in self.elements[name]]
            if name in self.elements
            else values[name]
            for name in self.parameters
        }

    def label(self, state: str) -> str:
        """Return what a sentence calls the state."""
        return self.states[state].label or state

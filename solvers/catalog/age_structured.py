"""A yearly map of age classes with Ricker recruitment, whose youngest ages live in a reserve."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from solvers.catalog.entry import Entry, Option, Preset, Shape, non_negative, positive
from solvers.core.errors import InputError
from solvers.model.declaration import (
    Assumption,
    Fleet,
    Model,
    Output,
    Parameter,
    Recruitment,
    State,
    Theory,
    Values,
)

_LAGGED_ADVICE = (
    "Lagged harvest takes a share of last year's class, which has since aged, so numbers can go "
    "negative. They are computed as published. Set the option harvest_timing to 'cohort' to "
    "harvest the fish that are there."
)


@dataclass(frozen=True)
class _AgeTheory(Theory):
    """Ages count from 1. Harvest takes age r + 1 at the rate h · R^(r − protected_ages)."""

    classes: int
    first_breeding_age: int
    protected_ages: int
    plus_group: bool

    def survivorship(self, p: Values) -> list[float]:
        alive = [1.0]
        for age in range(2, self.classes + 1):
            older = age - 1 - self.protected_ages
            leaving = 1 + (p["h"] * p["R"] ** older if older >= 0 else 0)
            if self.plus_group and age == self.classes:
                leaving -= p.get(f"p_{age}", p.get("p", 0))
            alive.append(alive[-1] * p.get(f"p_{age - 1}", p.get("p", 0)) / leaving)
        return alive

    def eggs_per_recruit(self, p: Values) -> float:
        first = self.first_breeding_age
        return sum(
            alive * p.get(f"K_{age}", 0 if age < first else 1 if age == first else p.get("K", 0))
            for age, alive in enumerate(self.survivorship(p), start=1)
        )

    def ln_alpha(self, p: Values) -> float:
        if "ln_alpha" in p:
            return p["ln_alpha"]
        alpha = p["alpha_hat"] * self.eggs_per_recruit(p)
        return math.log(alpha) if alpha else -math.inf

    def equilibria(self, p: Values) -> Sequence[Sequence[float]]:
        ln_alpha, origin = self.ln_alpha(p), [0.0] * self.classes
        if ln_alpha <= 0:
            return [origin]
        recruits = ln_alpha / p["beta"] / self.eggs_per_recruit(p)
        return [origin, [recruits * alive for alive in self.survivorship(p)]]

    def derived(self, p: Values) -> Mapping[str, float | None]:
        ln_alpha, per_recruit = self.ln_alpha(p), self.eggs_per_recruit(p)
        return {
            "alpha": math.exp(ln_alpha),
            "ln_alpha": ln_alpha,
            "eggs_per_recruit": per_recruit,
            "alpha_hat_for_persistence": 1 / per_recruit if per_recruit else None,
            "equilibrium_eggs": ln_alpha / p["beta"] if ln_alpha > 0 else None,
        }


class _Ages:
    """The text of each age's survival, fecundity and harvest."""

    def __init__(self, shape: Shape) -> None:
        self._options, self._lengths = shape.options, shape.lengths
        self.count: int = shape.options["classes"]
        self.all = range(1, self.count + 1)

    def survival(self, age: int) -> str:
        return f"p_{age}" if "p" in self._lengths else "p"

    def fecundity(self, age: int) -> str:
        first = self._options["first_breeding_age"]
        if "K" in self._lengths:
            return f"K_{age}"
        if age < first:
            return "0"
        return "1" if age == first else "K"

    def harvest(self, age: int) -> str:
        """Return the age's harvest rate, or "" for one in the reserve."""
        older = age - 1 - self._options["protected_ages"]
        return "" if older < 0 else {0: "h", 1: "h*R"}.get(older, f"h*R^{older}")

    def is_plus_group(self, age: int) -> bool:
        return bool(self._options["plus_group"]) and age == self.count

    def arrivals(self, age: int) -> str:
        survivors = f"{self.survival(age - 1)}*age_{age - 1}"
        return (
            f"({survivors} + {self.survival(age)}*age_{age})"
            if self.is_plus_group(age)
            else survivors
        )

    def settled_ratio(self, age: int) -> str:
        """Return this age over the one before, at equilibrium."""
        leaving = "1" + (f" + {self.harvest(age)}" if self.harvest(age) else "")
        leaving += f" - {self.survival(age)}" if self.is_plus_group(age) else ""
        return self.survival(age - 1) + ("" if leaving == "1" else f"/({leaving})")


def _check(shape: Shape) -> None:
    classes = shape.options["classes"]
    if shape.options["first_breeding_age"] > classes:
        detail = f"The first breeding age cannot be past the last of the {classes} classes."
        raise InputError(detail, "options", "first_breeding_age")
    if shape.options["protected_ages"] > classes:
        detail = f"No more ages can be protected than the {classes} classes."
        raise InputError(detail, "options", "protected_ages")
    # The last class's survival matters only to a plus group.
    survivals = {classes} if shape.options["plus_group"] else {classes, classes - 1}
    allowed = {"K": {classes}, "p": survivals}
    for name, length in shape.lengths.items():
        if length not in allowed.get(name, {length}):
            detail = f"Give one value, or one for each of the {classes} classes; this has {length}."
            raise InputError(detail, "parameters", name)


def _parameters(shape: Shape) -> dict[str, Parameter]:
    if shape.options["productivity"] == "ln_alpha":
        meaning = (
            "Logarithm of the recruits that a recruit leaves at low density, under this harvest"
        )
        productivity = {"ln_alpha": Parameter(2.0, max=300, meaning=meaning)}
    else:
        productivity = {
            "alpha_hat": non_negative(0.9, "", "Survival from egg to age 1 at low density")
        }
    parameters = productivity | {
        "beta": positive(0.001, "1/egg", "Density-dependent mortality of eggs"),
        "p": Parameter(0.6, 0, 1, meaning="Yearly survival; one value, or one for each class"),
        "K": non_negative(
            10.0, "eggs/fish", "Fecundity after the first breeding age, or of each class"
        ),
        "h": non_negative(0.5, "1/year", "Harvest rate of the youngest fished age"),
        "R": Parameter(0.001, 0, 1, meaning="Harvest rate of each age relative to the one before"),
    }
    for name in {"p", "K"} & shape.lengths.keys():
        parameters[name] = replace(parameters[name], default=(1.0,) * shape.lengths[name])
    return parameters


def _build(shape: Shape) -> Model:
    _check(shape)
    options, ages = shape.options, _Ages(shape)
    lagged = options["harvest_timing"] == "lagged"

    def state(age: int, equation: str, initial: float | str) -> State:
        meaning = f"Fish of age {age}"
        advice = _LAGGED_ADVICE if lagged else ""
        return State(
            equation, initial, unit="fish", meaning=meaning, label="fish", if_negative=advice
        )

    states = {"age_1": state(1, "alpha_hat*eggs*exp(-beta*eggs)", 100.0)}
    catches = []
    for age in ages.all[1:]:
        equation, rate = ages.arrivals(age), ages.harvest(age)
        if rate and lagged:
            catches.append(f"{rate}*age_{age}")
            equation += f" - {catches[-1]}"
        elif rate:
            equation += f"/(1 + {rate})"
            catches.append(f"{rate}*{equation}")
        states[f"age_{age}"] = state(age, equation, f"age_{age - 1}*{ages.settled_ratio(age)}")

    terms = {}
    if options["productivity"] == "ln_alpha":
        terms["alpha_hat"] = "exp(ln_alpha)/eggs_from_1"
        for age in ages.all:
            later = (
                f" + {ages.settled_ratio(age + 1)}*eggs_from_{age + 1}" if age < ages.count else ""
            )
            terms[f"eggs_from_{age}"] = ages.fecundity(age) + later
    eggs = [f"{ages.fecundity(age)}*age_{age}".removeprefix("1*") for age in ages.all]
    return Model(
        time="discrete",
        time_unit="year",
        states=states,
        parameters=_parameters(shape),
        terms=terms,
        outputs={
            "eggs": Output(" + ".join(e for e in eggs if e[0] != "0"), "eggs", "Egg production"),
            "total": Output(" + ".join(states), "fish", "Fish of all ages"),
            "catch": Output(" + ".join(catches) or "0", "fish/year", "Catch, in the coming year"),
        },
        fleets={"fishery": Fleet(effort="h", catch="catch")},
        # With ln_alpha held fixed, harvest would change the recruitment curve itself.
        recruitment=None if terms else Recruitment("age_1", "eggs"),
        assumptions=_assumptions(ages, bool(terms)),
        theory=_AgeTheory(
            ages.count,
            options["first_breeding_age"],
            options["protected_ages"],
            options["plus_group"],
        ),
    )


def _assumptions(ages: _Ages, from_ln_alpha: bool) -> tuple[Assumption, ...]:
    conditions = {}
    if ages.is_plus_group(ages.count):
        holds = f"{ages.survival(ages.count)} < 1 + {ages.harvest(ages.count) or 0}"
        conditions[holds] = "A plus group that never dies grows for ever. Set its survival below 1."
    if from_ln_alpha:
        conditions["eggs_from_1 > 0"] = "No fish lives to breed, so ln_alpha has no meaning."
    return tuple(Assumption(holds, message, refuse=True) for holds, message in conditions.items())


ENTRY = Entry(
    id="age-structured",
    title="Age-structured stock with a nursery reserve",
    description=(
        "A yearly map of age classes with Ricker recruitment. The youngest ages live in a reserve, "
        "and harvest falls off with age. The stock persists when alpha, the recruits that a "
        "recruit leaves at low density, exceeds 1. Stability is judged by the spectral radius, "
        "not by the paper's criterion."
    ),
    source="Sadhukhan (2019), Int. J. Sci. Res. Rev. 8(2), after Levin and Goodyear (1980)",
    build=_build,
    options={
        "classes": Option(10, "Number of age classes", min=2, max=100),
        "first_breeding_age": Option(2, "With a single K, the age of fecundity 1", min=1, max=100),
        "protected_ages": Option(2, "Number of ages that live in the reserve", min=1, max=100),
        "harvest_timing": Option(
            "lagged",
            "Whether harvest takes a share of last year's class, as published, or of this cohort",
            choices=("lagged", "cohort"),
        ),
        "plus_group": Option(False, "Whether the last class keeps its survivors"),
        "productivity": Option(
            "egg_survival",
            "Whether the parameter alpha_hat or ln_alpha sets productivity",
            choices=("egg_survival", "ln_alpha"),
        ),
    },
    presets={
        "two-class": Preset(
            "The paper's simple model, in which both classes breed.",
            {"options": {"classes": 2, "first_breeding_age": 1}},
        ),
        "three-class": Preset(
            "The paper's model with delayed breeding.",
            {"options": {"classes": 3, "first_breeding_age": 2}},
        ),
    },
    corrections=(
        "The paper tests a map with Routh-Hurwitz, which is for continuous time. A map is stable "
        "when its spectral radius is below 1. So stability does not begin at ln alpha = 1: two "
        "classes with K 10 and p 0.5 are stable from 0 to 2.2.",
        "Inequality (30) bounds ln alpha from below, yet it is high productivity that "
        "destabilises. The sums in (22) also run over endless ages, which the two- and "
        "three-class maps lack.",
        "Lagged harvest removes a share of a class that has since aged, so numbers can go "
        "negative. They are computed as published, with the warning negative_state.",
        "Harvest shrinks the stable region only with lagged timing. With ten classes and "
        "p = exp(-0.5), stability ends at ln alpha 3.043 unfished; at h 0.5 it ends at 2.729 "
        "(lagged) or 3.116 (cohort).",
    ),
)

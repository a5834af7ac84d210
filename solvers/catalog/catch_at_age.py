"""Numbers at age under Baranov's catch equation, with discards and a stock-recruit curve."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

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

_DEFAULT_AGES, _FEWEST_AGES, _MOST_AGES = 8, 2, 60
_CURVES = {"ricker": "a*spawners*exp(-b*spawners)", "beverton-holt": "a*spawners/(1 + b*spawners)"}

# a and b from steepness h, unfished recruitment R0 and unfished spawners per recruit: the curve
# gives R0 recruits at the unfished spawning stock, and h R0 at a fifth of it.
_FROM_STEEPNESS = {
    "ricker": {"a": "(5*steepness)^1.25/phi0", "b": "1.25*log(5*steepness)/(phi0*R0)"},
    "beverton-holt": {
        "a": "4*steepness/((1 - steepness)*phi0)",
        "b": "(5*steepness - 1)/((1 - steepness)*phi0*R0)",
    },
}
# At a steepness of 1, Beverton and Holt's a and b are infinite.
_STEEPEST = {"ricker": None, "beverton-holt": 0.9999}


def _weight(age: float) -> float:
    """Return the weight at an age under von Bertalanffy growth, to 3 kg."""
    return 3 * (1 - math.exp(-0.3 * age)) ** 3


def _ogive(age: float, half: float) -> float:
    """Return a logistic curve in age that is one half at `half`."""
    return 1 / (1 + math.exp(-2 * (age - half)))


@dataclass(frozen=True)
class _Column:
    """A parameter with a value for each age."""

    invented: Callable[[int], float]
    unit: str
    meaning: str
    max: float | None = None
    exclusive_min: bool = False

    def defaults(self, ages: range) -> tuple[float, ...]:
        return tuple(round(self.invented(age), 3) for age in ages)

    def parameter(self, ages: range) -> Parameter:
        return Parameter(
            self.defaults(ages), 0, self.max, self.exclusive_min, self.unit, self.meaning
        )


_COLUMNS = {
    "m": _Column(lambda age: 0.17 + 0.1 / age, "1/year", "Natural mortality", exclusive_min=True),
    "maturity": _Column(lambda age: _ogive(age, 3), "", "Share that spawns", max=1),
    "stock_wt": _Column(_weight, "kg", "Weight at the start of the year"),
    "landings_wt": _Column(lambda age: _weight(age + 0.5), "kg", "Weight of a landed fish"),
    "discards_wt": _Column(_weight, "kg", "Weight of a discarded fish"),
    "selectivity_total": _Column(
        lambda age: _ogive(age, 2), "", "Fishing mortality as a multiple of F"
    ),
    "selectivity_landings": _Column(
        lambda age: _ogive(age, 2.5), "", "The part of selectivity_total that is landed"
    ),
}


@dataclass(frozen=True)
class _CohortTheory(Theory):
    """At rest a recruit leaves one recruit, which fixes the spawning stock."""

    ages: range
    curve: str
    plus_group: bool

    def survivorship(self, p: Values, fishing: float) -> list[float]:
        deaths = [p[f"m_{age}"] + fishing * p[f"selectivity_total_{age}"] for age in self.ages]
        alive = [math.exp(-sum(deaths[:place])) for place in range(len(deaths))]
        if self.plus_group:
            alive[-1] /= -math.expm1(-deaths[-1])
        return alive

    def spawners_per_recruit(self, p: Values, fishing: float) -> float:
        return sum(
            alive * p[f"maturity_{age}"] * p[f"stock_wt_{age}"]
            for age, alive in zip(self.ages, self.survivorship(p, fishing), strict=True)
        )

    def spawners(self, p: Values, fishing: float) -> float:
        a, b = self.coefficients(p)
        gain = max(a * self.spawners_per_recruit(p, fishing), 1.0)
        return (math.log(gain) if self.curve == "ricker" else gain - 1) / b

    def coefficients(self, p: Values) -> tuple[float, float]:
        """Return the curve's a and b, which may be given by steepness."""
        if "steepness" not in p:
            return p["a"], p["b"]
        h, unfished = p["steepness"], self.spawners_per_recruit(p, 0.0)
        if self.curve == "ricker":
            return (5 * h) ** 1.25 / unfished, 1.25 * math.log(5 * h) / (unfished * p["R0"])
        return 4 * h / ((1 - h) * unfished), (5 * h - 1) / ((1 - h) * unfished * p["R0"])

    def equilibria(self, p: Values) -> Sequence[Sequence[float]]:
        origin, spawners = [0.0] * len(self.ages), self.spawners(p, p["F"])
        if not spawners:
            return [origin]
        recruits = spawners / self.spawners_per_recruit(p, p["F"])
        return [origin, [recruits * alive for alive in self.survivorship(p, p["F"])]]

    def derived(self, p: Values) -> Mapping[str, float | None]:
        fished, unfished = (self.spawners_per_recruit(p, fishing) for fishing in (p["F"], 0.0))
        return {
            "spawners_per_recruit": fished,
            "spawning_potential_ratio": fished / unfished if unfished else None,
            "unfished_spawners": self.spawners(p, 0.0),
        }


def _ages(shape: Shape) -> range:
    """Return the ages, as many as the lists have values. Refuse lists that differ in length."""
    lengths = {name: shape.lengths[name] for name in _COLUMNS if name in shape.lengths}
    counts = list(lengths.values())
    count = max(counts, key=counts.count, default=_DEFAULT_AGES)
    for name, length in lengths.items():
        if length != count:
            detail = (
                f"This has {length} values, but another list has {count}. Give one for each age."
            )
            raise InputError(detail, "parameters", name)
        if not _FEWEST_AGES <= length <= _MOST_AGES:
            detail = f"Give from {_FEWEST_AGES} to {_MOST_AGES} ages, or one number for all ages."
            raise InputError(detail, "parameters", name)
    return range(1, count + 1)


def _weighed(ages: range, share: str, weight: str, does: str, total: str) -> Assumption:
    """Return the assumption that each age with some `share` has a weight."""
    return Assumption(
        " and ".join(f"({share}_{age} <= 0 or {weight}_{age} > 0)" for age in ages),
        f"An age that {does} has a {weight} of 0, which in a table is a missing value. Those fish "
        f"add nothing to {total}, so the reference points are biased. Give that age its weight.",
        code="zero_weight",
    )


def _assumptions(shape: Shape, ages: range) -> list[Assumption]:
    # Published tables are rounded, so the landed part may pass the whole by a little.
    within = (f"selectivity_landings_{age} <= 1.001*selectivity_total_{age}" for age in ages)
    assumptions = [
        Assumption(
            " and ".join(within),
            "More cannot be landed than is caught: selectivity_landings may not pass "
            "selectivity_total at any age. With no discards, give both the same values.",
            refuse=True,
        ),
        _weighed(ages, "maturity", "stock_wt", "spawns", "the spawning stock"),
        _weighed(ages, "selectivity_landings", "landings_wt", "is landed", "the yield"),
    ]
    if not shape.lengths.keys() & _COLUMNS.keys():
        return assumptions
    return assumptions + [
        Assumption(
            " or ".join(
                f"{name}_{age} != {value}"
                for age, value in zip(ages, column.defaults(ages), strict=True)
            ),
            f"{name} has the values of the invented stock. Give your own, unless those are meant.",
            code="invented_default",
        )
        for name, column in _COLUMNS.items()
        if name not in shape.lengths
    ]


def _recruitment_parameters(curve: str, by_steepness: bool) -> dict[str, Parameter]:
    if not by_steepness:
        return {
            "a": non_negative(
                2.5, "thousands/t", "Recruits for each unit of a small spawning stock"
            ),
            "b": positive(2e-5, "1/t", "Density dependence of recruitment"),
        }
    meaning = "Recruitment at a fifth of the unfished spawning stock, as a share of R0"
    return {
        "steepness": Parameter(
            0.75, min=0.2, max=_STEEPEST[curve], exclusive_min=True, meaning=meaning
        ),
        "R0": positive(40_000.0, "thousands", "Recruitment of the unfished stock"),
    }


def _steepness_terms(ages: range, curve: str, plus_group: bool) -> dict[str, str]:
    """Return a and b, by way of unfished survivorship and spawners per recruit."""
    terms = {"unfished_1": "1"}
    for age in ages[1:]:
        pooling = f"/(1 - exp(-m_{age}))" if plus_group and age == ages[-1] else ""
        terms[f"unfished_{age}"] = f"unfished_{age - 1}*exp(-m_{age - 1}){pooling}"
    terms["phi0"] = " + ".join(f"unfished_{i}*maturity_{i}*stock_wt_{i}" for i in ages)
    return terms | _FROM_STEEPNESS[curve]


def _build(shape: Shape) -> Model:
    ages, curve, plus_group = (
        _ages(shape),
        shape.options["recruitment"],
        shape.options["plus_group"],
    )

    def total(each: str) -> str:
        return " + ".join(each.format(i=age) for age in ages)

    def state(age: int) -> State:
        # The start is the recruitment from 1 / b spawners, which suits any units.
        equation, start = "recruits", "a/b*exp(-1)" if curve == "ricker" else "a/b/2"
        if age > 1:
            equation = start = f"age_{age - 1}*exp(-Z_{age - 1})"
        pooled = plus_group and age == ages[-1]
        if pooled:
            equation, start = (
                f"{equation} + age_{age}*exp(-Z_{age})",
                f"{start}/(1 - exp(-Z_{age}))",
            )
        meaning = f"Fish of age {age}{' and older' if pooled else ''}"
        return State(equation, start, unit="thousands", meaning=meaning, label="fish")

    terms = {f"Z_{i}": f"m_{i} + F*selectivity_total_{i}" for i in ages}
    terms |= {f"fished_{i}": f"F/Z_{i}*(1 - exp(-Z_{i}))*age_{i}" for i in ages}
    assumptions = _assumptions(shape, ages)
    if by_steepness := shape.options["by_steepness"]:
        terms |= _steepness_terms(ages, curve, plus_group)
        spawns = " or ".join(f"maturity_{i}*stock_wt_{i} > 0" for i in ages)
        message = "Steepness needs a spawning stock: give some age a maturity and a stock_wt."
        assumptions.append(Assumption(spawns, message, refuse=True))
    discarded = "fished_{i}*(selectivity_total_{i} - selectivity_landings_{i})*discards_wt_{i}"
    return Model(
        time="discrete",
        time_unit="year",
        states={f"age_{age}": state(age) for age in ages},
        parameters={
            "F": non_negative(0.25, "1/year", "Fishing mortality of a fully selected age"),
            **_recruitment_parameters(curve, by_steepness),
            **{name: column.parameter(ages) for name, column in _COLUMNS.items()},
            "price": non_negative(1.5, "money/t", "Price of landings"),
            "cost": non_negative(40_000.0, "money", "Yearly cost of fishing at F = 1"),
        },
        terms=terms,
        outputs={
            "spawners": Output(
                total("age_{i}*maturity_{i}*stock_wt_{i}"), "t", "Spawning stock biomass"
            ),
            "biomass": Output(total("age_{i}*stock_wt_{i}"), "t", "Biomass of all ages"),
            "recruits": Output(_CURVES[curve], "thousands", "Recruits: fish of age 1 next year"),
            "landings": Output(
                total("fished_{i}*selectivity_landings_{i}*landings_wt_{i}"), "t/year", "Landings"
            ),
            "discards": Output(total(discarded), "t/year", "Discards, all of which die"),
            "catch": Output("landings + discards", "t/year", "Landings and discards"),
        },
        fleets={"fishery": Fleet(effort="F", catch="landings", price="price", cost="cost")},
        recruitment=Recruitment("recruits", "spawners"),
        assumptions=tuple(assumptions),
        theory=_CohortTheory(ages, curve, plus_group),
    )


ENTRY = Entry(
    id="catch-at-age",
    title="Catch at age with discards and stock-recruitment",
    description=(
        "A yearly map of numbers at age, with Baranov's catch split into landings and discards, "
        "and recruitment from last year's spawning biomass. Give mortality, maturity, weights and "
        "selectivity as lists, whose length sets the number of ages. The defaults, with their "
        "price and cost, are an invented stock and describe no real fishery."
    ),
    source="Baranov (1918); Ricker (1954); Beverton and Holt (1957)",
    build=_build,
    options={
        "recruitment": Option(
            "ricker", "Recruits are a·S·exp(−b·S), or a·S / (1 + b·S)", choices=tuple(_CURVES)
        ),
        "plus_group": Option(True, "Whether the last age keeps its survivors"),
        "by_steepness": Option(False, "Whether steepness and R0 take the place of a and b"),
    },
    implies={"steepness": "by_steepness", "R0": "by_steepness"},
    presets={
        "overfished": Preset("The invented stock, fished past MSY.", {"parameters": {"F": 0.6}})
    },
)

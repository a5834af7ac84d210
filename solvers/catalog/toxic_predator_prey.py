"""A prey and a predator with two stages, all three poisoned and fished."""

from collections.abc import Mapping, Sequence

from solvers.catalog.entry import Entry, Preset, Shape, non_negative, positive
from solvers.model.declaration import Fleet, Model, Output, State, Theory, Values

_RATE, _PER_DENSITY, _PER_EFFORT = "1/year", "1/(biomass·year)", "1/(effort·year)"
_PRICE, _COST = "money/biomass", "money/(effort·year)"
# The deficit is a difference of rates, so below this share of them its sign is only rounding.
_ROUNDOFF = 1e-14


class _Rates:
    def __init__(self, p: Values) -> None:
        self.juvenile_loss = p["mu"] + p["C2"] * p["E2"] + p["r2"] + p["gamma2"] + p["delta"]
        self.adult_loss = p["mu"] + p["C2"] * p["E3"] + p["r3"] + p["gamma3"]
        self.prey_growth = p["r1"] - p["C1"] * p["E1"]
        self.crowding = p["r1"] / p["L"] + p["gamma1"]
        self.conversion = p["theta"] * p["beta"]
        # What adults lose and their offspring do not make up. It must come from prey.
        self.deficit = self.adult_loss - p["delta"] * p["alpha"] / (self.juvenile_loss or 1)


class _ToxicTheory(Theory):
    def equilibria(self, p: Values) -> Sequence[Sequence[float]] | None:
        rates = _Rates(p)
        if abs(rates.deficit) <= _ROUNDOFF * rates.adult_loss or not rates.juvenile_loss:
            return None  # predators can then rest at any level
        points = [(0.0, 0.0, 0.0), (rates.prey_growth / rates.crowding, 0.0, 0.0)]
        if rates.conversion:
            prey = rates.deficit / rates.conversion
            adult = (rates.prey_growth - rates.crowding * prey) / p["beta"]
            points.append((prey, p["alpha"] * adult / rates.juvenile_loss, adult))
        return points

    def derived(self, p: Values) -> Mapping[str, float | None]:
        rates = _Rates(p)
        threshold = rates.deficit / rates.conversion if rates.conversion else None
        room = None if threshold is None else p["r1"] - rates.crowding * threshold
        return {
            "prey_without_predators": max(rates.prey_growth, 0) / rates.crowding,
            "predator_invasion_threshold": threshold,
            "prey_extinction_effort": p["r1"] / p["C1"] if p["C1"] else None,
            "predator_extinction_effort": room / p["C1"]
            if room and p["C1"] and rates.deficit > 0
            else None,
        }

    def global_result(self, p: Values, state: Values) -> str | None:
        if not (all(state.values()) and p["delta"] and _Rates(p).crowding):
            return None
        weight = p["delta"] * state["juvenile"] / (p["theta"] * p["alpha"] * state["adult"])
        return (
            "Globally stable: every positive start ends here. The Lyapunov function "
            f"Σ w (x − x* − x* ln(x / x*)) shows it, with weights 1, {weight:.6g} and "
            f"{1 / p['theta']:.6g}."
        )

    def unbounded(self, p: Values) -> str | None:
        rates = _Rates(p)
        if rates.deficit >= -_ROUNDOFF * rates.adult_loss:
            return None
        return (
            "The predators grow without limit, even with no prey, because their births do not "
            "depend on food and outrun their deaths (a·b < delta·alpha). The model has no "
            "realistic answer at these values."
        )


def _build(shape: Shape) -> Model:
    def stock(equation: str, initial: float, meaning: str, label: str) -> State:
        return State(equation, initial, unit="biomass", meaning=meaning, label=label)

    prey = "r1*prey*(1 - prey/L) - C1*E1*prey - gamma1*prey^2 - beta*prey*adult"
    adult = "theta*beta*prey*adult - b*adult + delta*juvenile"
    return Model(
        time_unit="year",
        states={
            "prey": stock(prey, 50.0, "Prey", "prey"),
            "juvenile": stock(
                "alpha*adult - a*juvenile", 10.0, "Juvenile predators", "juvenile predators"
            ),
            "adult": stock(adult, 10.0, "Adult predators, which hunt and breed", "adult predators"),
        },
        parameters={
            "r1": non_negative(1.5, _RATE, "Growth rate of prey"),
            "L": positive(100.0, "biomass", "Carrying capacity of prey"),
            "gamma1": non_negative(0.001, _PER_DENSITY, "Toxicity to prey"),
            "beta": non_negative(0.02, _PER_DENSITY, "Rate of predation"),
            "alpha": non_negative(0.4, _RATE, "Birth rate of predators"),
            "mu": non_negative(0.1, _RATE, "Death rate of all predators"),
            "r2": non_negative(0.05, _RATE, "Further death rate of juveniles"),
            "r3": non_negative(0.15, _RATE, "Further death rate of adults"),
            "gamma2": non_negative(0.02, _RATE, "Toxicity to juveniles"),
            "gamma3": non_negative(0.03, _RATE, "Toxicity to adults"),
            "delta": non_negative(0.3, _RATE, "Rate of maturing"),
            "theta": non_negative(0.5, "", "Conversion of prey into predators"),
            "C1": non_negative(0.05, _PER_EFFORT, "Catchability of prey"),
            "C2": non_negative(0.04, _PER_EFFORT, "Catchability of predators"),
            "E1": non_negative(4.0, "effort", "Effort on prey"),
            "E2": non_negative(1.0, "effort", "Effort on juveniles"),
            "E3": non_negative(3.0, "effort", "Effort on adults"),
            "p1": non_negative(2.0, _PRICE, "Price of prey"),
            "p2": non_negative(3.0, _PRICE, "Price of juveniles"),
            "p3": non_negative(8.0, _PRICE, "Price of adults"),
            "q1": non_negative(1.5, _COST, "Cost of effort on prey"),
            "q2": non_negative(2.4, _COST, "Cost of effort on juveniles"),
            "q3": non_negative(6.0, _COST, "Cost of effort on adults"),
        },
        terms={"a": "mu + C2*E2 + r2 + gamma2 + delta", "b": "mu + C2*E3 + r3 + gamma3"},
        outputs={
            "prey_catch": Output("C1*E1*prey", "biomass/year", "Catch of prey"),
            "juvenile_catch": Output("C2*E2*juvenile", "biomass/year", "Catch of juveniles"),
            "adult_catch": Output("C2*E3*adult", "biomass/year", "Catch of adults"),
        },
        fleets={
            name: Fleet(effort=f"E{i}", catch=f"{name}_catch", price=f"p{i}", cost=f"q{i}")
            for i, name in enumerate(("prey", "juvenile", "adult"), start=1)
        },
        theory=_ToxicTheory(),
    )


ENTRY = Entry(
    id="toxic-predator-prey",
    title="Predator and prey under toxicity and three fleets",
    description=(
        "A logistic prey and a predator with juveniles and adults. Pollution harms all three, and "
        "a fleet fishes each. The paper gives no numbers, so the defaults are Shoal's own, and are "
        "illustrative. The interior state is globally stable whenever it exists."
    ),
    source="Chauhan, Bhatia and Sharma (2018), Electron. J. Math. Anal. Appl. 6(1)",
    build=_build,
    presets={"unfished": Preset("No fleet fishes.", {"parameters": {"E1": 0, "E2": 0, "E3": 0}})},
    corrections=(
        "The origin is not stable while prey can grow: one eigenvalue is r1 − C1·E1.",
        "A state with adults and no juveniles is no equilibrium while alpha > 0, so there are "
        "three at most.",
        "Predators invade when prey exceed (b − delta·alpha/a) / (theta·beta), which is also the "
        "prey level of the interior state. Equation (14) for its adults drops the factor r1.",
        "The interior state is globally stable whenever it exists, with the Lyapunov weights 1, "
        "delta·juvenile / (theta·alpha·adult) and 1 / theta.",
        "Solutions are not always bounded. When a·b < delta·alpha, predators grow with no prey.",
        "The formulas for the eight bionomic cases are circular. Each case is solved from the "
        "steady-state equations with zero profit for every active fleet.",
    ),
)

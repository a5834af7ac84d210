"""Fish in an open area and a reserve, birds that eat them, and effort that eases as stocks rise."""

from collections.abc import Mapping, Sequence

import numpy as np

from solvers.catalog.entry import Entry, Preset, Shape, non_negative, positive
from solvers.model.declaration import Assumption, Fleet, Model, Output, State, Theory, Values

_RATE, _PER_DENSITY, _PER_EFFORT = "1/year", "1/(biomass·year)", "1/(effort·year)"
_PRICE, _COST = "money/biomass", "money/(effort·year)"
# Rounding splits a double root into a complex pair, by about the square root of the precision.
_REAL_WITHIN = 1e-8


def _positive_roots(*coefficients: float) -> list[float]:
    """Return a polynomial's positive real roots."""
    roots = np.roots(coefficients).tolist()
    return [
        root.real for root in roots if root.real > 0 and abs(root.imag) <= _REAL_WITHIN * root.real
    ]


class _ReserveTheory(Theory):
    """With ρ = y / x, the equilibria with and without birds each solve a cubic in ρ."""

    def _net_growth(self, p: Values) -> tuple[float, float]:
        return p["r"] - p["sigma1"] - p["q1"] * p["alpha1"], p["s"] - p["sigma2"]

    def _without_birds(self, p: Values) -> list[tuple[float, float]]:
        (a, b), open_room, reserve_room = self._net_growth(p), p["K"] / p["r"], p["L"] / p["s"]
        points = []
        for ratio in _positive_roots(
            open_room * p["sigma2"], open_room * a, -reserve_room * b, -reserve_room * p["sigma1"]
        ):
            # Of the two formulas for x, take the one that cancels less.
            gain_x, gain_y = p["sigma2"] * ratio, p["sigma1"] / ratio
            if abs(a + gain_x) * (abs(b) + gain_y) >= abs(b + gain_y) * (abs(a) + gain_x):
                x = open_room * (a + gain_x)
            else:
                x = reserve_room * (b + gain_y) / ratio
            points.append((x, ratio * x))
        points += [(open_room * a, 0.0)] if not p["sigma1"] else []
        points += [(0.0, reserve_room * b)] if not p["sigma2"] else []
        return [point for point in points if min(point) >= 0]

    def equilibria(self, p: Values) -> Sequence[Sequence[float]] | None:
        (a, b), loss = self._net_growth(p), p["d"] + p["q2"] * p["alpha2"]
        m1, m2, c1, c2 = p["m1"], p["m2"], p["k1"] * p["m1"], p["k2"] * p["m2"]
        if not (loss and c1 and c2):
            return None
        points = [(0.0, 0.0, 0.0), *((x, y, 0.0) for x, y in self._without_birds(p))]
        crowd_x, crowd_y, gap = p["r"] / p["K"], p["s"] / p["L"], m2 * a - m1 * b
        into_open, into_reserve = m2 * p["sigma2"], m1 * p["sigma1"]
        for ratio in _positive_roots(
            into_open * c2,
            into_open * c1 + gap * c2 + m1 * crowd_y * loss,
            gap * c1 - into_reserve * c2 - m2 * crowd_x * loss,
            -into_reserve * c1,
        ):
            x = loss / (c1 + c2 * ratio)
            points.append((x, ratio * x, (a + p["sigma2"] * ratio - crowd_x * x) / m1))
        points += [(loss / c1, 0.0, (a - crowd_x * loss / c1) / m1)] if not p["sigma1"] else []
        points += [(0.0, loss / c2, (b - crowd_y * loss / c2) / m2)] if not p["sigma2"] else []
        return points

    def derived(self, p: Values) -> Mapping[str, float | None]:
        x, y = max(self._without_birds(p), key=sum, default=(0.0, 0.0))
        surplus = p["k1"] * p["m1"] * x + p["k2"] * p["m2"] * y - p["d"]
        return {
            "bird_invasion_rate": (surplus - p["q2"] * p["alpha2"]) / (1 - p["q2"] * p["beta2"]),
            "bird_extinction_alpha2": surplus / p["q2"] if p["q2"] and surplus >= 0 else None,
        }


def _build(shape: Shape) -> Model:
    def stock(equation: str, meaning: str, label: str) -> State:
        return State(equation, 30.0, unit="biomass", meaning=meaning, label=label)

    reserve = (
        "s*fish_reserve*(1 - fish_reserve/L) + sigma1*fish_open - sigma2*fish_reserve"
        " - m2*fish_reserve*birds"
    )
    return Model(
        time_unit="year",
        states={
            "fish_open": stock("open_change", "Fish in the open area", "open-water fish"),
            "fish_reserve": stock(reserve, "Fish in the reserve", "reserve fish"),
            "birds": stock("bird_growth*birds", "Birds, which feed in both areas", "birds"),
        },
        parameters={
            "r": non_negative(2.1, _RATE, "Growth rate in the open area"),
            "s": non_negative(1.7, _RATE, "Growth rate in the reserve"),
            "K": positive(100.0, "biomass", "Carrying capacity of the open area"),
            "L": positive(100.0, "biomass", "Carrying capacity of the reserve"),
            "sigma1": non_negative(0.7, _RATE, "Migration into the reserve"),
            "sigma2": non_negative(0.1, _RATE, "Migration out of the reserve"),
            "q1": non_negative(0.02, _PER_EFFORT, "Catchability of fish"),
            "q2": non_negative(0.01, _PER_EFFORT, "Catchability of birds"),
            "m1": non_negative(0.02, _PER_DENSITY, "Predation in the open area"),
            "m2": non_negative(0.02, _PER_DENSITY, "Predation in the reserve"),
            "k1": non_negative(0.15, "", "Conversion of open-water fish into birds"),
            "k2": non_negative(0.15, "", "Conversion of reserve fish into birds"),
            "d": non_negative(0.02, _RATE, "Death rate of birds"),
            "alpha1": non_negative(10.0, "effort", "Effort on fish while their stock is steady"),
            "alpha2": non_negative(15.0, "effort", "Effort on birds while their stock is steady"),
            "beta1": non_negative(
                1.0, "effort·year", "Effort reduction per unit of fish growth rate"
            ),
            "beta2": non_negative(
                1.0, "effort·year", "Effort reduction per unit of bird growth rate"
            ),
            "p1": non_negative(15.0, _PRICE, "Price of fish"),
            "p2": non_negative(10.0, _PRICE, "Price of birds"),
            "c1": non_negative(2.0, _COST, "Cost of effort on fish"),
            "c2": non_negative(2.0, _COST, "Cost of effort on birds"),
        },
        terms={
            "open_change": (
                "(r*fish_open*(1 - fish_open/K) - sigma1*fish_open + sigma2*fish_reserve"
                " - m1*fish_open*birds - q1*alpha1*fish_open)/(1 - q1*beta1)"
            ),
            "bird_growth": "(-d + k1*m1*fish_open + k2*m2*fish_reserve - q2*alpha2)/(1 - q2*beta2)",
        },
        outputs={
            "fish_catch": Output(
                "q1*(alpha1*fish_open - beta1*open_change)", "biomass/year", "Catch of fish"
            ),
            "bird_catch": Output(
                "q2*(alpha2 - beta2*bird_growth)*birds", "biomass/year", "Catch of birds"
            ),
            "E1": Output(
                "alpha1 - if(fish_open > 0, beta1*open_change/fish_open, 0)",
                "effort",
                "Effort on fish",
            ),
            "E2": Output(
                "alpha2 - if(birds > 0, beta2*bird_growth, 0)", "effort", "Effort on birds"
            ),
        },
        fleets={
            "fish": Fleet("alpha1", "fish_catch", price="p1", cost="c1", applied_effort="E1"),
            "birds": Fleet("alpha2", "bird_catch", price="p2", cost="c2", applied_effort="E2"),
        },
        assumptions=(
            *(
                Assumption(
                    f"q{i}*beta{i} < 1",
                    f"q{i}·beta{i} must stay below 1: at 1 the equation divides by zero, and past "
                    f"it growth and decline change places. Lower beta{i} or q{i}.",
                    refuse=True,
                )
                for i in (1, 2)
            ),
            Assumption(
                "r - sigma1 - q1*alpha1 > 0",
                "The paper's assumption r − sigma1 − q1·alpha1 > 0 fails: the open area depends on "
                "fish from the reserve. The answer still holds.",
            ),
            Assumption(
                "s - sigma2 > 0",
                "The paper's assumption s − sigma2 > 0 fails: the reserve depends on fish from the "
                "open area. The answer still holds.",
            ),
            *(
                Assumption(
                    f"E{i} >= -1e-6*beta{i}",
                    f"The effort E{i} goes negative while the {stock_name} grow fast, which "
                    f"amounts to stocking them. Lower beta{i}, or raise alpha{i}.",
                    code="negative_effort",
                )
                for i, stock_name in ((1, "fish"), (2, "birds"))
            ),
        ),
        theory=_ReserveTheory(),
    )


ENTRY = Entry(
    id="reserve",
    title="Marine reserve with bird predators",
    description=(
        "Fish move between an open area and a reserve, and birds eat them in both. Effort eases "
        "while a stock is rising. This is the paper's general form (2.3), at its values; the "
        "prices and costs are Shoal's own. Stability is local only, and coexistence can give way "
        "to cycles."
    ),
    source="Louartassi, El Alami and Elalami (2017), Malaya J. Mat.",
    build=_build,
    presets={
        **{
            f"figure-{number}": Preset(
                f"The paper's figures at alpha2 {alpha2}.", {"parameters": {"alpha2": alpha2}}
            )
            for number, alpha2 in enumerate((15, 20, 40, 60), start=1)
        },
        "cycling": Preset(
            "Past the Hopf point that the paper rules out.",
            {"parameters": {"r": 3, "K": 1000, "L": 1000, "k1": 0.5, "k2": 0.5, "beta1": 30}},
        ),
    },
    corrections=(
        "The bird-free state is not always stable. The paper leaves out the birds' eigenvalue, "
        "which is +0.382 at its own values. Birds die out only past alpha2 = 52.848.",
        "The interior state is not always stable. With r 3, K = L = 1000 and k1 = k2 = 0.5 it has "
        "a Hopf point at beta1 = 10.845, past which the populations cycle.",
        "The condition in Theorem 4.1 depends on the state, so it proves no global stability.",
    ),
)

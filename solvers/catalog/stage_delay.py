"""Immature and mature fish, a maturation delay, and effort that follows profit after tax."""

import math
from collections.abc import Mapping, Sequence

from solvers.catalog.entry import Entry, Preset, Shape, non_negative, positive
from solvers.model.declaration import (
    Fleet,
    HistoryIntegral,
    Model,
    Output,
    Parameter,
    State,
    Theory,
    Values,
)

_FIXED = (
    "the maturation term alpha·exp(−gamma·tau)·mature(t − tau) holds only while alpha, gamma and "
    "tau stay as they were when those fish were born"
)


def _maturation(p: Values) -> float:
    """Return the rate at which a mature fish leaves mature offspring: α exp(−γ τ)."""
    return p["alpha"] * math.exp(-p["gamma"] * p["tau"])


class _StageTheory(Theory):
    def equilibria(self, p: Values) -> Sequence[Sequence[float]] | None:
        recruitment, margin = _maturation(p), (p["p"] - p["s"]) * p["q"]
        if not (p["c"] and p["alpha0"]):
            return None  # any effort at all is then at rest
        young = -p["alpha"] * math.expm1(-p["gamma"] * p["tau"]) / p["gamma"]
        unfished = recruitment / p["beta"]
        points = [(0.0, 0.0, 0.0), (young * unfished, unfished, 0.0)]
        if margin > 0:
            mature = p["c"] / margin
            points.append((young * mature, mature, (recruitment - p["beta"] * mature) / p["q"]))
        return points

    def derived(self, p: Values) -> Mapping[str, float | None]:
        recruitment, margin = _maturation(p), p["p"] - p["s"]
        break_even = p["beta"] * p["c"] / (recruitment * p["q"]) if recruitment else math.inf
        ratio = p["alpha"] * p["q"] * margin / (p["beta"] * p["c"]) if p["c"] else 0.0
        decay = min(p["alpha0"] * p["c"], p["gamma"])
        bounded = decay > 0 and margin > 0
        return {
            "tax_ceiling": p["p"] - break_even,
            "msy": recruitment**2 / (4 * p["beta"]),
            "msy_tax": p["p"] - 2 * break_even,
            "delay_ceiling": math.log(ratio) / p["gamma"] if ratio >= 1 and p["gamma"] else None,
            # Theorem 3.1: the long-run limit of alpha0 (p − s) (immature + mature) + effort.
            "ultimate_bound": (
                p["alpha0"] * margin * (p["alpha"] + decay) ** 2 / (4 * decay * p["beta"])
                if bounded
                else None
            ),
        }


def _build(shape: Shape) -> Model:
    return Model(
        time_unit="year",
        t_end=50.0,
        states={
            "immature": State(
                "alpha*mature - gamma*immature - A*delay(mature, tau)",
                HistoryIntegral("alpha*mature*exp(gamma*t)", "tau"),
                unit="biomass",
                meaning="Immature fish, younger than tau",
                label="immature fish",
            ),
            "mature": State(
                "A*delay(mature, tau) - beta*mature^2 - q*effort*mature",
                5.0,
                unit="biomass",
                meaning="Mature fish, which breed and are caught",
                label="mature fish",
            ),
            "effort": State(
                "alpha0*effort*((p - s)*q*mature - c)",
                1.0,
                unit="effort",
                meaning="Fishing effort, which follows profit after tax",
            ),
        },
        parameters={
            "alpha": non_negative(0.8, "1/year", "Birth rate", constant=_FIXED),
            "gamma": non_negative(0.1, "1/year", "Death rate of immature fish", constant=_FIXED),
            "beta": positive(0.06, "1/(biomass·year)", "Crowding mortality of mature fish"),
            "tau": non_negative(1.0, "year", "Time to maturity", constant=_FIXED),
            "q": positive(0.1, "1/(effort·year)", "Catchability"),
            "p": non_negative(25.0, "money/biomass", "Price"),
            "c": non_negative(10.0, "money/(effort·year)", "Cost of effort"),
            "s": Parameter(
                6.0, unit="money/biomass", meaning="Tax on the catch; negative is a subsidy"
            ),
            "alpha0": non_negative(1.0, "effort/money", "How fast effort follows profit"),
        },
        terms={"A": "alpha*exp(-gamma*tau)"},
        outputs={
            "catch": Output("q*effort*mature", "biomass/year", "Catch"),
            "rent": Output(
                "p*catch - c*effort", "money/year", "Rent: the fleet's profit plus the tax"
            ),
            "tax_revenue": Output("s*catch", "money/year", "Tax paid"),
        },
        fleets={"fishery": Fleet(effort="effort", catch="catch", price="p", cost="c", tax="s")},
        theory=_StageTheory(),
    )


ENTRY = Entry(
    id="stage-delay",
    title="Stage-structured stock with a maturation delay and taxed effort",
    description=(
        "Fish mature a fixed time after birth, and only mature fish are caught. Effort grows while "
        "fishing pays after tax. The fished state is stable wherever it exists: contrary to the "
        "paper, no delay makes it cycle."
    ),
    source="Mishra and Singh, after Aiello and Freedman (1990)",
    build=_build,
    presets={
        f"tau-{tau}": Preset(f"Case {case} of the paper's table.", {"parameters": {"tau": tau}})
        for tau, case in ((1, "I"), (3, "II"), (5, "III"))
    },
    corrections=(
        "There is no Hopf bifurcation, and so no critical delay (5.8): the characteristic equation "
        "has no imaginary root. The fished state stays stable until it meets the unfished one, at "
        "tau 9.295 for the defaults.",
        "The optimum (7.8) omits that the adjoint of a delayed term looks ahead by tau, and the "
        "printed 5.39 does not solve the printed (8.1). At discount rate 1 the optimal mature "
        "stock is 5.210, under a tax of 5.808.",
        "The table's columns headed 1, 2 and 3 are tau 1, 3 and 5, and its row s = 12 is s = 11. "
        "So read, it agrees to 0.1%, except that effort at tau 5 is about 0.03 too low.",
    ),
)

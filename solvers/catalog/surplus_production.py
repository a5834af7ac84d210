"""One biomass that grows by Pella and Tomlinson's surplus production, less a yearly catch."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from solvers.catalog.entry import Entry, Preset, Shape, non_negative, positive
from solvers.core.arrays import Floats
from solvers.model.declaration import Fleet, Model, Output, Parameter, State, Theory, Values

# A shape that no float can tell from Fox's, and that is safe to divide by.
_FOX_SHAPE = 1e-100
# The low end of the search for B / K: near the least normal float.
_LEAST_SHARE = 1e-300


def relative_growth(m: Floats) -> Callable[[Floats], Floats]:
    """Return the surplus per unit of biomass and r, given B / K: (1 − (B / K)^m) / m."""
    if np.all(m == 1):
        return lambda share: 1 - share
    m = np.where(m == 0, _FOX_SHAPE, m)
    return lambda share: -np.expm1(m * np.log(share)) / m


def share_at_rate(rate_over_r: Floats | float, m: Floats | float) -> Floats:
    """Return B / K where surplus balances the harvest rate F: (1 − m F / r)^(1 / m), or else 0."""
    m = np.where(m == 0, _FOX_SHAPE, m)
    with np.errstate(divide="ignore"):
        share: Floats = np.exp(np.log1p(np.maximum(-m * rate_over_r, -1)) / m)
    return share


def msy_points(r: Floats, capacity: Floats, m: Floats) -> dict[str, Floats]:
    """Return MSY, F_MSY = r / (1 + m) and B_MSY = K (1 + m)^(−1 / m), which for Fox is K / e."""
    f_msy, b_msy = r / (1 + m), capacity * share_at_rate(1 / (1 + m), m)
    return {"msy": f_msy * b_msy, "b_msy": b_msy, "f_msy": f_msy}


class _SurplusTheory(Theory):
    def equilibria(self, p: Values) -> Sequence[Sequence[float]] | None:
        r, m, rate = p["r"], p["m"], p["F"] / p["r"]
        settled = float(share_at_rate(rate, m))
        if not p["C"]:
            return [(0.0,), (p["K"] * settled,)]

        def net_surplus(log_share: float) -> float:
            share = np.exp(log_share)
            surplus = share * (relative_growth(np.array(m))(share) - rate)
            return float(surplus - p["C"] / (r * p["K"]))

        # What F leaves of the surplus is concave, so C meets it once on each side of its peak.
        peak = settled * float(share_at_rate(1 / (1 + m), m))
        if not peak or net_surplus(math.log(peak)) <= 0:
            return [(p["K"] * peak,)]
        from scipy.optimize import brentq

        bounds = math.log(_LEAST_SHARE), math.log(2 * settled)
        ends = [end for end in bounds if net_surplus(end) < 0]
        return [(p["K"] * math.exp(brentq(net_surplus, end, math.log(peak))),) for end in ends]

    def derived(self, p: Values) -> Mapping[str, float | None]:
        points = msy_points(*(np.array(p[name]) for name in ("r", "K", "m")))
        crash = p["r"] / p["m"] if p["m"] > 0 else None
        return {name: float(value) for name, value in points.items()} | {"f_crash": crash}


def _build(shape: Shape) -> Model:
    return Model(
        time="discrete",
        time_unit="year",
        t_end=50.0,
        states={
            "biomass": State(
                "biomass + surplus - catch",
                "K",
                unit="t",
                meaning="Biomass, at the start of the year",
                label="fish",
            )
        },
        parameters={
            "r": positive(0.4, "1/year", "Growth rate"),
            "K": positive(10_000.0, "t", "Carrying capacity"),
            "m": Parameter(
                1.0, -1, 100, exclusive_min=True, meaning="Shape: 1 is Schaefer's, 0 is Fox's"
            ),
            "F": non_negative(0.0, "1/year", "Share of the biomass caught in a year"),
            "C": non_negative(0.0, "t/year", "A fixed catch, or by a schedule a series"),
            "q": positive(1.0, "index/t", "Catchability of the abundance index"),
            "price": non_negative(1.0, "money/t", "Price of the catch"),
            "cost": non_negative(2000.0, "money", "Cost of a unit of F"),
        },
        terms={
            # The floor gives an empty stock a finite growth rate, which Fox's form lacks.
            "u": "log(max(biomass/K, 1e-300))",
            # Near m = 0 the quotient cancels, so its series takes over.
            "growth": (
                "if(abs(m) < 1e-4, -u*(1 + m*u/2 + (m*u)^2/6 + (m*u)^3/24), (1 - exp(m*u))/m)"
            ),
        },
        outputs={
            "catch": Output("F*biomass + C", "t/year", "Catch, over the year"),
            "surplus": Output("r*biomass*growth", "t/year", "Surplus production, over the year"),
            "index": Output("q*biomass", "index", "Abundance index, such as CPUE"),
        },
        fleets={"fishery": Fleet("F", "F*biomass", price="price", cost="cost")},
        theory=_SurplusTheory(),
    )


ENTRY = Entry(
    id="surplus-production",
    title="Surplus production (Schaefer, Fox, Pella-Tomlinson)",
    description=(
        "A yearly map of one biomass, B' = B + (r / m) B (1 − (B / K)^m) − catch. The catch is a "
        "rate F, an amount C, or both; a schedule turns either into a series. An assessment "
        "estimates r, K and m from catch and abundance. "
        "Weights are labelled as tonnes, though any one unit serves. The defaults describe no real "
        "stock."
    ),
    source="The Schaefer, Fox and Pella-Tomlinson production models",
    build=_build,
    presets={
        "schaefer": Preset("Schaefer's form, fished at F_MSY.", {"parameters": {"F": 0.2}}),
        "fox": Preset("Fox's form, fished at F_MSY.", {"parameters": {"m": 0, "F": 0.4}}),
        "fixed-catch": Preset(
            "A catch of 90% of MSY, which a stock below a threshold cannot bear.",
            {"parameters": {"C": 900}},
        ),
    },
)

"""Logistic growth in a fish pond, with Baranov's catch."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from solvers.catalog.entry import Entry, Option, Preset, Shape, non_negative, positive
from solvers.model.declaration import (
    Assumption,
    Fleet,
    Model,
    Output,
    Parameter,
    Rotation,
    State,
    Theory,
    Values,
)

_EQUATIONS = {
    "published": "r*biomass*(1 - u*biomass^2/N)",
    "fraction": "r*biomass*(1 - u*biomass/N)",
    "removal": "r*biomass*(1 - biomass/N) - (H + M)*biomass",
}
_CAUGHT_SHARE = "if(H > 0, H/(H + M)*(1 - exp(-(H + M)*max(t - stocked_at, 0))), 0)"
_UNITS_WARNING = Assumption(
    "0",
    "As published, the catch in kg multiplies biomass / N, so the answer depends on the unit of "
    "mass, and a 2000 kg pond settles at 47 kg. Set the option variant to 'fraction' for "
    "consistent units.",
    code="inconsistent_units",
)


@dataclass(frozen=True)
class _PondTheory(Theory):
    variant: str

    def level(self, p: Values) -> float | None:
        """Return where the biomass settles as t → ∞, if it does so above zero."""
        if self.variant == "removal":
            surplus = p["r"] - p["H"] - p["M"]
            return p["N"] * surplus / p["r"] if surplus > 0 else None
        if not p["H"]:
            return None
        ceiling = p["N"] * (p["H"] + p["M"]) / p["H"]
        return math.sqrt(ceiling) if self.variant == "published" else ceiling

    def equilibria(self, p: Values) -> Sequence[Sequence[float]] | None:
        return [(0.0,), (self.level(p) or 0.0,)] if p["r"] else None

    def derived(self, p: Values) -> Mapping[str, float | None]:
        derived = {"long_run_biomass": self.level(p)}
        if self.variant == "removal":
            return derived | {"harvest_ceiling": p["r"] - p["M"]}
        return derived | {"long_run_caught_share": p["H"] / (p["H"] + p["M"]) if p["H"] else 0.0}

    def global_result(self, p: Values, state: Values) -> str:
        return "Every positive start ends here, since growth per kg falls as the biomass rises."

    def unbounded(self, p: Values) -> str | None:
        if self.variant == "removal" or p["H"] or not p["r"]:
            return None
        return (
            "The biomass grows without limit: in this variant only harvest checks it, and H is 0."
        )


def _build(shape: Shape) -> Model:
    variant = shape.options["variant"]
    if variant == "removal":
        terms, catch = {}, Output("H*biomass", "kg/month", "Rate of catch")
    else:
        terms, catch = (
            {"u": _CAUGHT_SHARE},
            Output("u*biomass", "kg", "Catch, by Baranov's equation"),
        )
    return Model(
        time_unit="month",
        t_end=12.0,
        states={
            "biomass": State(
                _EQUATIONS[variant], 20.0, unit="kg", meaning="Biomass in the pond", label="fish"
            )
        },
        parameters={
            "r": non_negative(0.5, "1/month", "Growth rate"),
            "N": positive(2000.0, "kg", "Carrying capacity"),
            "H": non_negative(0.85, "1/month", "Harvest mortality"),
            "M": non_negative(0.1, "1/month", "Natural mortality"),
            "survival": Parameter(0.8, 0, 1, meaning="Share of the fish that reaches market"),
            "stocked_at": Parameter(0.0, unit="month", meaning="When the pond was last stocked"),
        },
        terms=terms,
        outputs={
            "catch": catch,
            "marketable": Output("survival*biomass", "kg", "Marketable biomass, if harvested now"),
        },
        fleets={"harvest": Fleet(effort="H", catch="catch")},
        rotation=Rotation(
            "biomass",
            "marketable",
            price=3.0,
            restock_cost=4.0,
            cycle_cost=10.0,
            clock="stocked_at",
        ),
        assumptions=(_UNITS_WARNING,) if variant == "published" else (),
        theory=_PondTheory(variant),
    )


ENTRY = Entry(
    id="pond",
    title="Fish pond with logistic growth and Baranov catch",
    description=(
        "Biomass in a pond, in kg and months. As published the equation's units are inconsistent, "
        "so two repaired variants stand beside it. Equilibria are those of the limit t → ∞. The "
        "price and costs of its rotation are Shoal's own."
    ),
    source="Oche et al. (2018), Int. J. Math. Anal. Appl. 5(3)",
    build=_build,
    options={
        "variant": Option(
            "published",
            "The equation as published, with the catch as a share, or with the catch removed",
            choices=tuple(_EQUATIONS),
        )
    },
    presets={
        "harvest-cycle": Preset(
            "The paper's practice: grow for five months, harvest, and restock with 20 kg.",
            {
                "t_end": 20,
                "events": [
                    {
                        "at": 5,
                        "every": 5,
                        "set": {"biomass": "20", "stocked_at": "t"},
                        "record": {
                            "harvest": "biomass",
                            "marketable": "marketable",
                            "top_up": "20",
                        },
                    }
                ],
            },
        ),
        "hand-worked": Preset(
            "The paper's three RK4 steps from 1 kg.",
            {"initial": {"biomass": 1}, "method": "rk4", "step": 0.1, "times": [0, 0.1, 0.2, 0.3]},
        ),
    },
    corrections=(
        "The three hand-worked RK4 steps hold to 1e-4. They are 1.05126994, 1.10516587 and "
        "1.16182186.",
        "Table 2 does not follow from the equation, as steps or as months. No step can grow by "
        "more than a factor of 1.0513, yet the table shows up to 1.30, and its rows 6 to 12 repeat "
        "the first column.",
        "The catch has units of kg but is used as a pure number, so a 2000 kg pond settles at "
        "47 kg. The variant 'fraction' uses the caught share instead.",
    ),
)

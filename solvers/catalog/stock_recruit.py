"""The stock-recruit curves that `fit` takes, in the forms that the age models use.

They have no dynamics, so this module has no `ENTRY` and they are not listed among the models.
"""

from dataclasses import dataclass
from typing import Any

from solvers.catalog.entry import non_negative, positive
from solvers.model.declaration import Model, Output, State, Values


@dataclass(frozen=True)
class CurveUse:
    """How an age model takes a curve."""

    options: dict[str, str]
    # That model's name for each of the curve's parameters.
    names: dict[str, str]


@dataclass(frozen=True)
class RecruitmentCurve:
    """Recruits as a function of spawners."""

    expression: str
    # By the id of each model that has this curve.
    uses: dict[str, CurveUse]

    @property
    def model(self) -> Model:
        return Model(
            time="discrete",
            states={"spawners": State("spawners")},
            parameters={
                "a": positive(1.0, "recruits/spawner", "Recruits per spawner at low density"),
                "b": non_negative(1.0, "1/spawner", "Density dependence"),
            },
            outputs={"recruits": Output(self.expression)},
        )

    def guess(self, spawners: float, recruits: float) -> dict[str, float]:
        """Return parameters that take the curve through or near this point, in any units."""
        return {"a": 2 * recruits / spawners, "b": 1 / spawners}

    def requests(self, values: Values) -> dict[str, dict[str, Any]]:
        """Return, by model, the fields of a request that uses the curve with these values."""
        return {
            model: {
                "model": model,
                "options": use.options,
                "parameters": {own: values[name] for name, own in use.names.items()},
            }
            for model, use in self.uses.items()
        }


_SAME_NAMES = {"a": "a", "b": "b"}
CURVES = {
    "ricker": RecruitmentCurve(
        "a*spawners*exp(-b*spawners)",
        {
            "catch-at-age": CurveUse({"recruitment": "ricker"}, _SAME_NAMES),
            "age-structured": CurveUse({}, {"a": "alpha_hat", "b": "beta"}),
        },
    ),
    "beverton-holt": RecruitmentCurve(
        "a*spawners/(1 + b*spawners)",
        {"catch-at-age": CurveUse({"recruitment": "beverton-holt"}, _SAME_NAMES)},
    ),
}

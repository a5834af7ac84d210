"""A table of elasticities, with the reason for each gap."""

from dataclasses import dataclass, field

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.text import figure
from solvers.model.phrases import spawning_biomass
from solvers.model.scenario import Scenario
from solvers.stability.sensitivity.result import Undefined

# A quantity with an elasticity past this is what roundoff has left of a zero.
_LARGEST = 1e10
# Elasticities are compared to so many decimals, so that roundoff breaks no tie and is no effect.
DECIMALS = 9
_ZERO = "It is zero here, so it has no relative change."
_NO_VALUE = "It has no finite value here."
_KINK = (
    "It does not change smoothly with these: it has a kink or a jump here, as where two "
    "eigenvalues swap the lead, or it responds too sharply to measure."
)
_WHOLE_LAG = "These set a map's lag, which moves in whole steps."


def whole_lags(scenario: Scenario) -> list[int]:
    """Return the places of the parameters that set a map's lags, and so move in whole steps."""
    names = scenario.compiled.lag_parameters if scenario.model.discrete else []
    return [scenario.index_of(name) for name in names]


@dataclass
class ElasticityTable:
    """Elasticities by quantity and parameter, NaN where there is none."""

    scenario: Scenario
    quantities: dict[str, float]
    values: Floats
    # Why a whole quantity has none.
    reasons: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for (name, level), row in zip(self.quantities.items(), self.values, strict=True):
            if level == 0 or np.any(np.abs(row) > _LARGEST):
                self.reasons.setdefault(name, _ZERO)
            elif not np.isfinite(level):
                self.reasons.setdefault(name, _NO_VALUE)
            if name in self.reasons:
                row[:] = np.nan
        self.values[:, whole_lags(self.scenario)] = np.nan

    def elasticities(self) -> dict[str, dict[str, float]]:
        """Return the table by name. Adding zero turns −0 into 0."""
        return {
            name: dict(zip(self.scenario.values, row, strict=True))
            for name, row in zip(self.quantities, (self.values + 0.0).tolist(), strict=True)
        }

    def undefined(self) -> list[Undefined]:
        """Return the gaps, grouped by quantity and reason."""
        lags, found = whole_lags(self.scenario), []
        for name, row in zip(self.quantities, self.values, strict=True):
            by_reason: dict[str, list[str]] = {}
            for place, parameter in enumerate(self.scenario.values):
                if np.isnan(row[place]):
                    reason = self.reasons.get(name, _WHOLE_LAG if place in lags else _KINK)
                    by_reason.setdefault(reason, []).append(parameter)
            found += [
                Undefined(quantity=name, parameters=names, reason=reason)
                for reason, names in by_reason.items()
            ]
        return found

    def summary(self, opening: str) -> str:
        """Return a sentence on the largest elasticity of spawning biomass, or else any state."""
        states = np.nan_to_num(self.values[: self.scenario.compiled.state_count])
        if (spawners := spawning_biomass(self.scenario.model)) in self.quantities:
            of_spawners = np.nan_to_num(self.values[list(self.quantities).index(spawners)])
            if np.abs(of_spawners).round(DECIMALS).any():
                return self._strongest(opening, ["spawning biomass"], of_spawners[None])
        if not np.any(np.abs(states) > 10.0**-DECIMALS):
            if np.isnan(self.values[: len(states)]).any():
                return f"{opening}, no state has an elasticity other than zero; see 'undefined'."
            return f"{opening}, no small change of a parameter moves any state."
        return self._strongest(opening, list(self.quantities), states)

    def _strongest(self, opening: str, names: list[str], rows: Floats) -> str:
        row, column = np.unravel_index(np.abs(rows).round(DECIMALS).argmax(), rows.shape)
        strongest = rows[row, column]
        return (
            f"{opening}, the most influential parameter is {list(self.scenario.values)[column]}: "
            f"a 1% increase {'raises' if strongest > 0 else 'lowers'} "
            f"{names[row]} by about {figure(abs(strongest), 3)}%."
        )

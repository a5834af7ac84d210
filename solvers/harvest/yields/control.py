"""What a yield curve varies, and whose catch it counts."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError, unknown_name
from solvers.equilibria.find import solve_equilibria
from solvers.harvest.fishery import Fishery, effort_scales, with_fixed_efforts
from solvers.harvest.fleets import is_priced, profit_text
from solvers.harvest.sampling import sample_steady_states
from solvers.longrun.runs import typical_state
from solvers.model.declaration import Fleet
from solvers.model.scenario import Scenario

# These only frame the default range, which moves no reference point that lies within it.
_EFFORT_RANGE = 3  # effort scales: a logistic stock crashes within one
_NEAR_ZERO = 1e-6  # of the range: where it starts if the model's bound leaves out zero itself
_BELOW_MSY_TAX, _ABOVE_CLOSING_TAX = 0.3, 0.1  # margins, as shares of the span of taxes


@dataclass(frozen=True, kw_only=True)
class YieldControl:
    """The effort, tax or other parameter along a yield curve, and what is counted there."""

    # The scenario to vary. If the control is a state, that state follows `parameter` in it.
    scenario: Scenario
    name: str
    parameter: str
    kind: Literal["effort", "tax", "other"]
    # The fleets that are counted, and expressions for their totals.
    fleets: dict[str, Fleet]
    catch: str
    profit: str | None
    tax_paid: str | None

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the most that the model allows."""
        return self.scenario.model.scalars[self.parameter].limits

    def unfished(self) -> Floats | None:
        """Return the richest steady state at zero effort, or None for another control."""
        low, _ = self.limits
        if self.kind != "effort" or low > 0:
            return None
        states = solve_equilibria(self.scenario.changed({self.parameter: 0.0})).states
        return states[-1] if len(states) and states[-1].any() else None

    def first_range(self) -> tuple[float, float]:
        """Return the range to show for a tax, or for an effort one likely to hold the crash."""
        low, high = self.limits
        if self.kind == "tax":
            start, stop = self._tax_range()
        else:
            unfished, idle = self.unfished(), self.scenario.changed({self.parameter: max(low, 0.0)})
            state = typical_state(idle) if unfished is None else unfished
            start, stop = 0.0, _EFFORT_RANGE * float(effort_scales(idle, [self.name], state)[0])
        start = _NEAR_ZERO * stop if start <= 0 < low < _NEAR_ZERO * stop else max(start, low)
        stop = min(stop if stop > start else start + abs(stop), high)
        if not stop > start:
            raise InputError(f"{self.name!r} has no range of its own to vary. Give 'vary'.", "vary")
        return start, stop

    def _tax_range(self) -> tuple[float, float]:
        """Return a range from zero, or the subsidy that MSY needs, to past closure."""
        fishery = Fishery(self.scenario)
        place = list(fishery.fleets).index(next(iter(self.fleets)))
        sample = sample_steady_states(fishery, fishery.min_effort, fishery.max_effort)
        accounts = fishery.accounts(sample.states, sample.efforts)
        catches, taxes = accounts.catch[:, place], accounts.break_even_tax[:, place]
        if not (catches > 0).any():
            return 0.0, 2 * abs(self.scenario.values[self.parameter]) or 1.0
        ceiling, at_peak = taxes[catches > 0].max(), taxes[np.nanargmax(catches)]
        start = min(0.0, at_peak - _BELOW_MSY_TAX * (ceiling - at_peak))
        return float(start), float(ceiling + _ABOVE_CLOSING_TAX * (ceiling - start))


def choose_control(
    scenario: Scenario, name: str | None, fleet: str | None, output: str | None
) -> YieldControl:
    """Return the control: by default a fleet's own, counting the fleet that it controls."""
    model = scenario.model
    if fleet is not None and fleet not in model.fleets:
        raise InputError(unknown_name("fleet", fleet, model.fleets), "fleet")
    if name is None:
        if not model.fleets:
            raise InputError(
                "The model has no fleet, and so no effort to vary. Give 'vary', such as "
                '{"parameter": "E", "from": 0, "to": 10}, or declare \'fleets\'.',
                "vary",
            )
        chosen = model.fleets[fleet or next(iter(model.fleets))]
        steered = chosen.effort in model.states and all(map(is_priced, model.fleets.values()))
        name = chosen.tax if steered and chosen.tax else chosen.effort
    owners = {key: each for key, each in model.fleets.items() if name in (each.effort, each.tax)}
    fleets = {fleet: model.fleets[fleet]} if fleet is not None else owners or dict(model.fleets)
    is_effort = any(each.effort == name for each in owners.values())
    controlled, targets = with_fixed_efforts(
        scenario, [name] if is_effort and name in model.states else []
    )

    parameter = targets.get(name, name)
    controlled.index_of(parameter, "vary", "parameter")
    compiled, symbol = controlled.compiled, controlled.compiled.scope.parameters[parameter]
    catch = _catch(scenario, fleets, output)
    if model.catch_output and fleet is None and output is None and not owners:
        in_output = symbol in compiled.expression(model.catch_output).free_symbols
        if in_output and symbol not in compiled.expression(catch).free_symbols:
            # The control is a catch that is no fleet's, such as a quota beside a fishing rate.
            catch, fleets = model.catch_output, {}
    counted = fleets.values()
    priced = bool(fleets) and all(map(is_priced, counted))
    taxes = [f"{each.tax}*({each.catch})" for each in counted if each.tax]
    control = YieldControl(
        scenario=controlled,
        name=name,
        parameter=parameter,
        kind="effort" if is_effort else "tax" if owners else "other",
        fleets=fleets,
        catch=catch,
        profit=" + ".join(map(profit_text, counted)) if priced else None,
        tax_paid=" + ".join(taxes) if priced and taxes else None,
    )
    affected = [*compiled.equations, compiled.expression(catch), *(d.lag for d in compiled.delays)]
    if not any(symbol in expr.free_symbols for expr in affected):
        raise InputError(
            f"{name!r} appears in neither the equations nor the catch, so the yield does not "
            "depend on it. Vary an effort, or use 'bionomic' for the effort that prices lead to.",
            "vary",
            "parameter",
        )
    return control


def _catch(scenario: Scenario, fleets: dict[str, Fleet], output: str | None) -> str:
    """Return the expression that counts as the yield."""
    outputs = scenario.model.outputs
    if output is not None:
        if output not in outputs:
            raise InputError(unknown_name("output", output, outputs), "output")
        return output
    if fleets:
        return " + ".join(f"({fleet.catch})" for fleet in fleets.values())
    if name := scenario.model.catch_output:
        return name
    raise InputError(
        "A yield needs a catch, and the model has no fleet and no output named 'catch'. Declare "
        "one, or name the output that is the catch in 'output'.",
        "model",
    )

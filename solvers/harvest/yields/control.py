"""What a yield curve varies, and whose catch it counts."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.core.arrays import Floats
from solvers.core.errors import InputError, unknown_name
from solvers.core.lazy import cached_property
from solvers.equilibria.find import solve_equilibria
from solvers.harvest.fishery import Fishery, effort_scales, with_fixed_efforts
from solvers.harvest.fleets import is_priced, paid_effort
from solvers.harvest.sampling import sample_steady_states
from solvers.harvest.yields.pulses import Pulses
from solvers.harvest.yields.tally import Tally, tally
from solvers.longrun.runs import typical_state
from solvers.model.scenario import Scenario
from solvers.model.transform import extended, unused_prefix
from solvers.simulate.period import is_forced

# These only frame the default range, which moves no reference point that lies within it.
_EFFORT_RANGE = 3  # effort scales: a logistic stock crashes within one
_PAST_PRESENT = 8  # times the present effort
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
    tally: Tally

    @cached_property
    def forced(self) -> bool:
        """Whether seasons or events keep the fishery on a cycle, so that the yield is a mean."""
        nonzero = {self.parameter: self.scenario.values[self.parameter] or 1.0}
        return bool(self.scenario.forcing) or is_forced(self.scenario.changed(nonzero))

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the most that the model allows."""
        return self.scenario.model.scalars[self.parameter].limits

    @cached_property
    def unfished(self) -> Floats | None:
        """The richest steady state at zero effort, or None for another control or a cycle."""
        low, _ = self.limits
        if self.kind != "effort" or low > 0 or self.forced:
            return None
        states = solve_equilibria(self.scenario.changed({self.parameter: 0.0})).states
        return states[-1] if len(states) and states[-1].any() else None

    def first_range(self) -> tuple[float, float]:
        """Return the range to show for a tax, or for an effort one likely to hold the crash."""
        low, high = self.limits
        if self.kind == "tax":
            start, stop = self._tax_range()
        elif self.forced:
            # The season may be closed at any time that is probed, so the present effort guides.
            start, stop = 0.0, _PAST_PRESENT * (abs(self.scenario.values[self.parameter]) or 1.0)
        else:
            unfished, idle = self.unfished, self.scenario.changed({self.parameter: max(low, 0.0)})
            state = typical_state(idle) if unfished is None else unfished
            start, stop = 0.0, _EFFORT_RANGE * float(effort_scales(idle, [self.name], state)[0])
        start = _NEAR_ZERO * stop if start <= 0 < low < _NEAR_ZERO * stop else max(start, low)
        stop = min(stop if stop > start else start + abs(stop), high)
        if not stop > start:
            raise InputError(f"{self.name!r} has no range of its own to vary. Give 'vary'.", "vary")
        return start, stop

    def _tax_range(self) -> tuple[float, float]:
        """Return a range from zero, or the subsidy that MSY needs, to past closure."""
        if self.forced:
            raise InputError(
                "Under seasons or events a tax has no default range. Give 'vary'.", "vary"
            )
        fishery = Fishery(self.scenario)
        place = list(fishery.fleets).index(self.tally.fleets[0])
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
    owners = [key for key, each in model.fleets.items() if name in (each.effort, each.tax)]
    is_effort = any(model.fleets[key].effort == name for key in owners)
    controlled, targets = with_fixed_efforts(
        scenario, [name] if is_effort and name in model.states else []
    )
    parameter = targets.get(name, name)
    controlled.index_of(parameter, "vary", "parameter")
    if any(name in event.set for event in scenario.forcing.events):
        raise InputError(
            f"An event sets {name!r}, so it cannot also be varied. Have the event set a switch "
            f"that multiplies it, or set it to another parameter and vary that.",
            "vary",
            "parameter",
        )
    if name in scenario.forcing.schedules:
        if owners and not is_effort:
            raise InputError(f"The tax {name!r} has a schedule, so it cannot be varied.", "vary")
        controlled, parameter = _with_scaled_schedule(controlled, name)
    counted = tally(controlled, parameter, owners, fleet, output)
    compiled = controlled.compiled
    affected = [*compiled.equations, compiled.expression(counted.catch.rate)]
    affected += [delay.lag for delay in compiled.delays]
    used = Pulses(controlled).symbols().union(*(expr.free_symbols for expr in affected))
    if compiled.scope.parameters[parameter] not in used:
        raise InputError(
            f"{name!r} appears in neither the equations nor the catch, so the yield does not "
            "depend on it. Vary an effort, or use 'bionomic' for the effort that prices lead to.",
            "vary",
            "parameter",
        )
    return YieldControl(
        scenario=controlled,
        name=name,
        parameter=parameter,
        kind="effort" if is_effort else "tax" if owners else "other",
        tally=counted,
    )


def _with_scaled_schedule(scenario: Scenario, name: str) -> tuple[Scenario, str]:
    """Return a scenario in which a new parameter is the peak of this one's schedule, and its name.

    So a closed season stays closed, and the effort in the open one varies.
    """
    model, schedules = scenario.model, dict(scenario.forcing.schedules)
    schedule, prefix = schedules.pop(name), unused_prefix(model)
    if not (highest := max(schedule.values, key=abs)):
        raise InputError(f"{name!r} is always 0, so its schedule has no shape.", "schedules", name)
    peak, shape = f"{prefix}peak", f"{prefix}shape"
    schedules[shape] = replace(schedule, values=[value / highest for value in schedule.values])
    fleets = {
        key: replace(
            fleet,
            effort=peak if fleet.effort == name else fleet.effort,
            applied_effort=paid_effort(fleet),
        )
        for key, fleet in model.fleets.items()
    }
    scaled = extended(
        scenario,
        parameters={peak: highest, shape: 1.0},
        terms={name: f"{peak}*{shape}"},
        without=[name],
        fleets=fleets,
    )
    # The peak keeps the parameter's own bounds.
    bounded = {**scaled.model.parameters, peak: model.scalars[name]}
    forcing = replace(scenario.forcing, schedules=schedules)
    return Scenario(replace(scaled.model, parameters=bounded), scaled.parameters, forcing), peak

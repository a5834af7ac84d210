"""The steady state that the discounted optimum leads to, and the tax that brings it about."""

import math
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from solvers.core.errors import AnswerWarning, InputError
from solvers.harvest.discount import Discount
from solvers.harvest.fishery import Fishery, distinct
from solvers.harvest.optimal.bounds import Bounds
from solvers.harvest.optimal.pontryagin import Conditions, Point
from solvers.harvest.optimal.present_value import Ledger
from solvers.harvest.optimal.second_order import better_swing
from solvers.harvest.optimal.stationary import distance, stationary_points
from solvers.harvest.optimal.summary import Binding, Status, SteadyOptimum, cautions, summary
from solvers.harvest.summary import stocks
from solvers.simulate.simulator import RunSpec

_MOST_ALTERNATIVES = 8


@dataclass(frozen=True)
class Optimum:
    status: Status
    summary: str
    steady_state: SteadyOptimum | None = None
    alternatives: list[SteadyOptimum] = field(default_factory=list)
    warnings: list[AnswerWarning] = field(default_factory=list)


@dataclass(frozen=True)
class _Candidate:
    report: SteadyOptimum
    point: Point
    swing: float | None
    warnings: list[AnswerWarning]


def find_optimum(fishery: Fishery, discount: Discount, bounds: Bounds) -> Optimum:
    with np.errstate(all="ignore"):
        candidates = _candidates(fishery, discount, bounds)
        if not candidates:
            return _without_solution(fishery, discount, bounds)
    # A state that an absent species can invade does not last, whatever it earns.
    candidates.sort(
        key=lambda c: (
            not c.report.invadable,
            c.report.local_maximum,
            c.report.profit,
            c.report.verdict == "stable",
            c.point.state.sum(),
        ),
        reverse=True,
    )
    # Efforts that catch nothing and cost nothing can take any value, which makes twins.
    amounts = np.array([[*stocks(fishery.held.model, c.report.state).values()] for c in candidates])
    best, *rest = (candidates[place] for place in distinct(amounts))
    others = [candidate.report for candidate in rest[:_MOST_ALTERNATIVES]]
    objection = _objection(fishery, discount, bounds, best)
    concerns = objection + cautions(fishery, best.report, others)
    status: Status = "not_a_maximum" if objection else "optimal"
    status = "undetermined" if best.report.invadable else status
    sentences = [summary(fishery, discount, best.report, status), *(c.message for c in concerns)]
    return Optimum(status, " ".join(sentences), best.report, others, best.warnings + concerns)


def _candidates(fishery: Fishery, discount: Discount, bounds: Bounds) -> list[_Candidate]:
    """A fleet that would not fish at the lowest tax allowed is closed, whatever it is worth."""
    found: list[_Candidate] = []
    closable = np.flatnonzero(np.isfinite(bounds.tax[0]) & (bounds.effort[0] == 0)).tolist()
    for size in range(len(closable) + 1):
        for closed in map(list, combinations(closable, size)):
            effort, tax = bounds.effort.copy(), bounds.tax.copy()
            effort[1, closed], tax[0, closed] = 0, -np.inf
            conditions = Conditions(fishery, discount, Bounds(effort, tax))
            for point in stationary_points(conditions):
                neutral = fishery.accounts(point.state, point.effort).neutral_tax
                known = any(distance(fishery, point, c.point) < 1e-6 for c in found)
                if not known and not (neutral[closed] > bounds.tax[0, closed]).any():
                    found.append(_examine(conditions, bounds, point))
    return found


def _examine(conditions: Conditions, bounds: Bounds, point: Point) -> _Candidate:
    fishery, discount = conditions.fishery, conditions.discount
    accounts = fishery.accounts(point.state, point.effort)
    # Any tax from the neutral one up keeps a closed fleet out, and it needs no subsidy.
    neutral = np.where(point.effort > 0, accounts.neutral_tax, np.fmax(accounts.neutral_tax, 0))
    taxes = np.clip(neutral, *bounds.tax)
    binding: dict[str, Binding] = {}
    pressure = dict(zip(conditions.taxed.tolist(), point.multipliers.tolist(), strict=True))
    parameters = fishery.parameters(point.effort)
    for place, (name, fleet) in enumerate(fishery.fleets.items()):
        if pressure.get(place):
            binding[name] = "tax_max" if pressure[place] > 0 else "tax_min"
            taxes[place] = bounds.tax[int(pressure[place] > 0), place]
        elif point.effort[place] in bounds.effort[:, place]:
            at_least = point.effort[place] == bounds.effort[0, place]
            binding[name] = "effort_min" if at_least else "effort_max"
        if fleet.tax is not None and np.isfinite(taxes[place]):
            parameters[fishery.compiled.parameter_index[fleet.tax]] = taxes[place]
    swing, profit = better_swing(conditions, point), float(accounts.profit.sum()) + 0.0
    stability = fishery.stability(point.state, parameters)
    prices = point.prices * (1 + discount.rate if discount.discrete else 1)
    prices = np.where(fishery.absent(point.state), np.nan, prices)
    report = SteadyOptimum(
        fishery.by_state(point.state),
        fishery.by_fleet(point.effort),
        fishery.by_fleet(taxes),
        fishery.by_fleet(accounts.catch),
        fishery.outputs(point.state, parameters),
        profit,
        discount.for_ever(profit),
        stocks(fishery.held.model, fishery.by_state(prices)),
        binding,
        stability.verdict,
        stability.return_time,
        fishery.invadable(point.state, point.effort),
        swing is None,
    )
    warnings = fishery.broken_assumptions(point.state, parameters)
    if not fishery.rests(point.state, parameters):
        message = (
            "The tax is the one at which a fleet breaks even, but the model's own equation for "
            "effort is not at rest under it. Declare the fleet's 'tax' parameter."
        )
        warnings.append(AnswerWarning("effort_not_at_rest", message))
    return _Candidate(report, point, swing, warnings)


def _objection(
    fishery: Fishery, discount: Discount, bounds: Bounds, best: _Candidate
) -> list[AnswerWarning]:
    if best.swing == math.inf:
        fault = "moving away from it, to one side or the other, earns more"
    elif best.swing == 0:
        fault = "switching effort rapidly up and down earns more"
    elif best.swing is not None:
        fault = f"fishing in pulses, about every {best.swing:.3g} units of time, earns more"
    elif _mining_pays(fishery, discount, bounds, best):
        fault = "it beats every small change, but fishing the stock far down at once earns more"
    else:
        return []
    message = f"That state is not the best policy: {fault}. The path over a 'horizon' shows how."
    return [AnswerWarning("not_a_maximum", message)]


def _mining_pays(fishery: Fishery, discount: Discount, bounds: Bounds, best: _Candidate) -> bool:
    """Whether a spell of heavy fishing, and then the least allowed, beats staying for ever."""
    staying = best.report.present_value
    if not staying or bounds.tax_given or fishery.compiled.depends_on_time:
        return False
    ends = np.append(0, np.geomspace(1e-4, 1, 21)) * 20 / discount.force
    ends = np.unique(np.ceil(ends)) if discount.discrete else ends
    spells = np.tri(len(ends) - 1, dtype=bool)[..., None]
    heavy = best.point.effort + np.array([0.1, 0.3, 1, 3])[:, None] * fishery.effort_scales
    policies = np.where(
        spells, np.minimum(heavy, bounds.effort[1])[:, None, None], bounds.effort[0]
    )
    instruments = [fleet.effort for fleet in fishery.fleets.values()]
    spec = RunSpec(ends[-1:], initial=best.report.state, rtol=1e-6)
    try:
        ledger = Ledger(fishery.original, discount, spec, instruments, ends[:-1].tolist())
    except InputError:
        return False  # the model lets no effort change during a run
    runs = ledger.run(policies.reshape(-1, *policies.shape[2:]))
    return bool((runs.values[~runs.depleted] > staying + 1e-3 * abs(staying)).any())


def _without_solution(fishery: Fishery, discount: Discount, bounds: Bounds) -> Optimum:
    survey, conditions = fishery.survey(*bounds.effort), Conditions(fishery, discount, bounds)
    if len(survey.states):
        accounts = fishery.accounts(survey.states, survey.efforts)
        low, high = accounts.neutral_tax < bounds.tax[0], accounts.neutral_tax > bounds.tax[1]
        if (low & (survey.efforts > 0)).all(axis=0).any() or (
            np.isfinite(bounds.effort[1]) & high.all(axis=0)
        ).any():
            raise InputError(
                "No tax within these bounds leads to an effort within them. Widen either.",
                "bounds",
            )
        gains = conditions.gains(conditions.guess(survey.states, survey.efforts)[0])
        pressing = (gains > 0) | high.all(axis=0)
        reason = (
            "more effort pays at every stock that was tried: it grows more slowly than money does, "
            "or no tax allowed holds the fleet back. Only a limit set for its own sake keeps it"
        )
    else:
        pressing, reason = np.ones((1, 1), bool), "it cannot last at the least effort allowed"
    state = np.zeros(len(fishery.sizes))
    state[fishery.followers] = bounds.effort[0, fishery.dynamic]
    recovers = (fishery.steady.rhs(state, fishery.parameters(bounds.effort[0]))[0] > 0).any()
    recovers |= not len(survey.states) and fishery.invadable(state, bounds.effort[0])
    if recovers or not pressing.any(axis=1).all():
        message = (
            "No steady state was found that meets the conditions for an optimum. Give a 'horizon' "
            "for the best path, or bound the efforts."
        )
        return Optimum(
            "undetermined", message, warnings=[AnswerWarning("no_steady_optimum", message)]
        )
    point = Point(state, 0 * state, bounds.effort[0], np.zeros(len(conditions.taxed)))
    report = replace(_examine(conditions, bounds, point).report, binding={})
    message = f"At a discount rate of {discount.rate:.4g} the stock dies out, because {reason}."
    return Optimum("extinction", message, report, warnings=[AnswerWarning("extinction", message)])

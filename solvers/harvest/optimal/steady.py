"""The steady state that the discounted optimum leads to, and the tax that brings it about."""

from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from solvers.core.errors import AnswerWarning, InputError
from solvers.core.linalg import unique_rows
from solvers.harvest.discount import Discount
from solvers.harvest.fishery import SAME_STATE, Fishery
from solvers.harvest.optimal import summary
from solvers.harvest.optimal.bounds import HIGH, LOW, PolicyBounds
from solvers.harvest.optimal.extinction import always_wants_more, cannot_last
from solvers.harvest.optimal.pontryagin import Conditions, StationaryPoint
from solvers.harvest.optimal.present_value import PolicyEvaluator
from solvers.harvest.optimal.result import Binding, SteadyOptimum, SteadyStatus
from solvers.harvest.optimal.second_order import pi_test
from solvers.harvest.optimal.stationary import distance, stationary_points
from solvers.harvest.sampling import sample_by_depletion, sample_steady_states
from solvers.harvest.species import stocks
from solvers.simulate.simulator import RunSpec

_MOST_ALTERNATIVES = 8
# Mining is tried with each of these extra efforts, in effort scales, for each of these spells, in
# units of 1/δ. After the longest, money has exp(−20) of its worth.
_MINING_EFFORTS = np.array([0.1, 0.3, 1, 3])
_MINING_SPELLS = np.append(0, np.geomspace(1e-4, 1, 21)) * 20
# Its runs may be rough, since it must win by a share far above their error.
_MINING_RTOL, _MINING_GAIN = 1e-6, 1e-3


@dataclass(frozen=True, kw_only=True)
class SteadyResult:
    """What the search for a steady optimum concludes."""

    status: SteadyStatus
    summary: str
    best: SteadyOptimum | None = None
    alternatives: list[SteadyOptimum] = field(default_factory=list)
    warnings: list[AnswerWarning]


@dataclass(frozen=True, kw_only=True)
class _Candidate:
    report: SteadyOptimum
    point: StationaryPoint
    # What `pi_test` gives.
    better_period: float | None
    warnings: list[AnswerWarning]

    def rank(self) -> tuple[float, ...]:
        """Return a key by which a state that can be invaded comes last, whatever it earns."""
        report, total = self.report, self.point.state.sum()
        stable = report.verdict == "stable"
        return not report.invadable, report.local_maximum, report.profit, stable, total


def find_optimum(fishery: Fishery, discount: Discount, bounds: PolicyBounds) -> SteadyResult:
    """Return the best steady state that meets Pontryagin's conditions, or why there is none."""
    with np.errstate(all="ignore"):
        candidates = _candidates(fishery, discount, bounds, by_depletion=False)
        candidates = candidates or _candidates(fishery, discount, bounds, by_depletion=True)
        candidates = candidates or _below_the_cap(fishery, discount, bounds)
        if not candidates:
            return _without_solution(fishery, discount, bounds)
    candidates.sort(key=_Candidate.rank, reverse=True)
    # Efforts that catch nothing and cost nothing can take any value, which makes twins.
    amounts = np.array([[*stocks(fishery.model, c.report.state).values()] for c in candidates])
    best, *rest = (candidates[place] for place in unique_rows(amounts, SAME_STATE))
    others = [candidate.report for candidate in rest[:_MOST_ALTERNATIVES]]
    status: SteadyStatus = "optimal"
    cautions = summary.cautions(fishery, best.report, others)
    if best.better_period is not None or _mining_pays(fishery, discount, bounds, best):
        status = "not_a_maximum"
        cautions = [summary.not_a_maximum(fishery.model, best.better_period), *cautions]
    if best.report.invadable:
        status = "undetermined"
    opening = summary.steady_summary(fishery.model, discount, best.report, status)
    return SteadyResult(
        status=status,
        summary=" ".join([opening, *(caution.message for caution in cautions)]),
        best=best.report,
        alternatives=others,
        warnings=best.warnings + cautions,
    )


def _candidates(
    fishery: Fishery, discount: Discount, bounds: PolicyBounds, *, by_depletion: bool
) -> list[_Candidate]:
    """Return the distinct stationary points, with each set of fleets that a tax could close.

    A fleet that would not fish at the lowest tax allowed is closed, whatever it is worth.
    """
    found: list[_Candidate] = []
    closable = np.flatnonzero(np.isfinite(bounds.tax[LOW]) & (bounds.effort[LOW] == 0)).tolist()
    for size in range(len(closable) + 1):
        for closed in map(list, combinations(closable, size)):
            effort, tax = bounds.effort.copy(), bounds.tax.copy()
            effort[HIGH, closed], tax[LOW, closed] = 0, -np.inf
            conditions = Conditions(fishery, discount, PolicyBounds(effort, tax))
            sample = sample_steady_states(fishery, *effort)
            if by_depletion and len(sample.states):
                sample, _ = sample_by_depletion(fishery, sample, *effort)
            for solution in stationary_points(conditions, sample):
                point = solution.point
                break_even = fishery.accounts(point.state, point.effort).break_even_tax
                known = any(distance(fishery, point, c.point) < SAME_STATE for c in found)
                if not known and not (break_even[closed] > bounds.tax[LOW, closed]).any():
                    found.append(_examine(solution.conditions, bounds, point))
    return found


def _below_the_cap(fishery: Fishery, discount: Discount, bounds: PolicyBounds) -> list[_Candidate]:
    """Return the stationary points that are found with no most effort, and that keep within it.

    Where more effort pays on both sides of an optimum, as under a costless quota, a cap draws every
    search to itself.
    """
    most, effort = bounds.effort[HIGH], bounds.effort.copy()
    effort[HIGH] = np.where(most > effort[LOW], np.inf, most)
    if (effort == bounds.effort).all():
        return []
    found = _candidates(fishery, discount, PolicyBounds(effort, bounds.tax), by_depletion=True)
    return [each for each in found if (each.point.effort <= most).all()]


def _examine(conditions: Conditions, bounds: PolicyBounds, point: StationaryPoint) -> _Candidate:
    """Return a stationary point with its taxes, binding bounds, stability and second-order test."""
    fishery, discount = conditions.fishery, conditions.discount
    accounts = fishery.accounts(point.state, point.effort)
    # Any tax from the break-even one up keeps a closed fleet out, and it needs no subsidy.
    taxes = np.where(point.effort > 0, accounts.break_even_tax, np.fmax(accounts.break_even_tax, 0))
    taxes = np.clip(taxes, *bounds.tax)
    binding: dict[str, Binding] = {}
    multipliers = dict(zip(conditions.taxed.tolist(), point.multipliers.tolist(), strict=False))
    parameters = fishery.parameters(point.effort)
    for place, (name, fleet) in enumerate(fishery.fleets.items()):
        if multiplier := multipliers.get(place):
            binding[name] = "tax_max" if multiplier > 0 else "tax_min"
            taxes[place] = bounds.tax[HIGH if multiplier > 0 else LOW, place]
        elif point.effort[place] == bounds.effort[LOW, place]:
            binding[name] = "effort_min"
        elif point.effort[place] == bounds.effort[HIGH, place]:
            binding[name] = "effort_max"
        if fleet.tax is not None and np.isfinite(taxes[place]):
            parameters[fishery.compiled.parameter_index[fleet.tax]] = taxes[place]
    better_period, profit = pi_test(conditions, point), float(accounts.profit.sum()) + 0.0
    stability = fishery.stability(point.state, parameters)
    # A map's λ prices the next step's stock, in this step's money.
    prices = point.shadow_prices * (1 + discount.rate if discount.discrete else 1)
    prices = np.where(fishery.absent(point.state), np.nan, prices)
    report = SteadyOptimum(
        state=fishery.by_state(point.state),
        effort=fishery.by_fleet(point.effort),
        tax=fishery.by_fleet(taxes),
        catch=fishery.by_fleet(accounts.catch),
        outputs=fishery.outputs(point.state, parameters),
        profit=profit,
        present_value=discount.perpetuity(profit),
        shadow_prices=stocks(fishery.model, fishery.by_state(prices)),
        binding=binding,
        verdict=stability.verdict,
        return_time=stability.return_time,
        invadable=fishery.invadable(point.state, point.effort),
        local_maximum=better_period is None,
        on_threshold=bool(conditions.contacts),
    )
    warnings = fishery.broken_assumptions(point.state, parameters)
    if not fishery.efforts_at_rest(point.state, parameters):
        message = (
            "The tax is the one at which a fleet breaks even, but the model's own equation for "
            "effort is not steady under it. Declare the fleet's 'tax' parameter."
        )
        warnings.append(AnswerWarning("effort_not_at_rest", message))
    return _Candidate(report=report, point=point, better_period=better_period, warnings=warnings)


def _mining_pays(
    fishery: Fishery, discount: Discount, bounds: PolicyBounds, best: _Candidate
) -> bool:
    """Return whether a spell of heavy fishing, then the least allowed, beats staying for ever."""
    staying = best.report.present_value
    if not staying or bounds.tax_given or fishery.compiled.depends_on_time:
        return False
    ends = _MINING_SPELLS / discount.force
    ends = np.unique(np.ceil(ends)) if discount.discrete else ends
    least, most = bounds.effort
    heavy = np.minimum(best.point.effort + _MINING_EFFORTS[:, None] * fishery.effort_scales, most)
    in_spell = np.tri(len(ends) - 1, dtype=bool)[..., None]  # indexed [spell, step, fleet]
    policies = np.concatenate([np.where(in_spell, efforts, least) for efforts in heavy])
    instruments = [fleet.effort for fleet in fishery.fleets.values()]
    spec, starts = RunSpec(ends[-1:], initial=best.report.state, rtol=_MINING_RTOL), ends[:-1]
    try:
        evaluator = PolicyEvaluator(fishery.original, discount, spec, instruments, starts.tolist())
    except InputError:
        return False  # the model lets no effort change during a run
    runs = evaluator.evaluate(policies)
    return bool((runs.values[~runs.overstated] > staying + _MINING_GAIN * abs(staying)).any())


def _without_solution(fishery: Fishery, discount: Discount, bounds: PolicyBounds) -> SteadyResult:
    """Return extinction if that is shown, and else "undetermined" with the reason."""
    conditions, (least, most) = Conditions(fishery, discount, bounds), bounds.effort
    sample = sample_steady_states(fishery, least, most)
    empty = fishery.with_efforts(np.zeros(len(fishery.sizes)), least)
    can_last = bool(len(sample.states))
    if can_last:
        break_even = fishery.accounts(sample.states, sample.efforts).break_even_tax
        always_leaves = ((break_even < bounds.tax[LOW]) & (sample.efforts > 0)).all(axis=0)
        always_enters = (break_even > bounds.tax[HIGH]).all(axis=0)
        if always_leaves.any() or (always_enters & np.isfinite(most)).any():
            raise InputError(
                "No tax within these bounds leads to an effort within them. Widen either.",
                "bounds",
            )
        sample, complete = sample_by_depletion(fishery, sample, least, most)
        dies_out = always_wants_more(conditions, sample)
        doubt = "a higher effort does not pay at every stock"
        if dies_out and not complete:
            dies_out, doubt = (
                False,
                "the steady states were not followed to an empty stock",
            )
    else:
        dies_out, doubt = cannot_last(conditions), "the stock was not seen to die out"
    inflow, _ = fishery.steady.rhs(empty, fishery.parameters(least))
    if (inflow > 0).any():
        dies_out, doubt = False, "an empty stock would refill"
    if not dies_out:
        message = (
            "No steady state was found that meets the conditions for an optimum. Nor is extinction "
            f"shown, since {doubt}. Give a 'horizon' for the best path, or bound the efforts."
        )
        warning = AnswerWarning("no_steady_optimum", message)
        return SteadyResult(status="undetermined", summary=message, warnings=[warning])
    report = _examine(conditions, bounds, conditions.unpriced(empty, least)).report
    warning = summary.extinction(discount, can_last)
    return SteadyResult(
        status="extinction",
        summary=warning.message,
        best=replace(report, binding={}),
        warnings=[warning],
    )

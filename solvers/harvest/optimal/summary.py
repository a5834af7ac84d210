"""The sentences of `optimal-harvest`, for a steady state, a path and a rotation."""

import math

from solvers.core.errors import AnswerWarning
from solvers.core.text import figure, listed
from solvers.harvest.discount import Discount
from solvers.harvest.fishery import Fishery
from solvers.harvest.fleets import fleets_named
from solvers.harvest.optimal.result import BestCycle, SteadyOptimum, SteadyStatus
from solvers.harvest.species import species_lost, stocks
from solvers.model.declaration import Model
from solvers.model.phrases import amount, duration, levels


def steady_summary(
    model: Model, discount: Discount, best: SteadyOptimum, status: SteadyStatus
) -> str:
    """Return the sentences that give a steady optimum, and each fleet's part in it."""
    opening = f"At a discount rate of {discount.rate:.4g}"
    stock = levels(model, stocks(model, best.state) | best.outputs)
    if not any(best.effort.values()):
        return f"{opening} the best steady policy allowed is not to fish, which leaves {stock}."
    sentences = [
        f"{opening} the {'optimal' if status == 'optimal' else 'golden-rule'} equilibrium has "
        f"{stock}. Profit before tax is {figure(best.profit)} per {_period(model)}."
    ]
    for name, effort in best.effort.items():
        if effort:
            tax = best.tax[name]
            charge = f"a {'tax' if tax >= 0 else 'subsidy'} of {figure(abs(tax))}"
            means = f", which {charge} on its catch brings about" if best.catch[name] else ""
            sentences.append(f"The fleet {name!r} fishes at an effort of {figure(effort)}{means}.")
    if closed := [name for name, effort in best.effort.items() if not effort]:
        sentences.append(f"It closes {fleets_named(closed)}.")
    return " ".join(sentences)


def _period(model: Model) -> str:
    return model.time_unit.removesuffix("s") or ("step" if model.discrete else "unit of time")


def cautions(
    fishery: Fishery, best: SteadyOptimum, others: list[SteadyOptimum]
) -> list[AnswerWarning]:
    """Return what a manager should know of a steady optimum: its losses, risks and rivals."""
    found = {}
    richest = fishery.unfished[-1] if len(fishery.unfished) else fishery.sizes
    if lost := species_lost(fishery.model, fishery.by_state(richest), best.state):
        found["species_lost"] = f"The fishery has lost its {listed(lost)} there."
    if best.invadable:
        found["invadable"] = (
            "A species that is absent there could invade, so it holds only while none is left."
        )
    elif best.verdict == "unstable":
        found["unstable"] = (
            "It is unstable under a constant policy, so holding it takes active management."
        )
    if best.on_threshold:
        found["on_threshold"] = (
            "It sits on a kink or threshold, so a little more effort may cost much more than a "
            "little less."
        )
    rivals = [other for other in others if other.local_maximum and other.profit > 0]
    if any(not other.invadable for other in rivals):
        found["several_optima"] = (
            "Another steady state is a local optimum too, and the start decides between them."
        )
    elif richer := [other for other in rivals if other.profit > best.profit]:
        found["several_optima"] = (
            f"Profit would be {figure(richer[0].profit)} with a species gone, but it could come "
            "back. The path over a 'horizon' shows whether driving it down pays."
        )
    return [AnswerWarning(code, message) for code, message in found.items()]


def not_a_maximum(model: Model, better_period: float | None) -> AnswerWarning:
    """Return the warning that an oscillation of this period earns more, or with None, mining."""
    if better_period is None:
        fault = "it beats every small change, but fishing the stock far down at once earns more"
    elif better_period == math.inf:
        fault = "moving away from it, to one side or the other, earns more"
    elif better_period == 0:
        fault = "switching effort rapidly up and down earns more"
    else:
        fault = f"pulse fishing, about every {duration(model, better_period)}, earns more"
    message = f"A varying effort would do better: {fault}. The path over a 'horizon' shows how."
    return AnswerWarning("not_a_maximum", message)


def extinction(discount: Discount, can_last: bool) -> AnswerWarning:
    """Return the warning that the stock dies out, by choice if it `can_last`."""
    reason = "it cannot last at the least effort allowed"
    if can_last:
        reason = (
            "more effort pays at every stock, from unfished to nearly empty: its growth rate is "
            "below the discount rate, or no tax allowed holds the fleet back. Only a conservation "
            "limit would keep it"
        )
    message = f"At a discount rate of {discount.rate:.4g} the stock dies out, because {reason}."
    return AnswerWarning("extinction", message)


def path_summary(horizon: float, sustained: bool, value: float, status_quo: float | None) -> str:
    """Return the sentences that set a path's present value against the status quo."""
    after = ", and the steady policy after it," if sustained else ""
    opening = f"The best path to t = {horizon:g}{after} has a present value of {figure(value)}"
    if status_quo is None:
        return f"{opening}. The status quo has none: it takes more than there is, or diverges."
    sentence = f"{opening}, against {figure(status_quo)} for the status quo."
    return sentence if value >= status_quo else f"{sentence} This path's constraints exclude it."


def rotation_summary(model: Model, cycle: BestCycle) -> str:
    """Return the sentences that give the best cycle, or say that none pays."""
    if not cycle.profitable:
        return "No cycle in these ranges covers its costs, so it is best not to stock at all."
    # What is sold can be any expression, so only what is stocked has a known unit.
    stocked = amount(cycle.restock, model.states[cycle.state].unit)
    return (
        f"Stock {stocked} and harvest after {duration(model, cycle.period or 0.0)}, for a sale of "
        f"{figure(cycle.harvest)}. At a price of {cycle.price:g}, with costs of "
        f"{cycle.restock_cost:g} per unit stocked and {cycle.cycle_cost:g} per cycle, profit is "
        f"equivalent to {figure(cycle.profit_rate)} per {_period(model)}."
    )

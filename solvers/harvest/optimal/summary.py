"""A steady policy as it is reported, and what a manager should know of it."""

from dataclasses import dataclass
from typing import Literal

from solvers.core.errors import AnswerWarning
from solvers.core.text import figure, listed
from solvers.equilibria.result import Verdict
from solvers.harvest.discount import Discount
from solvers.harvest.fishery import Fishery
from solvers.harvest.summary import fleets_named, species_lost, stocks
from solvers.model.phrases import levels

Status = Literal["optimal", "not_a_maximum", "extinction", "undetermined"]
Binding = Literal["effort_min", "effort_max", "tax_min", "tax_max"]


@dataclass(frozen=True)
class SteadyOptimum:
    state: dict[str, float]
    effort: dict[str, float]
    tax: dict[str, float]
    catch: dict[str, float]
    outputs: dict[str, float]
    profit: float
    present_value: float | None
    shadow_prices: dict[str, float]
    binding: dict[str, Binding]
    verdict: Verdict
    return_time: float | None
    invadable: bool
    local_maximum: bool


def cautions(
    fishery: Fishery, best: SteadyOptimum, others: list[SteadyOptimum]
) -> list[AnswerWarning]:
    found, model = [], fishery.held.model
    richest = fishery.unfished[-1] if len(fishery.unfished) else fishery.sizes
    if lost := species_lost(model, fishery.by_state(richest), best.state):
        found.append(
            AnswerWarning("species_lost", f"The fishery has lost its {listed(lost)} there.")
        )
    if best.invadable:
        message = (
            "A species that is absent there could invade, so it holds only while none is left."
        )
        found.append(AnswerWarning("invadable", message))
    elif best.verdict == "unstable":
        message = "It is unstable under a constant policy, so holding it takes active management."
        found.append(AnswerWarning("unstable", message))
    rivals = [other for other in others if other.local_maximum and other.profit > 0]
    if any(not other.invadable for other in rivals):
        message = "Another steady state is a local optimum too, and the start decides between them."
        found.append(AnswerWarning("several_optima", message))
    elif richer := [other for other in rivals if other.profit > best.profit]:
        message = (
            f"Profit would be {figure(richer[0].profit)} with a species gone, but it could come "
            "back. The path over a 'horizon' shows whether driving it down pays."
        )
        found.append(AnswerWarning("several_optima", message))
    return found


def summary(fishery: Fishery, discount: Discount, best: SteadyOptimum, status: Status) -> str:
    model = fishery.held.model
    opening = f"At a discount rate of {discount.rate:.4g}"
    stock = levels(model, stocks(model, best.state))
    if not any(best.effort.values()):
        return f"{opening} the best steady policy allowed is not to fish, which leaves {stock}."
    sentences = [
        f"{opening} the {'best steady' if status == 'optimal' else 'stationary'} state is {stock}, "
        f"with a profit of {figure(best.profit)} before tax."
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

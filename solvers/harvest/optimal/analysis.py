"""The steady optimum and the best path, put together as one answer."""

from collections.abc import Iterable
from dataclasses import replace

from solvers.harvest.discount import Discount
from solvers.harvest.fishery import Fishery
from solvers.harvest.optimal.bounds import PolicyBounds, RequestedBound
from solvers.harvest.optimal.path import PathSpec, best_path
from solvers.harvest.optimal.result import OptimalHarvest
from solvers.harvest.optimal.steady import find_optimum
from solvers.model.scenario import Scenario


def optimal_harvest(
    scenario: Scenario,
    discount: Discount,
    requested: Iterable[RequestedBound],
    spec: PathSpec | None,
) -> OptimalHarvest:
    """Return the steady optimum within the requested bounds, and given a `spec`, the best path."""
    fishery = Fishery(scenario)
    bounds = PolicyBounds.of(fishery, requested)
    optimum = find_optimum(fishery, discount, bounds)
    answer = OptimalHarvest(
        summary=optimum.summary,
        status=optimum.status,
        discount_rate=discount.rate,
        steady_state=optimum.best,
        alternatives=optimum.alternatives,
        path=None,
        present_value=None,
        status_quo_present_value=None,
        rotation=None,
        warnings=fishery.warnings + optimum.warnings,
    )
    if spec is None:
        return answer
    found = best_path(fishery, discount, bounds, optimum.best, spec)
    return replace(
        answer,
        summary=f"{answer.summary} {found.summary}",
        path=found.path,
        present_value=found.present_value,
        status_quo_present_value=found.status_quo_present_value,
        warnings=answer.warnings + found.warnings,
    )

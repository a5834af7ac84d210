"""The least data that a state-space fit needs, and the most work that it may take."""

from solvers.core.context import current_context
from solvers.core.errors import InputError
from solvers.inference.assessment.core.model import StateSpaceModel
from solvers.inference.assessment.options import AssessmentOptions

# Beyond one for each catchability. Fewer cannot show both a trend and the scatter about it.
_FEWEST_VALUES = 4
# The residuals take a dense matrix of values by values, and one of values by states.
_MOST_VALUES = {"request": 1000, "job": 3000}
_MOST_NODES = {"request": 2500, "job": 5000}
_MOST_INDICES = {"request": 15, "job": 40}
_MOST_FITTED_YEARS = {"request": 2000, "job": 50_000}


def has_enough_data(model: StateSpaceModel) -> bool:
    """Return whether the model can be fitted."""
    data = model.data
    return bool(data.indices) and _spare(model) >= 0 and bool(data.catch.any())


def _spare(model: StateSpaceModel) -> int:
    return len(model.data.index_times) - len(model.data.indices) - _FEWEST_VALUES


def check_size(model: StateSpaceModel, options: AssessmentOptions) -> None:
    """Refuse a fit with too few data, or with too much work."""
    context, data = current_context(), model.data
    size = len(data.index_times)
    if not has_enough_data(model):
        raise InputError(
            f"There are {size} usable index values, and this fit needs at least "
            f'{size - _spare(model)}. Add years, or use the method "catch-only".',
            *("data", "indices"),
        )
    context.require(size, "index values", "data", "indices", **_MOST_VALUES)
    context.require(len(data.indices), "indices", "data", "indices", **_MOST_INDICES)
    context.require(model.status_node + 1, "time steps", "steps_per_year", **_MOST_NODES)
    fitted = len(data.years) * (1 + max(options.peels, options.hindcast))
    context.require(fitted, "fitted years", "retrospective", **_MOST_FITTED_YEARS)

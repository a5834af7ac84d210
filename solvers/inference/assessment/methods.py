"""The methods of assessment, by name."""

from collections.abc import Callable

import numpy as np

from solvers.core.context import current_context
from solvers.core.errors import InputError
from solvers.inference.assessment.bayesian import assess as bayesian
from solvers.inference.assessment.catch_only import assess as catch_only
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.observation_error import assess as observation_error
from solvers.inference.assessment.options import AssessmentOptions
from solvers.inference.assessment.result import Assessment, Method
from solvers.inference.assessment.state_space import assess as state_space

_METHODS: dict[Method, Callable[[StockData, AssessmentOptions], Assessment]] = {
    "observation-error": observation_error.assess,
    "state-space": state_space.assess,
    "bayesian": bayesian.assess,
    "catch-only": catch_only.assess,
}


def assess(data: StockData, options: AssessmentOptions) -> Assessment:
    """Return the assessment by the method that the options name."""
    current_context().leave_event_loop()
    try:
        return _METHODS[options.method](data, options)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        detail = "The fit broke down numerically. Check the series for a wrong value or unit."
        raise InputError(detail, "data") from error

"""From a catch history and priors to the status that they imply."""

import numpy as np

from solvers.core.errors import AnswerWarning, InputError
from solvers.inference.assessment import checks, posterior, priors
from solvers.inference.assessment.catch_only.sampler import sample
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.options import AssessmentOptions
from solvers.inference.assessment.production import ProductionParameters
from solvers.inference.assessment.report import Findings, report
from solvers.inference.assessment.result import Assessment
from solvers.inference.assessment.trajectories import BiomassTrajectories

# A shorter record cannot link the first depletion to the last.
_FEWEST_YEARS = 5
_ASSUMED = (
    "Status here mostly repeats the assumed depletion. In tests, catch-only methods misclassified "
    "more than half of stocks."
)
_RECONSIDER = (
    "The priors and the catch hardly agree. Give 'resilience', or reconsider the 'priors' on "
    "'initial_depletion' and 'final_depletion'."
)


def assess(data: StockData, options: AssessmentOptions) -> Assessment:
    """Return the assessment by the posterior's medians and percentiles. It is never "sound"."""
    if (fished := np.count_nonzero(data.catch)) < _FEWEST_YEARS:
        detail = f"This method needs {_FEWEST_YEARS} years with a catch, and there are {fished}."
        raise InputError(detail, "data", "catch")
    in_force = priors.in_force(priors.catch_only_priors(data), options)
    random = np.random.default_rng(options.seed)
    draws = sample(data, options.form.m, in_force, random)
    effective = draws.weights.effective_samples
    if not effective:
        raise InputError(f"No simulated stock could give this catch. {_RECONSIDER}", "priors")
    places = draws.weights.resample(1 + max(posterior.KEPT_DRAWS, options.samples), random)
    trajectories = BiomassTrajectories(
        data,
        ProductionParameters(*(rows[places] for rows in draws.parameters)),
        draws.biomass[places],
        confidence=options.confidence,
        process_sd=draws.process_sd[places],
    )
    quantities = trajectories.quantities()
    findings = Findings(
        trajectories=trajectories,
        quantities=quantities,
        indices={},
        nll=0.0,
        parameter_count=0,
        converged=effective >= posterior.FEWEST_SAMPLES,
        priors=in_force,
        effective_samples=round(effective),
        checks=[
            posterior.convergence(effective, _RECONSIDER),
            checks.judged(
                "abundance_data", _ASSUMED, "", 'Add an index, and use the method "bayesian".'
            ),
            checks.prior_conflict(in_force, quantities),
        ],
        warnings=[AnswerWarning("catch_only", _ASSUMED)],
    )
    return report(findings, options, None)

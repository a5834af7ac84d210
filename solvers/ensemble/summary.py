"""An ensemble's outcome in words."""

from solvers.core.errors import AnswerWarning
from solvers.ensemble.chunk import Tally
from solvers.ensemble.draws import Normal
from solvers.ensemble.experiment import Experiment
from solvers.model.phrases import amount

# A normal distribution that loses less than this share to the bounds is as good as whole.
_NOTABLE_TRUNCATION = 1e-3
_MESSAGES = {
    "depleted": "Removals exceeded the stock, so the catch was cut to what was available.",
    "sliding": "A state was held on a threshold, where outputs are means of both sides.",
    "negative_state": "A state went negative; a single trajectory gives the model's advice.",
    "noise_clipped": "Noise took a parameter past its bounds, so it was held at them.",
}


def summarise(experiment: Experiment, completed: int, risk: dict[str, float]) -> str:
    """Return how many runs completed, and each risk, as sentences."""
    failed = experiment.runs - completed
    if not completed:
        return f"All {failed:,} runs failed, so there is nothing to report. See 'failures'."
    runs = "1 run" if completed == 1 else f"{completed:,} runs"
    sentences = [f"{runs} completed" + (f" and {failed:,} failed." if failed else ".")]
    model = experiment.scenario.model
    units = {name: state.unit for name, state in model.states.items()}
    units |= {name: output.unit for name, output in model.outputs.items()}
    sentences += [
        f"In {100 * share:.3g}% of the completed runs, {name} falls below "
        f"{amount(experiment.thresholds[name], units[name], digits=6)} at some time."
        for name, share in risk.items()
    ]
    return " ".join(sentences)


def ensemble_warnings(experiment: Experiment, tally: Tally) -> list[AnswerWarning]:
    """Return the warnings of failed runs, of the completed ones, and of the distributions."""
    warnings, failed = [], experiment.runs - tally.sketch.count
    if failed:
        reasons = ", ".join(f"{reason} {count:,}" for reason, count in tally.failures.items())
        message = (
            f"{failed:,} of {experiment.runs:,} runs failed ({reasons}). The statistics cover the "
            "rest, so a risk or a quantile's level may be off by up to "
            f"{failed / experiment.runs:.2g}."
        )
        warnings.append(AnswerWarning("failed_runs", message))
    for key, count in (+tally.warned).items():
        if isinstance(key, int):
            assumption = experiment.scenario.model.assumptions[key]
            code, message = assumption.code, assumption.message
        else:
            code, message = key, _MESSAGES[key]
        if count < tally.sketch.count:
            message = f"In {count:,} of the runs: {message}"
        warnings.append(AnswerWarning(code, message))
    if not experiment.uncertain and not experiment.noise:
        message = "Every run is the same. Give 'uncertain', 'samples' or 'noise'."
        warnings.append(AnswerWarning("no_uncertainty", message))
    for name, distribution in experiment.uncertain.items():
        if isinstance(distribution, Normal):
            first, last = distribution.kept
            if (lost := 1 - last + first) > _NOTABLE_TRUNCATION:
                message = (
                    f"{100 * lost:.2g}% of the distribution of {name} lies outside the values that "
                    "the model allows. Draws come from the rest."
                )
                warnings.append(AnswerWarning("truncated_distribution", message))
    return warnings

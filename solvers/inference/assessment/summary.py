"""An assessment's outcome and its warnings, in words."""

from collections.abc import Sequence

from solvers.core.errors import AnswerWarning, quoted
from solvers.core.text import figure, listed
from solvers.inference.assessment.checks import critical_failures, verdict_of
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.options import AssessmentOptions
from solvers.inference.assessment.production import ProductionForm
from solvers.inference.assessment.result import Advice, Calibrated, Check, Retrospective, Status
from solvers.inference.assessment.trajectories import missing_bounds
from solvers.inference.estimate import Estimate

# A new fishery starts small, so a first catch above this share of the largest suggests an old one.
_SHARE_OF_YOUNG_FISHERY = 0.5
# No model earns certainty, so a probability is never shown as nearer to it than this.
_LEAST_DOUBT = 0.01
# More indices than this are not named one by one.
_MOST_TIMINGS = 3
_STANDING = {
    "green": "was not overfished, and there was no overfishing",
    "yellow": "was overfished, but there was no overfishing",
    "orange": "was not overfished, but there was overfishing",
    "red": "was overfished, and there was overfishing",
}


def fished_at_start(data: StockData, form: ProductionForm) -> list[AnswerWarning]:
    """Return a warning if a stock taken as unfished at first has a large first catch."""
    share = data.catch[0] / data.catch.max()
    if form.initial_depletion != 1 or share <= _SHARE_OF_YOUNG_FISHERY:
        return []
    message = (
        f"The stock is taken as unfished at first, yet the first catch is {share:.0%} of the "
        "largest. If fishing began earlier, lower 'initial_depletion' or estimate it, as "
        'the method "bayesian" does.'
    )
    return [AnswerWarning("fished_at_start", message)]


def few_replicates(count: int, confidence: float) -> list[AnswerWarning]:
    """Return a warning if there are too few replicates to put one in each tail."""
    needed = round(2 / (1 - confidence))
    message = (
        f"The range of {count} bootstrap replicates is narrower than a {100 * confidence:g}% "
        f"interval. Raise 'bootstrap' well above {needed}."
    )
    return [AnswerWarning("few_refits", message)] if 0 < count < needed else []


def open_intervals(ends: Sequence[tuple[str, str]]) -> list[AnswerWarning]:
    """Return a warning if the data leave any unknown open on a side."""
    message = (
        f"With {missing_bounds(ends)}, some intervals are open on one side. "
        "Probabilities count bootstrap replicates that stopped at a limit of the search."
    )
    return [AnswerWarning("open_interval", message)] if ends else []


def fewer_peels(found: Retrospective | None, asked: int) -> list[AnswerWarning]:
    """Return a warning if the data allowed fewer peels than were asked for."""
    made = len(found.peels) if found else 0
    message = f"The data allow only {made} of the {asked} retrospective peels."
    return [AnswerWarning("short_retrospective", message)] if made < asked else []


def summarise(
    options: AssessmentOptions,
    status: Status,
    msy: Estimate,
    calibrated: Calibrated | None,
    advice: Advice | None,
    checks: list[Check],
    data: StockData,
) -> str:
    """Return the status, MSY, the advice and how far to trust them, as sentences."""
    if calibrated is None:
        reason = critical_failures(checks)[0].message
        return f"The stock's status is undetermined; do not base advice on this fit. {reason}"
    unit = f" {options.units.catch}" if options.units.catch else ""
    chance = ""
    if status.kobe:
        chance = f" (probability {percent(status.kobe[status.quadrant])}, if the model is right)"
    when = f"{'At the end of' if status.timing else 'In'} {status.year}"
    sentences = [
        f"{when} the stock {_STANDING[status.quadrant]}{chance}: biomass was "
        f"{status.b_over_b_msy} times B_MSY, and fishing mortality was "
        f"{status.f_over_f_msy} times F_MSY.",
        "Judging by this method's record on real stocks, the probability that a full assessment "
        f"would find it overfished is {percent(calibrated.overfished)}, and that it would find "
        f"overfishing, {percent(calibrated.overfishing)}.",
        f"MSY is {msy}{unit} a year.",
    ]
    if advice:
        catch = f"{figure(advice.catch)}{unit}"
        sentences.append(f"ICES's rule gives a catch of {catch} for {advice.year}.")
    return " ".join([*sentences, _basis(data), *_trust(checks)])


def percent(probability: float) -> str:
    """Return a probability in words that stop short of certainty."""
    if probability > 1 - _LEAST_DOUBT:
        return f"over {1 - _LEAST_DOUBT:.0%}"
    return f"under {_LEAST_DOUBT:.0%}" if probability < _LEAST_DOUBT else f"{probability:.0%}"


def _basis(data: StockData) -> str:
    """Return when in the year the indices were taken to be measured, which can decide status."""
    timings = {name: index.timing for name, index in data.indices.items()}
    if not timings:
        return "With no index, this status mostly repeats the assumed depletion."
    if len(set(timings.values())) == 1:
        subject = "The index is" if len(timings) == 1 else "The indices are"
        return f"{subject} taken {_time_of_year(max(timings.values()))}."
    if len(timings) > _MOST_TIMINGS:
        return "Each index is taken at its own time of year."
    times = [f"{quoted(name)} {_time_of_year(timing)}" for name, timing in timings.items()]
    return f"The indices are taken as follows: {listed(times)}."


def _time_of_year(timing: float) -> str:
    return f"at {figure(timing, 3)} of the year" if timing else "at the start of the year"


def _trust(checks: list[Check]) -> list[str]:
    trust = ["Every check passed."] if verdict_of(checks) == "sound" else []
    for outcome, opening in (
        (False, "Use with care, as these checks failed"),
        (None, "Not checked"),
    ):
        if names := [c.name.replace("_", " ") for c in checks if c.passed is outcome]:
            trust.append(f"{opening}: {listed(names)}.")
    return trust


def unreliable_fit(checks: list[Check]) -> list[AnswerWarning]:
    """Return a warning for each critical check that failed."""
    return [
        AnswerWarning("unreliable_fit", f"{check.message} {check.advice}")
        for check in critical_failures(checks)
    ]

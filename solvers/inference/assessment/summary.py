"""An assessment's outcome and its warnings, in words."""

from collections.abc import Sequence

from solvers.core.errors import AnswerWarning
from solvers.core.text import listed
from solvers.inference.assessment.checks import critical_failures, verdict_of
from solvers.inference.assessment.data import StockData
from solvers.inference.assessment.production import ProductionForm
from solvers.inference.assessment.result import Check, Retrospective, Status
from solvers.inference.assessment.trajectories import missing_bounds
from solvers.inference.estimate import Estimate

# A new fishery starts small, so a first catch above this share of the largest suggests an old one.
_SHARE_OF_YOUNG_FISHERY = 0.5
# Short of unanimity, a share is never rounded up to 100%.
_MOST_SHARE_SHOWN = 0.99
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
        "largest. If fishing began earlier, lower 'initial_depletion' or estimate it."
    )
    return [AnswerWarning("fished_at_start", message)]


def few_replicates(count: int, confidence: float) -> list[AnswerWarning]:
    """Return a warning if there are too few replicates to put one in each tail."""
    needed = round(2 / (1 - confidence))
    message = (
        f"The range of {count} refits is narrower than a {100 * confidence:g}% interval. "
        f"Raise 'bootstrap' well above {needed}."
    )
    return [AnswerWarning("few_refits", message)] if 0 < count < needed else []


def open_intervals(ends: Sequence[tuple[str, str]]) -> list[AnswerWarning]:
    """Return a warning if the data leave any unknown open on a side."""
    message = (
        f"With {missing_bounds(ends)}, some intervals are open on one side. "
        "Probabilities count refits that stopped at a limit of the search."
    )
    return [AnswerWarning("open_interval", message)] if ends else []


def fewer_peels(found: Retrospective | None, asked: int) -> list[AnswerWarning]:
    """Return a warning if the data allowed fewer peels than were asked for."""
    made = len(found.peels) if found else 0
    message = f"The data allow only {made} of the {asked} retrospective peels."
    return [AnswerWarning("short_retrospective", message)] if made < asked else []


def summarise(status: Status, msy: Estimate, checks: list[Check], unit: str | None) -> str:
    """Return the status, MSY and how far to trust them, as sentences."""
    if failures := critical_failures(checks):
        reason = failures[0].message
        return f"The stock's status is undetermined; do not base advice on this fit. {reason}"
    chance = ""
    if status.kobe:
        share = status.kobe[status.quadrant]
        chance = f" ({share if share == 1 else min(share, _MOST_SHARE_SHOWN):.0%} of refits agree)"
    trust = ["Every check passed."] if verdict_of(checks) == "sound" else []
    for outcome, opening in (
        (False, "Use with care, as these checks failed"),
        (None, "Not checked"),
    ):
        if names := [c.name.replace("_", " ") for c in checks if c.passed is outcome]:
            trust.append(f"{opening}: {listed(names)}.")
    return (
        f"In {status.year} the stock {_STANDING[status.quadrant]}{chance}: biomass was "
        f"{status.b_over_b_msy} times B_MSY, and fishing {status.f_over_f_msy} times F_MSY. "
        f"MSY is {msy}{f' {unit}' if unit else ''} a year. {' '.join(trust)}"
    )


def unreliable_fit(checks: list[Check]) -> list[AnswerWarning]:
    """Return a warning for each critical check that failed."""
    return [
        AnswerWarning("unreliable_fit", f"{check.message} {check.advice}")
        for check in critical_failures(checks)
    ]

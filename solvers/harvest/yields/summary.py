"""The sentences of `yield`."""

from solvers.core.errors import AnswerWarning
from solvers.core.text import figure, listed
from solvers.harvest.yields.control import YieldControl
from solvers.harvest.yields.result import REFERENCE_POINT_NAMES, Flag, PointName, ReferencePoint

Points = dict[PointName, ReferencePoint]


def summary(control: YieldControl, points: Points) -> str:
    """Return the sentences that give MSY, MEY and the crash."""
    if "msy" not in points:
        return f"No catch can be sustained in this range of {control.name}."

    def at(name: PointName) -> str:
        return f"{control.name} = {figure(points[name].value)}"

    largest = figure(points["msy"].yield_)
    within = " in this range" if "at_range_end" in points["msy"].flags else ""
    sentences = [f"The largest sustainable yield{within} is {largest}, at {at('msy')}."]
    if "mey" in points:
        profit, tax = points["mey"].profit or 0.0, " before tax" if control.tax_paid else ""
        sentences.append(
            f"Profit{tax} peaks at {figure(profit)}, at {at('mey')}."
            if profit > 0
            else "Fishing makes no profit anywhere in the range."
        )
    if "crash" in points:
        sentences.append(f"The stock collapses past {at('crash')}.")
    return " ".join(sentences)


def cautions(control: YieldControl, points: Points, raised: list[str]) -> list[AnswerWarning]:
    """Return a warning for each flag of MSY or MEY, and one if effort has `raised` any stocks."""
    maxima = {REFERENCE_POINT_NAMES[n]: point for n, point in points.items() if n in ("msy", "mey")}
    lost = dict.fromkeys(label for point in maxima.values() for label in point.lost)
    messages: dict[Flag, str] = {
        "unstable": "the equilibrium is unstable, so the fishery would not stay there",
        "at_range_end": f"the range of {control.name} ends, so a higher value may lie beyond it",
        "species_lost": f"the fishery has lost its {listed(lost or [''])}",
        "at_fold": "the stock is on a tipping point, and the smallest shock collapses it",
    }
    warnings = [
        AnswerWarning(flag, f"At {listed(titles)} {message}.")
        for flag, message in messages.items()
        if (titles := [title for title, point in maxima.items() if flag in point.flags])
    ]
    if raised:
        message = (
            f"In these equations more {control.name} directly adds to {listed(raised)}, as when a "
            "productivity net of harvest is held fixed. A real stock would not make up for "
            "fishing in this way, so the yields may be too high and a collapse hidden."
        )
        warnings.append(AnswerWarning("harvest_compensated", message))
    return warnings


def missing_per_recruit(points: Points) -> list[AnswerWarning]:
    """Return a warning that names the per-recruit points which were not found, if any."""
    missing = [REFERENCE_POINT_NAMES[n] for n in ("f01", "fmax", "spr30") if n not in points]
    message = f"These lie outside the range, or do not exist: {', '.join(missing)}."
    return [AnswerWarning("reference_point_missing", message)] if missing else []

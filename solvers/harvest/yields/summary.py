"""The sentences of `yield`."""

import math

from solvers.core.errors import AnswerWarning
from solvers.core.text import figure, listed
from solvers.harvest.yields.control import YieldControl
from solvers.harvest.yields.result import REFERENCE_POINT_NAMES, Flag, PointName, ReferencePoint
from solvers.harvest.yields.sustained import Gap
from solvers.model.phrases import amount

Points = dict[PointName, ReferencePoint]


def summary(control: YieldControl, points: Points, *, complete: bool) -> str:
    """Return the sentences that give MSY, MEY and the crash, of a curve that may have gaps."""
    if "msy" not in points:
        if not complete:
            return "Whether a catch can be sustained is undetermined."
        return f"No catch can be sustained in this range of {control.name}."

    def at(name: PointName) -> str:
        return f"{control.name} = {figure(points[name].value)}"

    largest = amount(points["msy"].yield_, _unit(control))
    within = " in this range" if "at_range_end" in points["msy"].flags else ""
    what = "MSY" if complete else "The largest sustainable yield found"
    mean = ", as a mean over the cycle," if control.forced else ""
    sentences = [f"{what}{within}{mean} is {largest}, at {at('msy')}."]
    if "mey" in points:
        profit, tax = points["mey"].profit or 0.0, " before tax" if control.tally.tax_paid else ""
        no_profit = "Fishing makes no profit anywhere in the range."
        no_profit = no_profit if complete else "No profitable fishing was found."
        sentences.append(
            f"Profit{tax} peaks at {figure(profit)} (MEY), at {at('mey')}."
            if profit > 0
            else no_profit
        )
    if "crash" in points:
        sentences.append(f"The stock collapses past {at('crash')}.")
    if control.tally.catch.pulses:
        also = "" if control.tally.catch.rate == "0" else ", and the catch between them"
        sentences.append(f"The yield is what events take in each unit of time{also}.")
    return " ".join(sentences)


def _unit(control: YieldControl) -> str:
    """Return the unit of the yield, where the model declares one."""
    model, catch = control.scenario.model, control.tally.catch
    name = catch.rate
    if name not in model.outputs and len(model.fleets) == 1:
        name = model.catch_output or ""
    return model.outputs[name].unit if name in model.outputs and not catch.pulses else ""


def undetermined(control: YieldControl, gap: Gap) -> AnswerWarning:
    """Return the warning that a higher yield may lie in a gap of the curve, or beyond it."""
    low, high = figure(gap.low), figure(gap.high)
    where = f"At {control.name} = {low}"
    if low != high:
        where = f"From {control.name} = {low} {f'to {high}' if math.isfinite(gap.high) else 'on'}"
    message = f"{where} {gap.reason}, so a higher yield is not ruled out."
    return AnswerWarning("yield_undetermined", message)


def cautions(control: YieldControl, points: Points, raised: list[str]) -> list[AnswerWarning]:
    """Return a warning for each flag of MSY or MEY, and one if effort has `raised` any stocks."""
    maxima = {REFERENCE_POINT_NAMES[n]: point for n, point in points.items() if n in ("msy", "mey")}
    lost = dict.fromkeys(label for point in maxima.values() for label in point.lost)
    state = "cycle" if control.forced else "equilibrium"
    messages: dict[Flag, str] = {
        "unstable": f"the {state} is unstable, so the fishery would not stay there",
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
    message = (
        f"These reference points lie outside the range, or do not exist: {', '.join(missing)}."
    )
    return [AnswerWarning("reference_point_missing", message)] if missing else []

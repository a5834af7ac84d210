"""Whether an answer can be acted on as it stands: one rule, for the report and the exit code."""

from collections.abc import Iterator

from service.output.charts.result import Result

# The warnings which say that part of an answer is missing, rather than describe the fishery.
_LEFT_OPEN = {
    "branch_lost",
    "failed_runs",
    "not_converged",
    "search_incomplete",
    "undetermined",
    "undetermined_cells",
    "unresolved",
    "yield_undetermined",
}


def doubts(result: Result) -> list[str]:
    """Return each reason to call the answer doubtful or undetermined. A sound one has none."""
    if found := list(_doubts(result)):
        return found
    codes = dict.fromkeys(w["code"] for w in result["warnings"] if w["code"] in _LEFT_OPEN)
    return [f"Part of the answer is undetermined ({', '.join(codes)})."] if codes else []


def _doubts(result: Result) -> Iterator[str]:
    field = result.answer.get
    if field("verdict") in ("doubtful", "unreliable"):
        yield f"The assessment is {field('verdict')}."
    elif field("converged") is False:
        yield "The fit did not converge."
    if count := sum(stock["verdict"] != "sound" for stock in field("stocks", ())):
        yield f"Stocks without a sound assessment: {count} of {len(result['stocks'])}."
    if field("identifiable") is False:
        yield "The data do not bound every estimate."
    if "undetermined" in (field("outcome"), field("status")):
        yield "The outcome is undetermined."
    if field("status") == "diverged":
        yield "The run diverged before its end."
    in_regimes = any(regime["outcome"] == "undetermined" for regime in field("regimes", ()))
    if in_regimes or field("shares", {}).get("undetermined"):
        yield "The outcome is undetermined over part of the range."
    if field("undecided"):
        yield "Some starts reached no clear end."
    if (field("path") or {}).get("converged") is False:
        yield "The search for the best path did not converge."

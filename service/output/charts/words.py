"""The words that people read for an answer's field names and codes. A CSV keeps the names."""

import re

from service.output.charts.drawing.text import in_words
from service.output.charts.result import Result, with_unit
from solvers.harvest.yields.result import REFERENCE_POINT_NAMES
from solvers.model.phrases import one_stock

_ANALYSES = {
    "assessment": "Stock assessment",
    "assessments": "Stock assessments",
    "basins": "Basins of attraction",
    "bifurcation": "Bifurcation analysis",
    "bionomic": "Open-access equilibria",
    "fit": "Model fit",
    "yield": "Yield curve",
}
# Each term's words and unit. {catch} and {time} stand for the units of the data or the model.
_TERMS = {
    "aic": ("AIC", ""),
    "nll": ("Negative log-likelihood", ""),
    "mase": ("MASE", ""),
    "re": ("Real part", ""),
    "im": ("Imaginary part", ""),
    "sd": ("Standard deviation", ""),
    "min": ("From", ""),
    "max": ("To", ""),
    "active": ("Fleets that fish", ""),
    "consistent": ("No idle fleet would enter", ""),
    "invadable": ("An absent species would enter", ""),
    "margin": ("Stability margin", ""),
    "return_time": ("Return time", "{time}"),
    "period": ("Period", "{time}"),
    "time": ("Time", "{time}"),
    "reached": ("Reached from the start", ""),
    "lyapunov_coefficient": ("First Lyapunov coefficient", ""),
    "exhaustive": ("Proved to list every equilibrium", ""),
    "cycle_means": ("Means over a cycle", ""),
    "point": ("Reference point", ""),
}
_STOCK_TERMS = {
    "catch": ("Catch", "{catch}"),
    "catch_taken": ("Catch taken", "{catch}"),
    "mean_catch_taken": ("Mean catch taken, central estimate", "{catch}"),
    "biomass": ("Biomass", "{catch}"),
    "initial_biomass": ("First biomass", "{catch}"),
    "r": ("Intrinsic growth rate, r", "per year"),
    "K": ("Carrying capacity, K", "{catch}"),
    "m": ("Shape, m", ""),
    "q": ("Catchability, q", ""),
    "f": ("F", "per year"),
    "msy": ("MSY", "{catch}"),
    "b_msy": ("Bmsy", "{catch}"),
    "f_msy": ("Fmsy", "per year"),
    "b_over_b_msy": ("B / Bmsy", ""),
    "f_over_f_msy": ("F / Fmsy", ""),
    "depletion": ("B / K", ""),
    "initial_depletion": ("First B / K", ""),
    "final_depletion": ("Last B / K", ""),
    "process_sd": ("Process error SD", ""),
    "index_sd": ("Observation error SD", ""),
    "f_sd": ("SD of the random walk in ln F", ""),
    "catch_sd": ("Catch error SD", ""),
    "overfished": ("P(overfished)", ""),
    "overfishing": ("P(overfishing)", ""),
    "risk_below_b_msy": ("P(B < Bmsy)", ""),
    "risk_overfishing": ("P(F > Fmsy)", ""),
    "risk_collapse": ("P(catch not taken)", ""),
    "advice_catch": ("Advised catch", "{catch}"),
    "advice_year": ("Year of advice", ""),
    "residual": ("Log residual", ""),
    "one_step_residual": ("One-step-ahead residual", ""),
    "naive": ("Previous value", ""),
    "message": ("Finding", ""),
    "quadrant": ("Kobe quadrant", ""),
    "prior_low": ("Prior, 2.3% quantile", ""),
    "prior_high": ("Prior, 97.7% quantile", ""),
}
_CODES = {
    "not_a_maximum": "Not a local maximum",
    "flip": "Period doubling",
    "neimark_sacker": "Neimark–Sacker",
    "routh_hurwitz": "Routh–Hurwitz",
    "pella-tomlinson": "Pella–Tomlinson",
    "ices": "ICES's rule",
    **REFERENCE_POINT_NAMES,
}
# Headings such as birds_min or effort_trawl: a name from the model, with a part of Shoal's.
_SUFFIXES = {
    "min": "least",
    "max": "greatest",
    "mean": "mean",
    "observed": "observed",
    "fitted": "fitted",
}
_PREFIXES = {
    "before": "Before",
    "after": "After",
    "recorded": "Recorded",
    "shadow_price": "Shadow price",
    "effort": "Effort",
    "catch": "Catch",
    "tax": "Tax",
}
_QUANTILE = re.compile(r"(?:(.+)_)?q([01](?:\.[0-9]+)?)")


def analysis_title(result: Result) -> str:
    """Return the name of the analysis, with what was analysed."""
    name = _ANALYSES.get(result.analysis) or in_words(result.analysis.replace("-", " "))
    return ": ".join(filter(None, [name, result.subject]))


def code_words(result: Result, code: str) -> str:
    """Return an outcome, a type or a status in words."""
    if code == "coexistence" and one_stock(result.model):
        return "Stable"
    return _CODES.get(code) or in_words(code)


def heading(result: Result, name: str) -> str:
    """Return the words for a field, a column or an estimate, with its unit."""
    model = result.model
    if name in model.states or name in model.outputs:
        return result.title(name)
    if name == "value" and "parameter" in result.answer:
        return result.title(result["parameter"])
    if name == "final_b_over_b_msy" and result.answer.get("projection"):
        return f"B / Bmsy at the start of {result['projection']['year'][-1]}"
    terms = _TERMS if model.states else _TERMS | _STOCK_TERMS
    if name in terms:
        words, unit = terms[name]
        catch = result.answer.get("units", {}).get("catch") or ""
        return with_unit(words, unit.format(catch=catch, time=result.time_unit))
    if name in model.scalars:
        return result.title(name)
    if name.startswith("calibrated_"):
        return f"{heading(result, name.removeprefix('calibrated_'))}, calibrated"
    return _compound(result, name) or _plain(name)


def _compound(result: Result, name: str) -> str | None:
    """Return the words for a heading that is built on one of the model's names."""
    if found := _QUANTILE.fullmatch(name):
        share = f"{100 * float(found[2]):g}% quantile"
        return f"{result.title(found[1])}, {share}" if found[1] else share
    stem, _, suffix = name.rpartition("_")
    if stem in result.model.states or stem in result.model.outputs:
        if suffix in _SUFFIXES:
            return f"{result.title(stem)}, {_SUFFIXES[suffix]}"
        return f"{result.described(stem)}, {suffix}"
    for prefix, words in _PREFIXES.items():
        if result.model.states and name.startswith(f"{prefix}_"):
            return f"{words}: {result.described(name.removeprefix(f'{prefix}_'))}"
    return None


def _plain(name: str) -> str:
    """Return a field's name as words. A symbol, such as R0 or alpha2_max, stays as it is."""
    return in_words(name) if re.fullmatch("[a-z]{3,}(_[a-z]+)*", name) else name

"""The tables of an assessment."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any

from schemas.base import Payload
from service.output.charts.result import Result
from service.output.charts.table import Table, estimates_table, fields

_RATIOS = ("b_over_b_msy", "f_over_f_msy")


def _bands(record: Payload, names: Iterable[str]) -> Payload:
    return {
        name + suffix: record[name][part]
        for name in names
        for part, suffix in (("value", ""), ("lower", "_lower"), ("upper", "_upper"))
    }


def _stacked(blocks: Sequence[Payload]) -> Table:
    """Return one block of years under another. A single value is repeated down its block."""
    columns: dict[str, list[Any]] = {}
    for block in blocks:
        for name, cells in block.items():
            column = cells if isinstance(cells, list) else [cells] * len(block["year"])
            columns.setdefault(name, []).extend(column)
    return Table(columns)


def series(result: Result) -> Table:
    """Return the catch and the estimates, with a row for each year."""
    found = result["series"]
    return Table(
        {"year": found["year"], "catch": found["catch"]}, _bands(found, ["biomass", "f", *_RATIOS])
    )


def estimates(result: Result) -> Table:
    """Return the parameters, reference points and status, with their intervals."""
    status = {name: result["status"][name] for name in ("biomass", "depletion", "f", *_RATIOS)}
    found = result.answer.get("calibrated")
    calibrated = {f"calibrated_{name}": found[name] for name in _RATIOS if found}
    return estimates_table(result["estimates"] | result["reference_points"] | status | calibrated)


def priors(result: Result) -> Table:
    """Return each prior beside its estimate."""
    given = result["priors"]
    found = result["estimates"] | result["reference_points"]
    found["final_depletion"] = result["status"]["depletion"]
    return Table(
        {"name": list(given)},
        fields(given.values(), ["distribution", "median", "low", "high"], "prior_"),
        fields(map(found.get, given), ["value", "lower", "upper"]),
    )


def hindcast(result: Result) -> Table:
    """Return a row for each index value that was predicted."""
    found = result["hindcast"]
    return _stacked(
        [
            {"index": name} | index | {"mase": found["mase"][name]}
            for name, index in found["indices"].items()
        ]
    )


def _policy(scenario: Payload) -> Payload:
    """Return what a scenario's catch follows, which older answers do not say."""
    return {name: scenario[name] for name in ("policy", "f") if name in scenario}


def _taken(scenario: Payload) -> Payload:
    return {"catch_taken": [*scenario["taken"]["value"], None]} if "taken" in scenario else {}


def fit(result: Result) -> Table:
    """Return a row for each observation of each index."""
    return _stacked(
        [
            {"index": name}
            | {part: index[part] for part in ("year", "observed", "fitted")}
            | {"residual": index["residuals"]}
            | ({"one_step_residual": ahead} if (ahead := index.get("one_step_residuals")) else {})
            for name, index in result["series"]["indices"].items()
        ]
    )


def retrospective(result: Result) -> Table:
    """Return a row for each year of each peel."""
    names = ("last_year", "converged", "msy", "year", "biomass", *_RATIOS)
    return _stacked([{n: peel[n] for n in names} for peel in result["retrospective"]["peels"]])


def projection(result: Result) -> Table:
    """Return a row for each year under each future catch."""
    return _stacked(
        [
            {"catch": scenario["catch"], "year": result["projection"]["year"]}
            | _bands(scenario, ["biomass", "b_over_b_msy"])
            | {"risk_below_b_msy": scenario["below_b_msy"]}
            | _taken(scenario)
            | _policy(scenario)
            for scenario in result["projection"]["scenarios"]
        ]
    )


def catch_options(result: Result) -> Table:
    """Return the final stock and the risks, with a row for each future catch."""
    scenarios = result["projection"]["scenarios"]
    return Table(
        fields(scenarios, ["catch"]),
        {"final_b_over_b_msy": [s["b_over_b_msy"]["value"][-1] for s in scenarios]},
        fields((s["risk"] for s in scenarios), ["below_b_msy", "overfishing", "collapse"], "risk_"),
        {"mean_catch_taken": [fmean(s["taken"]["value"]) for s in scenarios]}
        if "taken" in scenarios[0]
        else {},
        fields(scenarios, ["policy", "f"])
        if any(s.get("policy", "catch") != "catch" for s in scenarios)
        else {},
    )

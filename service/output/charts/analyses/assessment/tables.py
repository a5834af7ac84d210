"""The tables of an assessment."""

from collections.abc import Iterable, Sequence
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
    return estimates_table(result["estimates"] | result["reference_points"] | status)


def fit(result: Result) -> Table:
    """Return a row for each observation of each index."""
    return _stacked(
        [
            {"index": name}
            | {part: index[part] for part in ("year", "observed", "fitted")}
            | {"residual": index["residuals"]}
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
    )

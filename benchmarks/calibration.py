"""Each method's status against the agencies' own, on real stocks, and the constants that link them.

python -m benchmarks.calibration [--cache FOLDER] [METHOD ...] prints the constants of
solvers/inference/assessment/calibration.py. Every score is cross-validated: each stock is predicted
from the constants of all the others.
"""

import argparse
import csv
import json
import time
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy import stats

from benchmarks.harness import report
from service.core.analyses import ANALYSES
from solvers.core.errors import InputError
from solvers.inference.assessment import calibration

RAM = Path(__file__).parents[2] / "shared" / "data" / "ram"
RATIOS = ("b_over_b_msy", "f_over_f_msy")
ERRORS = stats.t(calibration.DEGREES_OF_FREEDOM)


def rows_of(name):
    with (RAM / name).open() as file:
        return list(csv.DictReader(file))


def ram_stocks():
    """Each stock's series, as a request takes them."""
    rows = defaultdict(list)
    for row in rows_of("series.csv"):
        rows[row["stock"]].append(row)

    def column(own, name):
        return [float(row[name]) if row[name] else None for row in own]

    return {
        stock: {
            "year": [int(row["year"]) for row in own],
            "catch": column(own, "catch"),
            "indices": {"biomass": column(own, "index")},
        }
        for stock, own in rows.items()
    }


def fit(method, data):
    """What the calibration needs of one stock's assessment, at the method's defaults."""
    body = {"data": data, "method": method, "retrospective": 0, "projection": None}
    # The number of refits changes no estimate.
    body["bootstrap"] = 200
    started = time.process_time()
    try:
        found = ANALYSES["assessment"].parse(body).solve()
    except InputError as error:
        return {"seconds": time.process_time() - started, "faults": [error.detail]}
    # A stock that starts at K and has no shocks has a trend that only repeats its B/B_MSY.
    has_trend = method != "observation-error"
    return {
        "seconds": time.process_time() - started,
        "faults": [check.name for check in found.checks if check.critical and not check.passed],
        "trend": calibration.trend_of(found.series, found.parameters["K"]) if has_trend else 1.0,
        **{name: vars(getattr(found.status, name)) for name in RATIOS},
    }


def fits(method, stocks, cache):
    path = cache and cache / f"{method}.json"
    found = json.loads(path.read_text()) if path and path.exists() else {}
    for stock in (stock for stock in stocks if stock not in found):
        found[stock] = fit(method, stocks[stock])
        if path:
            path.write_text(json.dumps(found))
    return found


def regress(design, logs):
    """The coefficients and the scale that maximise the likelihood, by reweighted least squares."""
    weights, degrees = np.ones(len(logs)), calibration.DEGREES_OF_FREEDOM
    for _ in range(30):
        roots = np.sqrt(weights)
        coefficients = np.linalg.lstsq(roots[:, None] * design, roots * logs)[0]
        squares = (logs - design @ coefficients) ** 2
        variance = np.mean(weights * squares)
        weights = (degrees + 1) / (degrees + squares / variance)
    return coefficients, np.sqrt(variance)


def cross_validate(design, logs):
    others = (np.arange(len(logs)) != left for left in range(len(logs)))
    fitted = [regress(design[kept], logs[kept]) for kept in others]
    centres = np.array([row @ found for row, (found, _) in zip(design, fitted, strict=True)])
    scales = np.array([scale for _, scale in fitted])
    reach = ERRORS.ppf(0.975) * scales
    return SimpleNamespace(
        coverage=100 * np.mean(abs(logs - centres) < reach),
        error=np.median(abs(logs - centres)),
        brier=np.mean((ERRORS.cdf(-centres / scales) - (logs < 0)) ** 2),
        span=np.exp(2 * reach.mean()),
    )


def baseline(data):
    """The last index over its largest, which needs no model."""
    values = [value for value in data["indices"]["biomass"] if value]
    return values[-1] / max(values)


def score(name, found, stocks, has_targets):
    """Print how well one ratio is predicted, and return its constants."""
    official = {row["stock"]: float(row[name] or 0) for row in rows_of("official.csv")}
    used = [s for s, row in found.items() if official[s] > 0 and row[name]["value"] > 0]
    logs = np.log([official[s] for s in used])
    terms = [[*(found[s][n]["value"] for n in RATIOS), found[s]["trend"]] for s in used]
    design = np.array([calibration.predictors(*row) for row in terms])
    own = np.log([found[s][name]["value"] for s in used])
    held = [found[s][name]["lower"] <= official[s] <= found[s][name]["upper"] for s in used]
    ours = cross_validate(design, logs)
    plain = cross_validate(np.array([[1, np.log(baseline(stocks[s]))] for s in used]), logs)

    def target(**limit):
        return limit if has_targets else {}

    print(f"  {name}, on {len(used)} stocks")
    report("  the model's own 95% intervals hold the agency's value", 100 * np.mean(held), "%")
    report("  its own median absolute log error", np.median(abs(own - logs)))
    report("  calibrated intervals hold it", ours.coverage, "%", **target(at_least=90))
    report("  and span a factor of", ours.span)
    report("  median absolute log error", ours.error, **target(at_most=0.3))
    report("    of the last index over its largest, alone", plain.error)
    report("  Brier score for being below 1", ours.brier, **target(at_most=0.15))
    report("    of the last index over its largest, alone", plain.brier)
    report("    of the share of stocks below 1", np.var(logs < 0))
    coefficients, scale = regress(design, logs)
    return calibration.Regression(*(round(float(c), 3) for c in (*coefficients, scale)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(calibration.CONSTANTS))
    parser.add_argument("--cache", type=Path, help="a folder that keeps each method's fits")
    arguments = parser.parse_args()
    if not RAM.is_dir():
        print("  Skipped: the real stocks are not beside this checkout, in ../shared/data.")
        return
    stocks = ram_stocks()
    for method in arguments.methods:
        print(method)
        # So that compiling is not timed.
        fit(method, next(iter(stocks.values())))
        found, is_bayesian = fits(method, stocks, arguments.cache), method == "bayesian"
        answered = {stock: row for stock, row in found.items() if not row["faults"]}
        seconds = [row["seconds"] for row in found.values()]
        limit = 120 if is_bayesian else None
        report(
            f"{len(stocks)} stocks, without peels, on one core", sum(seconds), "s", at_most=limit
        )
        report("the slowest", max(seconds), "s")
        share = 100 * len(answered) / len(stocks)
        report("not unreliable", share, "%", at_least=90 if is_bayesian else None)
        constants = [score(n, answered, stocks, is_bayesian and n == RATIOS[0]) for n in RATIOS]
        print("  constants:", *map(tuple, constants))


if __name__ == "__main__":
    main()

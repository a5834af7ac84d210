"""The speed of each method, and of a bootstrap against SciPy's minimize over a Python loop."""

import csv
import math
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from benchmarks.calibration import ram_stocks
from benchmarks.harness import best_time, report
from service.core.analyses import ANALYSES
from tests.solvers.inference.assessment.stocks import swordfish

ROOT = Path(__file__).parent.parent
ALBACORE = ROOT.parent / "shared" / "data" / "series" / "south_atlantic_albacore.csv"
SIMULATED = ROOT / "examples" / "data" / "simulated_stock.csv"
REFITS = 1000


def read(path: Path) -> dict:
    with path.open() as file:
        rows = list(csv.DictReader(file))
    return {
        "year": [int(row["year"]) for row in rows],
        "catch": [float(row["catch"]) for row in rows],
        "indices": {"cpue": [float(row["cpue"]) for row in rows]},
    }


def log_biomass(point: np.ndarray, catch: list[float]) -> np.ndarray:
    r, capacity = math.exp(point[0]), math.exp(point[1])
    biomass = [capacity]
    for taken in catch[:-1]:
        now = biomass[-1]
        biomass.append(max(now + r * now * (1 - now / capacity) - taken, 1e-6 * capacity))
    return np.log(biomass)


def nll(point: np.ndarray, catch: list[float], log_index: np.ndarray) -> float:
    residuals = log_index - log_biomass(point, catch)
    residuals -= residuals.sum() / len(catch)
    return len(catch) / 2 * (math.log(2 * math.pi * (residuals @ residuals) / len(catch)) + 1)


def with_scipy(data: dict) -> float:
    """Nelder-Mead, which unlike the gradient methods is not thrown by a collapsing stock.

    Each refit starts from the optimum, as Shoal's do.
    """
    catch, log_index = data["catch"], np.log(data["indices"]["cpue"])
    start = np.log([0.3, 10 * max(catch)])
    best = minimize(nll, start, (catch, log_index), method="Nelder-Mead")
    fitted, random = log_biomass(best.x, catch), np.random.default_rng(0)
    sigma = np.std(log_index - fitted)
    for _ in range(REFITS):
        simulated = fitted + random.normal(0, sigma, len(catch))
        minimize(nll, best.x, (catch, simulated), method="Nelder-Mead")
    return best.fun


def main() -> None:
    real = ALBACORE.exists()
    data = read(ALBACORE if real else SIMULATED)
    print(f"Assessment of {'South Atlantic albacore' if real else 'the simulated stock'}")

    def with_shoal(**fields: object) -> dict:
        return ANALYSES["assessment"].parse({"data": data, **fields}).answer()

    bare = {"bootstrap": REFITS, "retrospective": 0, "projection": None}
    ours = best_time(lambda: with_shoal(**bare), 2)
    started = time.perf_counter()
    scipy_nll = with_scipy(data)
    theirs = time.perf_counter() - started
    report(f"fit, checks and {REFITS:,} replicates", ours, "s", at_most=1)
    report("faster than scipy.optimize.minimize in a loop", theirs / ours, "×", at_least=20)
    report("nll above SciPy's", with_shoal(**bare)["nll"] - scipy_nll, at_most=1e-4)
    report("with the retrospective and projections too", best_time(with_shoal, 2), "s")
    if not real:
        return
    for what, fields, limit in (
        ("albacore by state-space, with errors and advice", {"method": "state-space"}, 0.25),
        ("swordfish by bayesian, to 1,000 effective samples", swordfish(), 1.5),
    ):
        seconds = best_time(partial(with_shoal, **bare | fields), 2)
        report(what, seconds, "s", at_most=limit)
        report("  in bootstraps of albacore", seconds / ours, "×")
    snapper = partial(with_shoal, data=ram_stocks()["RSNAPSATLC"])
    report("red snapper by observation-error, at its defaults", best_time(snapper), "s", at_most=2)


if __name__ == "__main__":
    main()

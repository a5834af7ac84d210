"""The Bayesian assessment against a long Markov chain, and by simulation-based calibration."""

import numpy as np
from scipy import stats

from benchmarks.harness import report
from tests.solvers.inference.assessment import mcmc
from tests.solvers.inference.assessment.stocks import RATES, assess, real_stock, simulate
from tests.support import REAL_DATA

SWEEPS, SIMULATIONS = 80_000, 100


def stocks():
    yield "simulated, with process error", simulate(sigma=0.15, process=0.1)[0]
    yield "simulated, with an index error of 0.5", simulate(sigma=0.5, process=0.1)[0]
    sparse = simulate(RATES[:20], sigma=0.25, process=0.1)[0]
    sparse["indices"]["cpue"][:14] = [None] * 14
    yield "simulated, with six index values", sparse
    if REAL_DATA.is_dir():
        for name in ("south_atlantic_albacore", "namibian_hake", "nz_rock_lobster"):
            yield name.replace("_", " "), real_stock(name)


def main():
    print("Largest gap to the chain over five quantities, in posterior standard deviations")
    for name, data in stocks():
        # The defaults, but for the one prior that is not lognormal.
        index_sd = {"index_sd": {"median": 0.2, "sigma": 0.7}}
        answer = assess(data, method="bayesian", priors=index_sd, retrospective=0, projection=None)
        medians, ends = mcmc.disagreement(answer, mcmc.posterior(data, answer["priors"], SWEEPS))
        report(f"{name}: medians", medians, at_most=0.15)
        report(f"{name}: ends of the 95% intervals", ends, at_most=0.4)
    print(f"The rank of the truth, in {SIMULATIONS} stocks drawn from the prior")
    for name, ranks in mcmc.ranks(assess, SIMULATIONS, seed=1).items():
        report(
            f"{name}: p-value of uniformity", stats.kstest(ranks, "uniform").pvalue, at_least=0.01
        )
        report(f"{name}: 95% intervals that hold it", 100 * np.mean(abs(ranks - 0.5) < 0.475), "%")


if __name__ == "__main__":
    main()

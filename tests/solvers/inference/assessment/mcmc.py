"""A plain Metropolis sampler of the yearly Schaefer model, which shares no code with Shoal's.

Its unknowns are the logs of r, K, q, the process error and the index's error; and each year's
ln(B / K) and error in the log catch. The priors are lognormal, but for a flat one on ln q.
"""

import numpy as np
from numba import njit

NAMES = ("r", "K", "process_sd", "index_sd", "initial_depletion")
CATCH_SD = 0.1


@njit
def expected(logs, x, slip, catch):
    share = np.exp(x)
    left = share * (1 + np.exp(logs[0]) * (1 - share)) - catch * np.exp(slip - logs[1])
    return np.log(left) if left > 0 else -np.inf


@njit
def of_years(logs, x, slips, catch, index, priors, first, last):
    """The log density of the terms that begin in these years, less the normalising ones."""
    total = -0.5 * ((x[0] - priors[4, 0]) / priors[4, 1]) ** 2
    for t in range(max(first, 0), min(last, len(catch))):
        shock = (x[t + 1] - expected(logs, x[t], slips[t], catch[t])) * np.exp(-logs[2])
        error = (index[t] - logs[4] - logs[1] - x[t]) * np.exp(-logs[3])
        total -= 0.5 * (
            shock**2 + (slips[t] / CATCH_SD) ** 2 + (0 if np.isnan(error) else error**2)
        )
    return total


@njit
def whole(logs, x, slips, catch, index, priors):
    total = of_years(logs, x, slips, catch, index, priors, 0, len(catch))
    for k in range(4):
        total -= 0.5 * ((logs[k] - priors[k, 0]) / priors[k, 1]) ** 2
    for value in index:
        total -= logs[2] + (0 if np.isnan(value) else logs[3])
    return total


@njit
def step():
    """Of any size from 0.005 to 1, which spares tuning."""
    return np.random.normal() * np.exp(np.random.uniform(-5.3, 0))


@njit
def chain(logs, x, catch, index, priors, draws, seed):
    np.random.seed(seed)
    years, slips = len(catch), np.zeros(len(catch))
    for sweep in range(len(draws)):
        for t in range(years + 1):
            for row in (x, slips):
                if t < len(row):
                    old = row[t]
                    before = of_years(logs, x, slips, catch, index, priors, t - 1, t + 1)
                    row[t] += 0.1 * np.random.normal()
                    after = of_years(logs, x, slips, catch, index, priors, t - 1, t + 1)
                    if not np.log(np.random.random()) < after - before:
                        row[t] = old
        height = whole(logs, x, slips, catch, index, priors)
        for move in range(16):
            new, path, size, jacobian = logs.copy(), x.copy(), step(), 0.0
            if move < 5:
                new[move] += size
            elif move < 11:
                # Along the ridges on which r, K, q and the level of the path trade off.
                new[0] -= size * np.random.random() * 1.5
                new[1] += size
                level = size * np.random.normal() * (move % 2)
                path += level
                new[4] -= size + level
            else:
                # The same shocks under other parameters, which frees a path of small noise.
                new[0] -= size * np.random.random() * 1.5 * (move < 14)
                new[1] += size * (move < 14)
                new[4] -= size * np.random.random() * 2 * (move < 14)
                new[2] += size * (move == 14)
                path[0] += size * (move == 15)
                for t in range(years):
                    shock = x[t + 1] - expected(logs, x[t], slips[t], catch[t])
                    path[t + 1] = expected(new, path[t], slips[t], catch[t])
                    path[t + 1] += shock * np.exp(new[2] - logs[2])
                jacobian = years * (new[2] - logs[2])
            proposed = whole(new, path, slips, catch, index, priors)
            if np.log(np.random.random()) < proposed - height + jacobian:
                logs, x, height = new, path, proposed
        draws[sweep, 0], draws[sweep, 1], draws[sweep, 2] = logs[0], logs[1], logs[2]
        draws[sweep, 3] = x[years - 1]


def posterior(data, priors, sweeps, seed=0):
    """Draws of the logs of r, K, the process error, MSY and B/B_MSY, after a tenth is dropped."""
    catch = np.array(data["catch"], float)
    (index,) = (np.log(np.array(values, float)) for values in data["indices"].values())
    table = np.array([[np.log(priors[n]["median"]), priors[n]["sigma"]] for n in NAMES])
    logs = np.array([np.log(0.3), np.log(20 * catch.max()), -2, -1.5, 0])
    logs[4] = np.nanmean(index) - logs[1] + 0.5
    draws = np.empty((sweeps, 4))
    chain(logs, np.full(len(catch) + 1, -0.5), catch, index, table, draws, seed)
    r, capacity, process_sd, depletion = draws[sweeps // 10 :].T
    return {
        "r": r,
        "K": capacity,
        "process_sd": process_sd,
        "msy": r + capacity - np.log(4),
        "b_over_b_msy": depletion + np.log(2),
    }


def disagreement(answer, draws):
    """The largest gaps, in posterior standard deviations: between medians, and interval ends."""
    found = answer["estimates"] | answer["reference_points"] | answer["status"]
    gaps = [
        (np.log(list(found[name].values())) - np.quantile(logs, [0.5, 0.025, 0.975])) / logs.std()
        for name, logs in draws.items()
    ]
    return np.abs(gaps)[:, 0].max(), np.abs(gaps)[:, 1:].max()


PRIORS = {
    "r": {"median": 0.4, "sigma": 0.4},
    "K": {"median": 1000, "sigma": 0.4},
    "process_sd": {"median": 0.08, "sigma": 0.4},
    "index_sd": {"median": 0.15, "sigma": 0.5},
    "initial_depletion": {"median": 0.8, "sigma": 0.2},
}
CATCH = np.interp(range(20), [0, 7, 11, 14, 19], [30, 120, 120, 30, 60])


def from_the_prior(random):
    """A stock from `PRIORS` that survives `CATCH`: its data, and its r, K and last biomass."""
    while True:
        r, capacity, process_sd, index_sd, first = (
            PRIORS[name]["median"] * random.lognormal(0, PRIORS[name]["sigma"]) for name in NAMES
        )
        path = [first * capacity]
        for catch in CATCH * random.lognormal(0, CATCH_SD, len(CATCH)):
            left = path[-1] * (1 + r * (1 - path[-1] / capacity)) - catch
            path.append(max(left, 0) * random.lognormal(0, process_sd))
        if path[-1] > 0:
            index = path[:-1] * random.lognormal(0, index_sd, len(CATCH))
            data = {"year": list(range(2000, 2020)), "catch": CATCH, "indices": {"cpue": index}}
            return data, {"r": r, "K": capacity, "biomass": path[-1]}


def ranks(assess, count, seed=0):
    """Where the truth lies in each of `count` posteriors, which is uniform if they are right."""
    random, rows = np.random.default_rng(seed), []
    for _ in range(count):
        data, truth = from_the_prior(random)
        fields = {"priors": PRIORS, "samples": 1000, "retrospective": 0, "projection": None}
        samples = assess(data, method="bayesian", **fields)["samples"]
        rows.append([np.mean(np.array(samples[name]) < value) for name, value in truth.items()])
    return dict(zip(truth, np.transpose(rows), strict=True))

"""The stocks on which assessments are tested: simulated ones, and real ones if they are there."""

import csv

import numpy as np

from tests.support import ask, real_data

# Fished down, and then allowed to recover.
RATES = np.interp(range(30), [0, 9, 14, 18, 29], [0.04, 0.33, 0.33, 0.08, 0.15])


def simulate(rates=RATES, sigma=0.08, seed=1, m=1.0, start=1000.0, r=0.4, process=0.0):
    """The data, and the true biomass, of a stock with K 1000."""
    biomass, shocks = [start], np.random.default_rng([seed, 1]).lognormal(0, process, len(rates))
    for rate, shock in zip(rates, shocks, strict=True):
        now = biomass[-1]
        growth = (1 - (now / 1000) ** m) / m if m else np.log(1000 / now)
        biomass.append(now * (1 + r * growth - rate) * shock)
    biomass = np.array(biomass)
    index = 0.01 * biomass[:-1] * np.random.default_rng(seed).lognormal(0, sigma, len(rates))
    data = {
        "year": list(range(1990, 1990 + len(rates))),
        "catch": (rates * biomass[:-1]).tolist(),
        "indices": {"cpue": index.tolist()},
    }
    return data, biomass


DATA, BIOMASS = simulate()
CPUE = DATA["indices"]["cpue"]


def assess(data=DATA, **fields):
    return ask("assessment", data=data, **fields)


def failed(answer):
    return {check["name"] for check in answer["checks"] if check["passed"] is False}


def columns(name):
    with real_data(f"series/{name}.csv").open() as file:
        rows = list(csv.DictReader(file))
    return {key: [float(row[key]) if row[key] else None for row in rows] for key in rows[0]}


def real_stock(name):
    table = columns(name)
    years = [int(year) for year in table["year"]]
    return {"year": years, "catch": table["catch"], "indices": {"cpue": table["cpue"]}}


def swordfish():
    """The request for JABBA's example."""
    indices, errors = columns("cpueSWO_SA"), columns("seSWO_SA")
    years = [int(year) for year in indices.pop("Year")]
    del indices["BRA_LL1"]
    data = {"year": years, "catch": columns("CatchSWO_SA")["Catch"], "indices": indices}
    return {
        "data": data | {"errors": {name: errors[name] for name in indices}},
        "method": "bayesian",
        "default_priors": "jabba",
        "error_floor": 0.2,
        "form": "pella-tomlinson",
        "m": 0.188,
        # CVs of 1 and 0.25 are these sigmas.
        "priors": {
            "r": {"median": 0.42, "sigma": 0.37},
            "K": {"median": 200_000, "sigma": 0.8326},
            "initial_depletion": {"median": 1, "sigma": 0.2462},
        },
    }


def check_named(answer, name):
    return next(check for check in answer["checks"] if check["name"] == name)

"""Writes the simulated example files beside this script. They describe no real fishery.

The stock follows Schaefer's model, B[t+1] = B[t] + r·B[t]·(1 - B[t]/K) - C[t], from B = K, so its
MSY is r·K/4 = 1,000 t. It is fished down and then allowed to recover, which is the contrast that
tells r from K.
"""

import csv
from pathlib import Path

import numpy as np

R, K = 0.4, 10_000.0
YEARS = np.arange(1985, 2025)
HARVEST_RATE = np.interp(
    YEARS, [1985, 1999, 2004, 2009, 2016, 2024], [0.03, 0.34, 0.36, 0.1, 0.1, 0.16]
)


def write(name: str, **columns: list[float | str]) -> None:
    with Path(__file__).with_name(name).open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([["year", *columns], *zip(YEARS, *columns.values(), strict=True)])


def main() -> None:
    random = np.random.default_rng(1)
    biomass, catch = [K], []
    for rate in HARVEST_RATE:
        now = biomass[-1]
        catch.append(round(rate * now * random.lognormal(0, 0.05)))
        biomass.append(now + R * now * (1 - now / K) - catch[-1])
    cpue = (2e-4 * np.array(biomass[:-1]) * random.lognormal(0, 0.1, YEARS.size)).round(3).tolist()
    survey = (0.05 * np.array(biomass[:-1]) * random.lognormal(0, 0.15, YEARS.size)).round(1)
    surveyed = (YEARS >= 1994) & (YEARS % 2 == 0)
    write("simulated_stock.csv", catch=catch, cpue=cpue)
    write("simulated_catch.csv", catch=catch)
    write(
        "simulated_indices.csv",
        cpue=cpue,
        survey=np.where(surveyed, survey.astype(str), "").tolist(),
    )


if __name__ == "__main__":
    main()

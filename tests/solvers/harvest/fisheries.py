"""Textbook fisheries, and their answers in closed form."""

import csv
import math

from tests.support import real_data


def schaefer(growth="r*N*(1 - N/K)", *, catch="q*E*N", cost="c", time="continuous", **values):
    parameters = {"r": 1, "K": 100, "q": 0.1, "p": 2, "c": 1, "E": 2} | values
    equation = f"{'N + ' if time == 'discrete' else ''}{growth} - catch"
    return {
        "time": time,
        "states": {"N": {"equation": equation, "initial": parameters["K"] / 2}},
        "parameters": parameters,
        "outputs": {"catch": catch},
        "fleets": {"trawl": {"effort": "E", "catch": "catch", "price": "p", "cost": cost}},
    }


def golden_stock(discount, r=1, K=100, q=0.1, p=2, c=1):
    """Clark's solution of the golden rule for the Schaefer model."""
    open_access, ratio = c / (p * q * K), discount / r
    first = open_access + 1 - ratio
    return K / 4 * (first + math.sqrt(first**2 + 8 * open_access * ratio))


def plaice():
    with real_data("age/north_sea_plaice_at_age_2006_2008.csv").open() as file:
        rows = list(csv.DictReader(file))
    by_age = {
        name.removesuffix("_kg"): [float(row[name]) for row in rows]
        for name in rows[0]
        if name != "age"
    }
    return by_age | {"a": 9.162574, "b": 3.545870e-6}

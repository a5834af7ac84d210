"""Textbook fisheries, and their answers in closed form."""

import csv
import math

import numpy as np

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


def one_stock(equation, start, *, catch=None, effort="E", cost=0.0, time="continuous", **values):
    """A stock x, fished by one fleet at a price of 1 if there is a `catch`."""
    model = {"time": time, "states": {"x": {"equation": equation, "initial": start}}}
    if catch:
        model["outputs"] = {"catch": catch}
        model["fleets"] = {"boats": {"effort": effort, "catch": "catch", "price": 1, "cost": cost}}
    return model | {"parameters": values}


def random_units(seed):
    """A generator, with a unit of mass and one of rate that span many decades."""
    random = np.random.default_rng(seed)
    return random, 10 ** random.uniform(-4, 8), 10 ** random.uniform(-2, 2)


LOGISTIC = "r*x*(1 - x/K)"


def seasonal_yield(effort, r, K, share, period):
    """The mean catch of a logistic stock that is fished for a share of each period."""
    opened, closed, net = share * period, (1 - share) * period, r - effort
    if r * period <= effort * opened:
        return 0.0
    # In u = 1/x each part of the period is a linear map.
    during, after = math.exp(-net * opened), math.exp(-r * closed)
    added = r / K * -math.expm1(-net * opened) / net
    first = (after * added + (1 - after) / K) / (1 - after * during)
    last = during * first + added
    return effort * (net * opened + math.log(last / first)) * K / r / period

"""The service that one would write with FastAPI and SciPy, and a route that does nothing."""

from operator import itemgetter

import numpy as np
from fastapi import FastAPI
from pydantic import BaseModel
from scipy.integrate import solve_ivp

app = FastAPI()


def solve_reserve(parameters, start, t_end, points, rtol, method="RK45"):
    r, s, K, L, sigma1, sigma2 = itemgetter("r", "s", "K", "L", "sigma1", "sigma2")(parameters)
    q1, q2, m1, m2, k1, k2, d = itemgetter("q1", "q2", "m1", "m2", "k1", "k2", "d")(parameters)
    alpha1, alpha2, beta1, beta2 = itemgetter("alpha1", "alpha2", "beta1", "beta2")(parameters)

    def rates(t, state):
        x, y, z = state.tolist()
        growth = r * x * (1 - x / K) - sigma1 * x + sigma2 * y - m1 * x * z
        return (
            (growth - q1 * alpha1 * x) / (1 - q1 * beta1),
            s * y * (1 - y / L) + sigma1 * x - sigma2 * y - m2 * y * z,
            (-d + k1 * m1 * x + k2 * m2 * y - q2 * alpha2) * z / (1 - q2 * beta2),
        )

    times = np.linspace(0, t_end, points)
    return solve_ivp(rates, (0, t_end), start, method, times, rtol=rtol, atol=1e-14)


class Problem(BaseModel):
    parameters: dict[str, float]
    start: list[float]
    t_end: float
    points: int
    rtol: float


class Solution(BaseModel):
    time: list[float]
    states: list[list[float]]


@app.post("/empty")
async def empty():
    return {}


@app.post("/solve")
def solve(problem: Problem):
    """As FastAPI's guide has it: blocking work on a thread, and the default encoder."""
    solution = solve_reserve(**problem.model_dump())
    return {"time": solution.t.tolist(), "states": solution.y.tolist()}


@app.post("/tuned")
async def tuned(problem: Problem) -> Solution:
    """With a faster encoder, and on the event loop, where it holds up every other request."""
    return Solution(**solve(problem))

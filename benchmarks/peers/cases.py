"""The problems, with their equations written once for every peer, and reference solutions."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import solve_ivp

from solvers.catalog import built_in, entries

TIMES = np.linspace(0, 200, 201)
START = np.array([30.0, 30.0, 30.0])


def reserve_rates(x, y, z, r, s, K, L, sigma1, sigma2, q1, q2, m1, m2, k1, k2, d, a1, a2, b1, b2):
    """Plain arithmetic, so it serves floats, numba and each peer's symbols alike."""
    return (
        (r * x * (1 - x / K) - sigma1 * x + sigma2 * y - m1 * x * z - q1 * a1 * x) / (1 - q1 * b1),
        s * y * (1 - y / L) + sigma1 * x - sigma2 * y - m2 * y * z,
        (-d + k1 * m1 * x + k2 * m2 * y - q2 * a2) * z / (1 - q2 * b2),
    )


@dataclass(frozen=True)
class Reserve:
    name: str
    changes: dict
    # The largest relative error allowed at any of the times.
    error: float

    @cached_property
    def values(self):
        """In the order of `reserve_rates`, which leaves out prices and costs."""
        return np.array(list((built_in("reserve").defaults | self.changes).values())[:17], float)

    def exact(self, r=None):
        values = [self.values[0] if r is None else r, *self.values[1:].tolist()]
        return solve_ivp(
            lambda t, u: reserve_rates(*u.tolist(), *values),
            TIMES[[0, -1]],
            START,
            "DOP853",
            TIMES,
            rtol=3e-14,
            atol=1e-20,
        ).y.T


SETTLING = Reserve("reserve, settling", {}, 1e-7)
CYCLING = Reserve(
    "reserve, cycling", entries()["reserve"].presets["cycling"].request["parameters"], 1e-6
)


class StageDelay:
    """At tau 3, from the constant default history."""

    name, error, tau = "stage-delay, tau 3", 1e-7, 3.0
    maturation = 0.8 * math.exp(-0.1 * tau)
    start = (40 * (1 - math.exp(-0.1 * tau)), 5.0, 1.0)

    def rates(self, immature, mature, effort, earlier):
        return (
            0.8 * mature - 0.1 * immature - self.maturation * earlier,
            self.maturation * earlier - 0.06 * mature**2 - 0.1 * effort * mature,
            effort * (1.9 * mature - 10),
        )

    def exact(self):
        """By the method of steps."""
        pieces = [lambda t: self.start]
        for begin in np.arange(0, TIMES[-1], self.tau):
            piece = solve_ivp(
                lambda t, u, past=pieces[-1]: self.rates(*u, past(t - self.tau)[1]),
                (begin, begin + self.tau),
                pieces[-1](begin),
                "DOP853",
                dense_output=True,
                rtol=1e-12,
                atol=1e-20,
            )
            pieces.append(piece.sol)
        return np.array([pieces[1 + int(t // self.tau)](t) for t in TIMES])

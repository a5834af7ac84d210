"""Short ways to write and run posted models in tests."""

import numpy as np

from tests.support import ask


def posted(equations, initial=None, *, signed=False, **fields):
    """A definition from {state: its equation, or all its fields}, with the starts in that order."""
    starts = initial or [1.0] * len(equations)
    states = {
        name: {"initial": start, "signed": signed}
        | (state if isinstance(state, dict) else {"equation": state})
        for (name, state), start in zip(equations.items(), starts, strict=True)
    }
    return {"states": states, **fields}


def signed(equation):
    """A state that may be negative, in a model whose others may not."""
    return {"equation": equation, "signed": True}


def vary(parameter, low, high, points=None, scale="linear"):
    return {"parameter": parameter, "from": low, "to": high, "points": points, "scale": scale}


def states_of(answer):
    """A trajectory's states, indexed [time, state]."""
    return np.array(list(answer["states"].values())).T


def run(model, times, **fields):
    return states_of(ask("trajectory", model=model, times=list(times), **fields))


def points_of(answer):
    """The equilibria's states, indexed [equilibrium, state]."""
    return np.array([list(found["state"].values()) for found in answer["equilibria"]])


def roots_of(equilibrium):
    return np.array([complex(e["re"], e["im"]) for e in equilibrium["stability"]["eigenvalues"]])


def verdicts_of(answer):
    return [found["stability"]["verdict"] for found in answer["equilibria"]]

"""The interval arithmetic, as compiled, against mpmath at 400 digits."""

import math
import operator
import random

import mpmath
import numpy as np
import pytest

from solvers.core.jit import kernel
from solvers.equilibria.proof.propagation import (
    UNDEFINED,
    WHOLE,
    evaluate,
    evaluate_over,
    propagate,
)
from solvers.equilibria.proof.tape import recording_of
from solvers.model.compiled import compile_model
from solvers.model.declaration import Model, State
from solvers.model.functions import FUNCTIONS

EXACT = mpmath.mp.clone()
EXACT.dps = 400
SAME_NAME = "exp log ln log10 log1p expm1 sqrt sin cos tan asin acos atan sinh cosh tanh erf"
ORACLES = {
    **{
        f"{name}(x)": lambda x, y, name=name: getattr(EXACT, name)(x)
        for name in [*SAME_NAME.split(), "floor", "ceil", "sign"]
    },
    "x + y": operator.add,
    "x - y": operator.sub,
    "x*y": operator.mul,
    "x/y": operator.truediv,
    "pow(x, y)": operator.pow,
    "x^2": lambda x, y: x**2,
    "x^3": lambda x, y: x**3,
    "x^-3": lambda x, y: x**-3,
    "x^0.3": lambda x, y: x ** EXACT.mpf("0.3"),
    "x*0.1 + y*y": lambda x, y: x / 10 + y * y,
    "log2(x)": lambda x, y: EXACT.log(x, 2),
    "abs(x)": lambda x, y: abs(x),
    "min(x, y)": min,
    "max(x, y)": max,
    "mod(x, y)": lambda x, y: x - y * EXACT.floor(x / y),
    "if(x >= y or x == 1, x, 2)": lambda x, y: x if x >= y or x == 1 else EXACT.mpf(2),
    "where(x and not y <= 1, y, 3)": lambda x, y: y if x and y > 1 else EXACT.mpf(3),
    "ifelse(x != y, x, -x)": lambda x, y: x if x != y else -x,
}
# The functions that grow exponentially, and with which argument.
GROWING = {"pow(x, y)": 1} | {f"{name}(x)": 0 for name in ("exp", "expm1", "sinh", "cosh", "erf")}
SPECIAL = [0.0, 1.0, 2.0, 3.0, 0.5, 0.1, math.pi / 2, 5e-324, 1e-308, 1e-160, 1e160, 1.7e308, 710.0]


@kernel
def run(tape, box, narrowed):
    """Leave the ranges over the box on the tape, and return whether `narrowed` may hold a root."""
    evaluate(tape, np.int64(0), tape.first_state)
    possible = propagate(tape, narrowed)
    evaluate_over(tape, box, len(tape.values))
    return possible


def tape_of(text):
    """The equations x' = text − z, y' = 0 and z' = 0."""
    states = {"x": f"({text}) - z", "y": "0", "z": "0"}
    model = Model({name: State(equation, signed=True) for name, equation in states.items()}, {})
    return recording_of(compile_model(model)).tape(np.zeros(0))


def samples(text, count, extreme):
    """Yield boxes, each with a point in it and the exact value there."""
    generator = random.Random(text)

    def number():
        sizes = [generator.uniform(0, 3), 10 ** generator.uniform(-2, 2)]
        if extreme:
            sizes += [generator.choice(SPECIAL), 10 ** generator.uniform(-200, 200)]
        return generator.choice([1, 1, -1]) * generator.choice(sizes)

    for _ in range(count):
        point = [number(), number()]
        ends = [sorted(generator.choice([x, number()]) for _ in "ab") for x in point]
        box = [complex(min(x, a), max(x, b)) for x, (a, b) in zip(point, ends, strict=True)]
        # Far beyond overflow, mpmath takes too long over these.
        if text in GROWING and abs(point[GROWING[text]]) > 1e4:
            continue
        try:
            value = ORACLES[text](*map(EXACT.mpf, point))
        except ZeroDivisionError:
            continue
        if isinstance(value, EXACT.mpf) and EXACT.isfinite(value):
            yield box, point, value


def holds(interval, value, slack=0):
    return interval.real - slack <= value <= interval.imag + slack


def test_every_function_has_an_oracle():
    assert all(any(f"{name}(" in text for text in ORACLES) for name in FUNCTIONS)


@pytest.mark.parametrize("text", ORACLES)
def test_a_range_holds_the_exact_value_and_narrowing_loses_no_root(text):
    tape = tape_of(text)
    for box, point, value in samples(text, 300, extreme=True):
        # Where z is that value, to the nearest floats, the point is a root.
        z = complex(math.nextafter(float(value), -math.inf), math.nextafter(float(value), math.inf))
        narrowed = np.array([*box, z])
        assert run(tape, np.array([*box, 0j]), narrowed), (box, point)
        assert holds(complex(tape.values[tape.equations[WHOLE, 0]]), value), (box, point)
        assert all(map(holds, narrowed.tolist(), point)), (box, point)


@pytest.mark.parametrize("text", ORACLES)
def test_a_point_has_a_narrow_range_and_a_box_holds_its_slopes(text):
    tape, step = tape_of(text), EXACT.mpf(10) ** -100
    for box, point, value in samples(text, 30, extreme=False):
        thin = np.array([*point, 0]) * (1 + 1j)
        run(tape, thin, thin.copy())
        found = tape.values[tape.equations[WHOLE, 0]]
        assert found.imag - found.real <= 1e-10 * max(1, abs(value))
        run(tape, np.array([*box, 0j]), thin)
        for state, node in enumerate(tape.derivatives[WHOLE, 0, :2]):
            moved = [EXACT.mpf(x) + step * (place == state) for place, x in enumerate(point)]
            slope = (ORACLES[text](*moved) - value) / step
            if not tape.flags[node] & UNDEFINED:
                assert holds(complex(tape.values[node]), slope, 1e-90 * (1 + abs(slope))), (
                    box,
                    point,
                )

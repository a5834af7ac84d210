"""The surfaces of a model, and its equations on either side of them."""

import numpy as np
import pytest

from solvers.model.compiled import compile_model
from solvers.model.declaration import Model, Parameter, State
from solvers.model.native import compile_function


def compiled_with(equation):
    parameters = {"a": Parameter(2.0), "T": Parameter(3.0)}
    return compile_model(Model({"x": State(equation), "y": State("0")}, parameters))


@pytest.mark.parametrize(
    ("equation", "jumps"),
    [
        ("if(x > T, a*x, 0)", [True]),
        ("if(x > T, a, 0) + if(T >= x, y, 1)", [True]),
        ("if(x > T, a*(x - T), 0)", [False]),
        ("if(x < T, a*x, a*T)", [False]),
        ("min(a*x/(1 + x), T - y)", [False]),
        ("max(0, x - T)", [False]),
        ("abs(x - T)", [False]),
        ("abs(x - T) < 1", [False, True]),
        ("sign(x - T)", [True]),
        ("mod(x, T)", [True]),
        ("if(a > T, x, y) + log1p(x)", []),
    ],
)
def test_each_surface_is_listed_once_as_a_jump_or_a_kink(equation, jumps):
    assert [surface.jumps for surface in compiled_with(equation).switching.surfaces] == jumps


def test_surfaces_in_time_are_told_from_those_of_states():
    switching = compiled_with("if(mod(t, 1) < 0.5 and x > T, a, 0)").switching
    kinds = sorted((surface.on_state, surface.stairs) for surface in switching.surfaces)
    assert kinds == [(False, False), (False, True), (True, False)]
    assert len(switching.of_states.surfaces) == 1


@pytest.mark.parametrize(
    "equation",
    ["max(x, y, T) - abs(min(x, T) - y)", "(x == y) + 2*(x >= T) + 4*(x > T)", "mod(x, 2) < y"],
)
def test_the_true_modes_give_back_the_equation(equation):
    compiled = compiled_with(equation)
    switching = compiled.switching
    symbols = (*compiled.symbols, *switching.modes)
    states = np.random.default_rng(0).integers(0, 6, (200, 2)).astype(float)
    inputs = compiled.inputs(states, np.array([2.0, 3.0]))
    full = np.hstack([inputs, np.zeros((200, len(switching.modes)))])
    for place, surface in enumerate(switching.surfaces, len(compiled.symbols)):
        values = compile_function(symbols, (surface.expr,))(full)[:, 0]
        full[:, place] = np.floor(values) if surface.stairs else np.sign(values)
    found = compile_function(symbols, (switching.with_modes(compiled.equations[0]),))(full)
    assert found == pytest.approx(compiled.compile(compiled.equations[:1])(inputs))

import numpy as np
from numpy.testing import assert_allclose

from solvers.model.compiled import compile_model
from solvers.model.declaration import Model, Parameter, State
from solvers.model.parser import renamed
from solvers.model.transform import replicated


def test_renaming_spares_numbers_functions_and_longer_names():
    names = {"e5": "a", "exp": "b", "x": "c"}
    assert renamed("1e5*e5 + exp (x)*exp - x2", names) == "1e5*a + exp (c)*b - x2"


def test_replicas_share_only_the_parameters_that_do_not_vary():
    model = Model(
        states={"x": State("r*x if not(x > K) else(-loss)")},
        parameters={"r": Parameter(1.0), "K": Parameter(1.0)},
        terms={"loss": "x*K"},
    )
    compiled = compile_model(replicated(model, 2, frozenset({"r"})).model)
    inputs = compiled.inputs(np.array([2.0, 7.0]), np.array([0.5, 0.1, 5.0]))
    assert_allclose(compiled.compile(compiled.equations)(inputs), [0.5 * 2, -7 * 5])

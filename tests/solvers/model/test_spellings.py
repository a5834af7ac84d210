"""Equations as they are pasted from a paper, R or MATLAB."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from solvers.core.errors import InputError
from solvers.model import latex
from solvers.model.compiled import compile_model
from solvers.model.declaration import Model, Parameter, State
from solvers.model.parser import renamed
from solvers.model.spellings import Vocabulary
from tests.models import points_of, posted, run, vary
from tests.support import ask

X, Y, A = 0.7, 1.9, 2.5


def model_of(text, time="continuous", **parameters):
    parameters = {name: Parameter(value) for name, value in ({"a": A} | parameters).items()}
    return Model({"x": State(text), "y": State("0")}, parameters, time=time)


def value_of(text, **parameters):
    compiled = compile_model(model_of(text, **parameters))
    inputs = compiled.inputs(np.array([X, Y]), np.array([A, *parameters.values()]))
    return compiled.compile(compiled.equations)(inputs)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a × x · [1 − x ÷ y] – {a ⋅ y}", A * X * (1 - X / Y) - A * Y),
        ("−x² + y⁻¹ + (x + y)¹⁰ + 2×10⁻³ + 2·10³", -(X**2) + 1 / Y + (X + Y) ** 10 + 2000.002),
        ("1e−3\N{NO-BREAK SPACE}+\N{ZERO WIDTH SPACE} π*√(y)", 0.001 + math.pi * Y**0.5),
        ("(x ≤ y) + 2*(x ≥ y) + 4*(x ≠ y) + 8*(x ~= x)", 5),
        ("(x < 1 && y < 1) + 2*(x > 1 || y > 1) + 4*(x < 1 & y > 1 | a < 0)", 6),
        ("ifelse(!(x > y) && ~(a < 0), 1, 2)", 1),
        ("2*7 %% 4 + -7 %% 4 + 2^3 %/% 3", 2 * 3 + 1 + 2),
        ("a.*x./y.^2 + 2.^x + 2.*x + 1./x", A * X / Y**2 + 2**X + 2 * X + 1 / X),
        ("pmin(x, y, a) + pmax(x, y) + ceiling(x)", X + Y + 1),
        ("round(x) + round(-y) + round(a) + round(x/3, 2)", 1 - 2 + 3 + 0.23),
        ("heaviside(x) + 2*heaviside(-x) + 4*heaviside(a - 2.5)", 3),
        ("e^x + e^{-a*x} + e**-y*2 + e²", sum(map(math.exp, [X, -A * X, -Y, -Y, 2]))),
        ("exp[a*(1 − x(t))]", math.exp(A * (1 - X))),
    ],
)
def test_pasted_forms_mean_what_they_meant(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-13)


def test_what_a_model_declares_wins():
    declared = {"e": 3.0, "σ²": 5.0, "σ": 7.0, "π": 4.0, "round": 6.0, "pmax": 8.0}
    assert value_of("e^2 + σ² + σ³ + π + round*pmax", **declared) == 9 + 5 + 343 + 4 + 48


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("x(t − a)", "delay(x, a)"),
        ("y[t - 2*a]²", "delay(y, 2*a)^2"),
        ("x(t - a - 1) + y(t - a + 1)", "delay(x, a + 1) + delay(y, a - 1)"),
        ("x<-1", "x < -1"),
        ("2.**x", "2^x"),
    ],
)
def test_a_form_is_read_and_typeset_as_its_plain_one(text, meaning):
    parse = Vocabulary.of(model_of("0")).parse
    assert parse(text) == parse(meaning)
    assert latex.equations(model_of(text)) == latex.equations(model_of(meaning))


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("lag(x, 1)", "delay(x, 1)"),
        ("a(1 - x)", "a*(…)"),
        ("a[1 - x]", "a*(…)"),
        ("x(1 - x)", "x*(…)"),
        ("x(t + 1)", "x(t - lag)"),
        ("a(t)", "a alone"),
        ("w[1]", "w_1"),
        ("|x|", "abs(x)"),
        ("2|x| - 1|y", "abs(x)"),
        ("a*x;", "no semicolon"),
        ("x % 2", "mod(x, y)"),
        ("0·5*x", "'.' or as '*'"),
        ("1,5*x", "decimal point"),
        ("!x > 1", "not (x > y)"),
        ("x.^2.^3", "(a^b)^c"),
        ("x²^3", "(x^2)^3"),
        ("sin²(x)", "sin(x)^2"),
        ("√x*y", "sqrt(x)"),
        ("dx = a*x", "right side"),
        ("x > 1 ? 2 : 3", "if(condition, a, b)"),
        ("if (x > 1) 2 else 3", "if(condition, a, b)"),
        ("np.exp(x)", "no prefix"),
        ("round(x, a)", "round(x, 2)"),
        ("[x + 1)", "Expected ']'"),
        ("e*x", "Unknown name 'e'"),
        ("x" + " %% 2" * 100, "nested"),
    ],
)
def test_an_ambiguous_form_is_refused_with_the_right_spelling(text, hint):
    with pytest.raises(InputError) as caught:
        value_of(text, w_1=1.0)
    assert hint in caught.value.detail


def test_a_map_written_from_the_last_step_is_not_given_a_lag():
    with pytest.raises(InputError, match=r"delay\(x, 1\)"):
        compile_model(model_of("a*x(t-1)*(1 - x(t-1))", time="discrete"))
    assert len(compile_model(model_of("a*x(t)*(1 - x(t-1))", time="discrete")).delays) == 1


def test_names_are_replaced_in_pasted_forms():
    names = {"x": "u", "σ²": "v", "exp": "w"}
    assert renamed("x²·σ² − x(t − 1)×exp[exp]", names) == "u²·v − u(t − 1)×exp[w]"


def test_each_spelling_of_a_delay_can_be_replaced():
    vocabulary = Vocabulary.of(model_of("0", time="discrete"))
    text = vocabulary.with_delays_as(
        "x(t)·y[t − (a-1)*-2 + a] + x(t-1)*delay(x, 2)²", "<{}>".format
    )
    assert text == "x·<delay(y, ( a - 1 ) * - 2 - a)> + <delay(x, 1)>*<delay(x, 2)>²"


@pytest.mark.slow
def test_a_pasted_delay_has_the_cycle_of_the_plain_one():
    answers = [
        ask(
            "bifurcation", model=posted({"x": text}, parameters={"r": 1}), vary=vary("r", 1, 1.8, 5)
        )
        for text in ("r·x(t)·[1 − x(t − 0.5 − 0.5)]", "r*x*(1 - delay(x, 1))")
    ]
    assert answers[0] == answers[1]


def test_analyses_take_pasted_equations():
    pasted = posted({"N": "r × N × (1 − N/K)"}, parameters={"r": 1, "K": 10})
    assert_allclose(points_of(ask("stability", model=pasted)), [[0], [10]])
    # By the method of steps, x = 1 − t until t = 1.
    assert_allclose(run(posted({"x": "−x(t − 1)"}), [0, 0.5])[-1], 0.5)

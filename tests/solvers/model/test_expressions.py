import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from latex2mathml.converter import convert

from solvers.core.errors import InputError
from solvers.model import latex
from solvers.model.compiled import compile_model
from solvers.model.declaration import Model, Parameter, State
from solvers.model.parser import parse
from tests.models import posted, run
from tests.support import ask, refusal

SEEDED = settings(derandomize=True, deadline=None, database=None, max_examples=150)
X, Y, A = 0.7, 1.9, 2.5


def model_of(text):
    return Model({"x": State(text), "y": State("0")}, {"a": Parameter(A)})


def value_of(text, x=X):
    compiled = compile_model(model_of(text))
    return compiled.compile(compiled.accurate_equations)(
        compiled.inputs(np.array([x, Y]), np.array([A]))
    )[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2^3^2", 512),
        ("-x^2", -(X**2)),
        ("2**-x", 2**-X),
        ("1/2*x", X / 2),
        ("x - y - a", X - Y - A),
        ("x/y/a", X / Y / A),
        ("1e-3*x + .5", X / 1000 + 0.5),
        ("log10(100) + log2(y) + ln(x)", 2 + math.log2(Y) + math.log(X)),
        ("min(a, x, y) + max(x, y)", X + Y),
        ("mod(-x, 0.5)", -X % 0.5),
        ("floor(y) + ceil(y) + sign(-x) + abs(x - y)", 1 + 2 - 1 + Y - X),
        ("if(x < y, 1, 2) + where(x > y, 10, 20)", 21),
        ("3 if x > y else 4 if a == 2.5 else 5", 4),
        ("(0 < x < 1) + 2*(x != x) + 4*(not x > y and (a < 0 or y >= 1.9))", 5),
        ("cos(pi)", -1),
        ("(-1)^(a + 0.5)", -1),
    ],
)
def test_expressions_mean_what_they_say(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-13)


def random_expression(random, depth):
    if not depth or random.random() < 0.15:
        return random.choice(["x", "x", "y", "a", "3", "0.25", "0"])
    form = random.choice(
        [
            "({} + {})",
            "({} - {})",
            "({}*{})",
            "({})/(2 + ({})**2)",
            "min({}, {})",
            "max({}, {})",
            "sin({})",
            "tanh({})",
            "abs({})",
            "atan({})",
            "(-{})",
            "({} if {} > 0.4321 else {})",
        ]
    )
    return form.format(*(random_expression(random, depth - 1) for _ in range(3)))


def python_value(text, x):
    return eval(text, {**vars(math), "x": x, "y": Y, "a": A})


@SEEDED
@given(st.randoms(use_true_random=True))
def test_values_and_slopes_agree_with_python(random):
    text = random_expression(random, 4)
    assert value_of(text) == pytest.approx(python_value(text, X), rel=1e-10, abs=1e-12)
    compiled = compile_model(model_of(text))
    inputs = compiled.inputs(np.array([X, Y]), np.array([A]))
    slope = compiled.jacobian(compiled.equations, compiled.symbols[:1])(inputs)[0, 0]
    difference = (python_value(text, X + 1e-6) - python_value(text, X - 1e-6)) / 2e-6
    assert slope == pytest.approx(difference, rel=1e-5, abs=1e-6)
    assert convert(latex.equations(model_of(text))["x"]).startswith("<math")


WORDS = "x y a t 0 1 9 1e308 ( ) ( ) , + - * / ^ < == if else and not log sqrt mod max delay floor"


@settings(SEEDED, max_examples=400)
@given(
    st.one_of(
        st.text(max_size=30), st.lists(st.sampled_from(WORDS.split()), max_size=9).map(" ".join)
    )
)
def test_any_text_is_read_or_refused_with_a_reason(text):
    try:
        outcome = value_of(text)
    except InputError as error:
        outcome = error.detail
    assert isinstance(outcome, float) or outcome.endswith((".", "…"))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("__import__('os').getcwd()", "character 12"),
        ("x.real", "character 2"),
        ("2 x", "'\\*'"),
        ("(x", "'\\)'"),
        ("", "found the end"),
        ("exq(x)", "Did you mean 'exp'"),
        ("exp(x, y)", "takes 1 argument"),
        ("9^9^9^9", "no finite real value"),
        ("x/0", "no finite real value"),
        ("sqrt(-1)", "no finite real value"),
        ("1e999", "below 1e308"),
        ("delay(x, y)", "must be constant"),
        ("delay(x + y, 1)", "delay\\(state, lag\\)"),
        ("(" * 60 + "x" + ")" * 60, "nested"),
        ("-" * 2000 + "x", "nested"),
        ("x+" * 3000 + "x", "characters"),
        ("abs(" * 12 + "x" + ")" * 12, "operations"),
    ],
)
def test_bad_expressions_say_why(text, reason):
    with pytest.raises(InputError, match=reason) as caught:
        compile_model(model_of(text))
    assert caught.value.path == ("states", "x", "equation")


def test_exact_integers_cannot_pile_up():
    """As an exact integer, the factor 2^(16^20) would not fit in memory."""
    model = posted({"x": "(" * 20 + "(x + x)" + "^16)" * 20})
    assert ask("trajectory", model=model)["status"] == "diverged"


def test_names_that_mean_something_elsewhere_are_ordinary():
    names = ["E", "e", "I", "S", "beta", "gamma", "lambda", "exp", "σ", "state0"]
    model = posted(
        {"N": " + ".join(names)}, [0.0], parameters=dict(zip(names, range(1, 11), strict=True))
    )
    assert run(model, [2])[0, 0] == pytest.approx(110)


@pytest.mark.parametrize(
    ("fields", "path", "reason"),
    [
        ({"parameters": {"N": 1}}, ("parameters", "N"), "already names"),
        ({"parameters": {"t": 1}}, ("parameters", "t"), "fixed meaning"),
        ({"parameters": {"a b": 1}}, ("parameters", "a b"), "not a name"),
        ({"parameters": {"r": {"default": 2, "max": 1}}}, ("parameters", "r"), "own bounds"),
        ({"outputs": {"u": "v", "v": "u"}}, ("outputs", "u"), "each other"),
        ({"fleets": {"f": {"effort": "E", "catch": "N"}}}, ("fleets", "f", "effort"), "Unknown"),
        ({"output": {}}, ("output",), "Did you mean 'outputs'"),
    ],
)
def test_a_faulty_definition_points_at_its_field(fields, path, reason):
    error = refusal("trajectory", model=posted({"N": "-N"}, **fields))
    assert error.path == ("model", *path)
    assert reason in error.detail


def test_terms_cannot_multiply_out_past_the_limit():
    terms = {"u0": "N"} | {f"u{i + 1}": f"u{i}*sin(u{i})" for i in range(60)}
    assert "operations" in refusal("trajectory", model=posted({"N": "u60"}, terms=terms)).detail


def test_a_list_of_values_declares_numbered_parameters():
    model = posted({"N": "w_1 + 10*w_2"}, [0.0], parameters={"w": [1, 2]})
    answer = ask("trajectory", model=model, times=[1], parameters={"w_2": 5})
    assert answer["parameters"] == {"w": [1, 5]}
    assert answer["states"]["N"] == pytest.approx([51])


@pytest.mark.parametrize(
    ("text", "typeset"),
    [
        ("a*x*(1 - x/y)", r"a\,x\,\left(1 - \frac{x}{y}\right)"),
        ("x - (y - a)", r"x - \left(y - a\right)"),
        ("(x^2)^y", r"{\left({x}^{2}\right)}^{y}"),
        ("delay(x, a + 1)", r"x\left(t - \left(a + 1\right)\right)"),
    ],
)
def test_typesetting_keeps_the_meaning(text, typeset):
    assert latex.equations(model_of(text))["x"].partition(" = ")[2] == typeset


def test_long_sums_stay_flat():
    assert len(parse("+".join("x" * 2000)).arguments) == 2000

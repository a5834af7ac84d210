import math

import pytest
from numpy.testing import assert_allclose

from tests.models import points_of, posted, run, verdicts_of
from tests.support import ask


@pytest.mark.parametrize(
    "fished",
    ["(N > 2)", "(2 < N < 50)", "(N > 2 or N == 99)", "(not N <= 2)", "(1 + sign(N - 2))/2"],
)
def test_a_condition_used_as_a_number_has_a_derivative(fished):
    answer = ask("stability", model=posted({"N": f"N*(1 - N/10) - 0.3*N*{fished}"}))
    assert_allclose(points_of(answer), [[0], [7]])
    assert verdicts_of(answer) == ["unstable", "stable"]


@pytest.mark.parametrize(
    ("text", "a", "value"),
    [
        ("expm1(a)", 1e-20, 1e-20),
        ("expm1(a)", -3, math.expm1(-3)),
        ("log1p(a)", 1e-20, 1e-20),
        ("log1p(a)", -0.9, math.log(0.1)),
        ("log1p(a)", 1e30, math.log(1e30)),
        ("0^a", 0, 1),
        ("0^a", 2, 0),
        ("(" * 8 + "a" + "^16)" * 8, 1 + 2**-32, math.e),
    ],
)
def test_values_at_the_edges(text, a, value):
    model = posted({"x": text}, signed=True, time="discrete", parameters={"a": a})
    assert_allclose(run(model, [1]), [[value]], 1e-6)

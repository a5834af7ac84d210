import math

import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from tests.models import posted, run
from tests.support import ask, warning_codes


@pytest.mark.parametrize("growth", ["y*log(10/y)", "y*(2*log(10/y) - 0.1)", "-3*y*log(y/10)"])
def test_a_gompertz_stock_that_is_fished_out_stays_at_zero(growth):
    answer = ask("trajectory", model=posted({"y": f"{growth} - 9"}), times=[5])
    assert (answer["status"], answer["states"]["y"]) == ("completed", [0])
    assert warning_codes(answer) == ["depleted"]


def test_a_ratio_dependent_collapse_can_be_followed_to_its_end():
    model = posted({"x": "x*(1 - x) - 3*x*y/(x + y)", "y": "-0.2*y + 0.8*x*y/(x + y)"})

    def rates(t, state):
        x, y = state
        return [x * (1 - x) - 3 * x * y / (x + y), -0.2 * y + 0.8 * x * y / (x + y)]

    early = solve_ivp(rates, (0, 5), [1, 1], "DOP853", rtol=1e-12, atol=1e-20).y[:, -1]
    assert_allclose(run(model, [5, 5000]), [early, [0, 0]], 1e-6)


@pytest.mark.parametrize(
    "loss", ["(1 - exp(-5*y))", "2*(0.5 - 0.5*exp(-5*y))", "(q - q*exp(-5*y))"]
)
def test_a_saturating_loss_still_acts_on_a_tiny_stock(loss):
    model = posted({"y": f"3*y - {loss}"}, [1e-20], parameters={"q": 1})
    assert_allclose(run(model, [10]), [[1e-20 * math.exp(-20)]], 1e-6)


def test_a_brief_season_is_met_in_every_one_of_many_years():
    model = posted({"y": "if(sin(2*pi*t) > 0.999, 1, 0)"}, [0.0])
    assert_allclose(run(model, [1000]), [[1000 * math.acos(0.999) / math.pi]], 1e-8)

"""Growth without limit, told apart from the jump of a relaxation cycle."""

import pytest

from tests.models import posted
from tests.support import ask


@pytest.mark.parametrize("start", [[1, 0], [0.001, 0.001], [2, 0.01]])
@pytest.mark.parametrize("damping", [100, 150])
def test_van_der_pol_oscillates_however_sharp_its_jumps(damping, start):
    # By Liénard's theorem, every start but the origin leads to one limit cycle.
    model = posted({"x": "y", "y": f"{damping}*(1 - x^2)*y - x"}, start, signed=True)
    assert ask("stability", model=model)["outcome"] == "oscillation"


@pytest.mark.parametrize("b", [70, 109, 161])
def test_the_brusselators_long_climb_is_not_growth_without_limit(b):
    # Its orbits are bounded and its one equilibrium repels, so Poincaré-Bendixson gives a cycle.
    model = posted({"x": f"1 - {b + 1}*x + x^2*y", "y": f"{b}*x - x^2*y"})
    # The longest cycle, of some 6,500 time units, may outlast the runs.
    allowed = {"oscillation", "undetermined"} if b == 161 else {"oscillation"}
    assert ask("stability", model=model)["outcome"] in allowed

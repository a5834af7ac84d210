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

"""`[mining] sinking` in the continuous model."""

import numpy as np
import pytest

from pitcontrol import solve
from tests.support import FORMULATIONS, layered, layered_value

RATE = 30.0
SINKING = {"schedule": {"periods": 3, "discount_rate": 0.25}, "mining.sinking": RATE, "solver.nodes": 101}
DISCOUNT_DROP = np.array([0.2, 0.16, 0.64])


@pytest.mark.parametrize("start", ["global", "flat"])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_section_sinks_at_the_full_rate(formulation, start):
    result = solve(layered(SINKING | {"solver.start": start}), formulation)
    floors = RATE * np.array([1, 2, 3])
    assert result.profiles.max(axis=1) == pytest.approx(floors)
    assert result.objective == pytest.approx(DISCOUNT_DROP @ layered_value(floors), rel=1e-3)
    assert result.status == "optimal" and result.pmp["passed"]


def test_a_final_pit_leaves_the_rule_out_and_says_so():
    result = solve(layered({"mining.sinking": RATE, "solver.nodes": 51}), "hjb")
    assert result.profiles.max() == pytest.approx(100, abs=1)
    assert "mining.sinking is left out" in result.warning

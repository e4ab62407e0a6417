import numpy as np
import pytest

from pitcontrol.case.boundary import contents_of
from pitcontrol.model.blocks.evaluator import evaluate_blocks
from tests.blocks.twins import SCHEDULE, block_limits, small_mine
from tests.support import block_case


@pytest.mark.parametrize(
    ("step", "fault"),
    [
        ([2, 2, 2, 1, 0, 0, 0, 0, 0], "may not be dug"),
        ([2, 2, 2, 2, 0, 2, 0, 1, 0], "must precede"),
        ([2, 2, 2, 2, 2, 2, 0, 0, 0], "over its limit"),
        ([2, 2, 2, 2, 2, 2, 2, 2, 3], "outside the periods"),
        ([2, 2, 2, 2, 2, 2, 2, 2, -1], "outside the periods"),
    ],
)
def test_the_evaluator_enforces_each_rule(step, fault):
    problem = contents_of(block_case(np.ones((3, 1, 3)), block_limits(2, 2))).block_problem
    assert fault in evaluate_blocks(problem, np.array(step)).violations[0]


def test_the_evaluator_counts_exposed_ore():
    rule = {"exposed": {"amount": 1, "minimum": [2, 0]}, **SCHEDULE}
    problem = contents_of(small_mine(0, (2, 1, 2), 0, rule)[1]).block_problem  # blocks 1 and 3 are on top
    assert evaluate_blocks(problem, np.array([1, 0, 1, 0])).feasible
    assert "1 exposed" in evaluate_blocks(problem, np.array([1, 0, 1, 1])).violations[0]

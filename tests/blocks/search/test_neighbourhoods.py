import numpy as np
import pytest

from pitcontrol.blocks.search.neighbourhoods import Neighbourhoods
from pitcontrol.case.boundary import contents_of
from pitcontrol.model.blocks.evaluator import value_if_feasible
from tests.blocks.twins import CHOICE, LIMITS, SCHEDULE, small_mine


@pytest.mark.parametrize("changes", [{**SCHEDULE, "capacity": LIMITS[1]}, CHOICE])
def test_neighbourhoods_keep_a_plan_feasible_and_improve_it(changes):
    problem = contents_of(small_mine(1, (6, 3, 3), 0.1, changes)[1]).block_problem
    neighbourhoods, option, values = Neighbourhoods(problem, 0), np.full(problem.size, problem.never), [0.0]
    for _ in range(8):
        option = neighbourhoods.improve(option, 10)
        values.append(value_if_feasible(problem, option))
    assert values[-1] > 0
    assert (np.diff(values) > -1e-9).all()

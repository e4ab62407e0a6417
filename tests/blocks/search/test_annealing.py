import pytest

from pitcontrol import schedule
from pitcontrol.case.boundary import contents_of
from tests.blocks.twins import LIMITS, SCHEDULE, annealed, small_mine


@pytest.mark.parametrize("seed", range(8))
def test_annealing_reaches_the_optimum_under_each_kind_of_limit(seed):
    case = small_mine(seed, (6, 1, 3), 0, {**SCHEDULE, "capacity": LIMITS[seed % 4]})[1]
    assert annealed(contents_of(case).block_problem) == pytest.approx(schedule(case, "milp").objective)

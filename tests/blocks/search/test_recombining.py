from itertools import product

import numpy as np
import pytest

from pitcontrol.blocks.search.annealing import Annealer
from pitcontrol.blocks.search.recombining import patches_between
from pitcontrol.blocks.search.soft_limits import HARD
from pitcontrol.blocks.waits import Waits
from pitcontrol.case.boundary import contents_of
from pitcontrol.model.blocks.evaluator import value_if_feasible
from tests.blocks.twins import CHOICE, LIMITS, SCHEDULE, small_mine

AMPLE = {"t": {"use": "tonnes", "limit": 1000}}
UNLIMITED = [
    {**SCHEDULE, "capacity": AMPLE},
    {**SCHEDULE, "capacity": AMPLE, "mining.sinking": 10},
    {**CHOICE, "capacity": AMPLE},
]


def two_schedules(seed, changes):
    """Both keep to every rule."""
    problem = contents_of(small_mine(seed, (7, 1, 3), 0, changes)[1]).block_problem
    annealer = Annealer(problem, seed)
    one = annealer.settle(np.full(problem.size, problem.never), 5.0, 2000)
    return problem, annealer, one, annealer.settle(one, 5.0, 25)


def every_choice(problem, one, other):
    blocks, patch = patches_between(problem, Waits.of(problem), one, other)
    assert len(blocks)
    for is_taken in product([False, True], repeat=patch.max() + 1):
        taken = blocks[np.array(is_taken)[patch]]
        yield np.where(np.isin(np.arange(problem.size), taken), other, one)


@pytest.mark.parametrize("changes", UNLIMITED)
@pytest.mark.parametrize("seed", range(5))
def test_every_choice_of_patches_is_a_schedule_and_the_best_is_found(seed, changes):
    problem, annealer, one, other = two_schedules(seed, changes)
    values = [value_if_feasible(problem, option) for option in every_choice(problem, one, other)]
    assert min(values) > -np.inf
    found = annealer.recombined(one, other, np.full(4, HARD))
    assert value_if_feasible(problem, found) == pytest.approx(max(values))


@pytest.mark.parametrize("changes", [{**SCHEDULE, "capacity": LIMITS[1]}, CHOICE])
def test_under_hard_limits_it_keeps_them_and_is_never_worse_than_either(changes):
    gains = []
    for seed in range(10):
        problem, annealer, one, other = two_schedules(seed, changes)
        found = annealer.recombined(one, other, np.full(4, HARD))
        better = max(value_if_feasible(problem, option) for option in (one, other))
        gains.append(value_if_feasible(problem, found) - better)
    assert min(gains) >= -1e-9
    assert max(gains) > 0.1

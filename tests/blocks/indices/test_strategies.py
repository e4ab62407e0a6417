import numpy as np
import pytest

from pitcontrol import schedule
from pitcontrol.blocks.indices.strategies import gittins_index
from pitcontrol.case.boundary import contents_of
from tests.blocks.twins import block_limits, full_cones, small_mine
from tests.support import block_case


@pytest.mark.parametrize("seed", range(6))
def test_gittins_is_optimal_and_its_bound_is_tight_without_slopes(seed):
    _, case = small_mine(
        seed, (4, 1, 4), 0, block_limits(16, 1, **{"slope.angle": 89, "deposit.value": "abs(value) + 0.1"})
    )
    best = schedule(case, "dp")
    assert schedule(case, "gittins").objective == pytest.approx(best.objective)
    assert best.bounds["gittins"] == pytest.approx(best.objective)


def test_lookahead_caps_the_gittins_index():
    problem = contents_of(block_case(np.array([[[12.0, -2, -1]], [[0, 0, 0]]]), {"slope.border": "open"})).block_problem
    top = 4
    assert [gittins_index(problem, 0.5, n)[top] for n in (1, 2, 3)] == pytest.approx([-1, -1, (-1 - 1 + 3) / 1.75])


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("name", ["greedy", "cone", "gershon"])
def test_the_engine_equals_a_naive_twin(name, seed):
    # The minimum keeps every block in play.
    blocks, case = small_mine(seed, (6, 1, 4), 0, {"capacity.n": {"use": 1, "minimum": 24}})
    values = blocks.value.to_numpy() + np.random.default_rng(0).normal(0, 1e-3, 24)
    needs, left, order = full_cones(blocks), np.ones(24, bool), []
    while left.any():
        cones = (needs | np.eye(24, dtype=bool)) @ (values * left)
        index = {
            "greedy": values,
            "gershon": needs.T @ values,
            "cone": [cones[left & (blocks.x == x)].max(initial=-1e9) for x in blocks.x],
        }[name]
        order.append(int(np.where(left & ~(needs @ left), index, -np.inf).argmax()))
        left[order[-1]] = False
    assert schedule(case.replace({"deposit.value": values}), name).sequence.tolist() == order


def test_a_users_own_index():
    blocks, case = small_mine(0, (6, 1, 4), 0, block_limits(4, 4))
    greedy = schedule(case, "greedy").objective
    for index in (blocks.value, "value", lambda value: 2 * value):
        assert schedule(case, index=index).objective == greedy

import numpy as np
import pytest

from pitcontrol import InputError, NoPlanError, schedule
from pitcontrol.blocks.exact.profiles import label_states
from pitcontrol.blocks.indices.strategies import INDICES, gittins_index
from pitcontrol.case.boundary import contents_of
from pitcontrol.model.blocks.evaluator import evaluate_blocks
from tests.blocks.twins import all_schedules, full_cones, small_mine
from tests.support import block_case


def _limits(periods, limit, rate=0.2, **more):
    return {"schedule": {"periods": periods, "discount_rate": rate}, "capacity.n": {"use": 1, "limit": limit}, **more}


@pytest.mark.parametrize("seed", range(24))
def test_indices_lie_under_dp_which_equals_milp_and_lies_under_every_bound(seed):
    shape, holes = [((6, 1, 3), 0), ((3, 2, 3), 0.15), ((5, 1, 4), 0.15)][seed % 3]
    periods, limit = [(12, 1), (3, 3), (4, [2, 0, 4, 3]), (30, 1)][seed % 4]
    _, case = small_mine(
        seed, shape, holes, _limits(periods, limit, **{"slope.border": ["open", "closed"][seed % 5 == 0]})
    )
    best = schedule(case, "dp")
    assert best.status == "optimal"
    if periods < 30:
        assert schedule(case, "milp").objective == pytest.approx(best.objective, abs=1e-7)
    assert all(schedule(case, index).objective <= best.objective + 1e-9 for index in INDICES)
    assert all(bound >= best.objective for bound in best.bounds.values())


@pytest.mark.parametrize("seed", range(12))
def test_milp_with_minimums_and_blends_equals_enumeration(seed):
    capacity = {
        "t": {"use": "tonnes", "limit": 7, "minimum": 3 * (seed % 2)},
        "blend": {"use": "tonnes * (grade - 0.6)", "limit": 0},
    }
    blocks, case = small_mine(seed, (4, 1, 2), 0, _limits(3, 9, capacity=capacity))
    steps = all_schedules(full_cones(blocks), 3)
    dug = steps[:, None, :] == np.arange(3)[:, None]
    tonnes, blend = dug @ blocks.tonnes.to_numpy(), dug @ (blocks.tonnes * (blocks.grade - 0.6)).to_numpy()
    values = (dug @ blocks.value.to_numpy() @ 1.2 ** -np.arange(3.0))[
        ((tonnes <= 7) & (tonnes >= 3 * (seed % 2)) & (blend <= 0)).all(axis=1)
    ]
    if not len(values):
        with pytest.raises(NoPlanError, match="cannot be met"):
            schedule(case, "milp")
        return
    result = schedule(case, "milp")
    assert result.objective == pytest.approx(values.max(), abs=1e-9)
    assert min(result.bounds.values()) >= values.max()


@pytest.mark.parametrize("seed", range(6))
def test_gittins_is_optimal_and_its_bound_is_tight_without_slopes(seed):
    _, case = small_mine(seed, (4, 1, 4), 0, _limits(16, 1, **{"slope.angle": 89, "deposit.value": "abs(value) + 0.1"}))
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
    blocks, case = small_mine(0, (6, 1, 4), 0, _limits(4, 4))
    greedy = schedule(case, "greedy").objective
    for index in (blocks.value, "value", lambda value: 2 * value):
        assert schedule(case, index=index).objective == greedy


def test_a_section_has_base_three_labels():
    states = np.array([s for s in np.ndindex(2, 3, 3, 2) if (np.abs(np.diff(s)) <= 1).all()], dtype=np.int16)
    labels, changes = label_states(states)
    assert labels.tolist() == (states[:, 0] * 27 + (np.diff(states) + 1) @ [9, 3, 1]).tolist()
    assert changes.tolist() == [18, 6, 2, 1]


@pytest.mark.parametrize(
    ("shape", "use", "cause"), [((9, 9, 4), 1, "states"), ((20, 1, 12), 1, "states"), ((4, 1, 2), "tonnes", "equally")]
)
def test_dp_refuses_what_it_cannot_do(shape, use, cause):
    _, case = small_mine(0, shape, 0, _limits(3, 5, **{"deposit.value": 1, "capacity.n.use": use}))
    with pytest.raises(InputError, match=cause):
        schedule(case, "dp")


@pytest.mark.parametrize(
    ("step", "fault"),
    [
        ([2, 2, 2, 1, 0, 0, 0, 0, 0], "may not be dug"),
        ([2, 2, 2, 2, 0, 2, 0, 1, 0], "must precede"),
        ([2, 2, 2, 2, 2, 2, 0, 0, 0], "over its limit"),
    ],
)
def test_the_evaluator_enforces_each_rule(step, fault):
    problem = contents_of(block_case(np.ones((3, 1, 3)), _limits(2, 2))).block_problem
    assert fault in evaluate_blocks(problem, np.array(step)).violations[0]

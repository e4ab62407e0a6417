import numpy as np
import pytest

from pitcontrol.case.boundary import contents_of
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.steepest_wall import steepest_wall
from tests.support import L, layered, layered_value

X = np.linspace(0, L, 201)


def _trough(depth, kappa=1.0):
    return np.minimum(kappa * np.minimum(X, L - X), depth)


def test_value_use_and_discount():
    case = layered({"schedule": {"periods": 2, "discount_rate": 0.25}, "capacity.v.limit": 1e5})
    evaluation = evaluate(contents_of(case).problem, np.array([_trough(20), _trough(50)]))
    assert evaluation.feasible
    assert evaluation.account.use[0] == pytest.approx([L * 20 - 400, L * 30 - 2100])
    assert evaluation.objective == pytest.approx(0.2 * layered_value(20) + 0.8 * layered_value(50), rel=1e-4)


@pytest.mark.parametrize(
    ("profiles", "fault"),
    [
        ([_trough(20, 1.001), _trough(40)], "too steep"),
        ([_trough(20), _trough(19)], "profile 2 lies above"),
        ([_trough(20), _trough(161)], "below the floor"),
        ([_trough(20), _trough(40) + 1], "digs the border"),
        ([_trough(20), _trough(100)], "over its limit in period 2"),
        ([_trough(1), _trough(20)], "under its minimum in period 1"),
        ([_trough(20), _trough(40) * np.nan], "no depth"),
    ],
)
def test_each_rule_is_enforced(profiles, fault):
    case = layered({"schedule.periods": 2, "capacity.v": {"limit": 2e4, "minimum": 1e3}})
    assert fault in " ".join(evaluate(contents_of(case).problem, np.array(profiles)).violations)


def test_a_cliff_stands_until_the_ground_near_it_is_cut():
    problem = contents_of(layered({"deposit.ground": "where(x < 101, 0, 80)"})).problem
    ground = problem.mesh.ground
    assert evaluate(problem, ground[None]).feasible
    near, far = (ground + (x == X) for x in (150, 200))
    assert "too steep" in evaluate(problem, near[None]).violations[0]
    assert evaluate(problem, far[None]).feasible
    assert steepest_wall(problem, far[None]) == pytest.approx(np.degrees(np.arctan(81 / 100)))

"""One class is all that a new rule takes: the evaluator, the NLP and the KKT conditions then obey it."""

import numpy as np
import pytest
from scipy import sparse

from pitcontrol import InputError, solve
from pitcontrol.case.boundary import contents_of
from pitcontrol.continuous.pmp.checker import check_optimality
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.rules import registry
from pitcontrol.model.continuous.rules.rule import Inequalities, LinearRule
from tests.support import FORMULATIONS, G, H, L, floor_depth, layered, layered_value

RATE = 30.0
SCHEDULE = {"schedule": {"periods": 3, "discount_rate": 0.25}}
DISCOUNT_DROP = np.array([0.2, 0.16, 0.64])


class SinkingRule(LinearRule):
    """Q_{k−1} − Q_k ≥ −RATE, under level ground."""

    name = "sinking"

    def violations(self, profiles, account):
        sunk = np.diff(profiles, axis=0, prepend=[self.problem.mesh.ground])
        return self.violation(sunk - RATE, "sinks too fast")

    def inequalities(self):
        nodes = self.problem.mesh.grid.size
        depths = nodes * self.problem.horizon.steps
        return Inequalities(
            sparse.csr_matrix(sparse.eye(depths, k=-nodes) - sparse.eye(depths)), np.full(depths, -RATE)
        )

    def repaired(self, surfaces):
        most = RATE * np.arange(1, len(surfaces) + 1)[:, None]
        return np.minimum.accumulate(np.minimum(surfaces - most, 0)) + most


@pytest.fixture
def sinking(monkeypatch):
    monkeypatch.setattr(registry, "RULES", [*registry.RULES, SinkingRule])


@pytest.mark.usefixtures("sinking")
@pytest.mark.parametrize("start", ["global", "flat"])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_section_sinks_at_the_full_rate(formulation, start):
    result = solve(layered(SCHEDULE | {"solver.start": start, "solver.nodes": 101}), formulation)
    floors = RATE * np.array([1, 2, 3])
    assert result.profiles.max(axis=1) == pytest.approx(floors)
    assert result.objective == pytest.approx(DISCOUNT_DROP @ layered_value(floors), rel=1e-3)
    assert result.status == "optimal" and result.pmp["passed"]
    assert result.upper_bound > result.objective


@pytest.mark.usefixtures("sinking")
def test_a_limit_and_the_rule_each_bind_in_their_period():
    limits = [L * 10 - 100, 1e5, 1e5]
    result = solve(layered(SCHEDULE | {"capacity.mine.limit": limits, "solver.nodes": 101}))
    assert result.periods[0]["use"]["mine"] == pytest.approx(limits[0])
    assert np.diff(result.profiles, axis=0).max(axis=1) == pytest.approx([RATE, RATE])
    level_floors = floor_depth(limits[0]) + RATE * np.arange(3)
    assert result.objective >= DISCOUNT_DROP @ layered_value(level_floors) * (1 - 1e-3)
    assert result.pmp["passed"]


@pytest.mark.usefixtures("sinking")
def test_a_pit_in_2d_sinks_at_the_full_rate():
    result = solve(layered(SCHEDULE | {"deposit.y": [0, L], "solver.nodes": [11, 11]}))
    assert result.profiles.max(axis=(1, 2)) == pytest.approx(RATE * np.array([1, 2, 3]))
    assert result.pmp["passed"]


def test_the_conditions_hold_only_with_the_rule_s_multiplier(monkeypatch):
    problem = contents_of(layered({"solver.nodes": 51})).problem
    x = problem.mesh.grid.along
    profile = np.minimum(np.minimum(x, L - x), RATE)[None]
    assert not check_optimality(problem, profile).passed
    monkeypatch.setattr(registry, "RULES", [*registry.RULES, SinkingRule])
    optimality = check_optimality(problem, profile)
    assert optimality.passed
    # One more unit of depth earns the gain on the floor.
    assert optimality.multipliers.by_rule["sinking"][0, 25] == pytest.approx(G * (1 - RATE / H) * (x[1] - x[0]))
    assert evaluate(problem, profile).feasible
    assert "sinks too fast" in evaluate(problem, np.minimum(np.minimum(x, L - x), RATE + 1)[None]).violations[0]


@pytest.mark.usefixtures("sinking")
@pytest.mark.parametrize("method", ["hjb", "shooting"])
def test_a_method_that_does_not_know_the_rule_refuses(method):
    with pytest.raises(InputError, match="cannot obey the rule of sinking; use 'continuous'"):
        solve(layered(), method)

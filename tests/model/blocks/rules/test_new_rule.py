"""A rule that is written as one class is checked by the evaluator, obeyed by `milp`, and refused by all else."""

import numpy as np
import pytest
from scipy import sparse

from pitcontrol import InputError, NoPlanError, pit, risk, schedule
from pitcontrol.blocks.scheduler import BLOCK_METHODS
from pitcontrol.case.boundary import contents_of
from pitcontrol.model.blocks.binary_program import Affine
from pitcontrol.model.blocks.evaluator import evaluate_blocks
from pitcontrol.model.blocks.rules import registry
from pitcontrol.model.blocks.rules.rule import Rule
from tests.blocks.twins import DISCOUNT, SCHEDULE, all_schedules, block_limits, full_cones, small_mine
from tests.support import block_case


class SinkingRule(Rule):
    """No column is lowered by more than one bench in a period."""

    name = "sinking"

    @property
    def applies(self):
        return self.problem.has_periods

    def violations(self, schedule):
        dug = schedule.step < self.problem.horizon.steps
        _, benches = np.unique([self.problem.model.column[dug], schedule.step[dug]], axis=1, return_counts=True)
        return [f"a column sinks by {count} benches in a period" for count in benches[benches > 1][:1]]

    def add_rows(self, program):
        upper = np.flatnonzero(self.problem.below >= 0)
        for step in range(self.problem.horizon.steps):
            now = np.full(len(upper), step)
            program.add_implications(program.x.dug_by(self.problem.below[upper], now), program.x.dug_by(upper, now - 1))


class FloorRule(Rule):
    """At each period's end, every dug block of a section has a dug neighbour on its bench."""

    name = "floor"

    def pairs(self):
        x, _, z = self.problem.model.cell
        return np.nonzero((x[:, None] + 1 == x) & (z[:, None] == z))

    def violations(self, schedule):
        left, right = self.pairs()
        paired = np.full(self.problem.size, self.problem.horizon.steps)
        np.minimum.at(paired, left, schedule.step[right])
        np.minimum.at(paired, right, schedule.step[left])
        return ["a floor is too narrow"] if (paired > schedule.step).any() else []

    def add_rows(self, program):
        left, right = self.pairs()
        blocks = np.arange(self.problem.size)
        holds = (blocks[:, None] == left) | (blocks[:, None] == right)
        for step in range(self.problem.horizon.steps):
            is_dug = program.add_columns(len(left))
            for side in (left, right):
                program.add_implications(is_dug, program.x.dug_by(side, np.full(len(side), step)))
            in_a_pair = Affine(sparse.csr_matrix(holds) @ is_dug.matrix, np.zeros(len(blocks)))
            program.add_implications(program.x.dug_by(blocks, np.full(len(blocks), step)), in_a_pair)


@pytest.fixture
def sinking(monkeypatch):
    monkeypatch.setattr(registry, "RULES", [*registry.RULES, SinkingRule])


@pytest.fixture
def floor(monkeypatch):
    monkeypatch.setattr(registry, "RULES", [FloorRule, *registry.RULES])


def _within_four_blocks(blocks):
    steps = all_schedules(full_cones(blocks), 3)
    return steps[((steps[:, None] == np.arange(3)[:, None]).sum(axis=2) <= 4).all(axis=1)]


def _sinks_slowly(blocks, steps):
    in_column = blocks.x.to_numpy()[:, None] == np.unique(blocks.x)
    return ((steps[:, None] == np.arange(3)[:, None]).astype(int) @ in_column <= 1).all(axis=(1, 2))


def _has_wide_floors(blocks, steps):
    beside = (np.abs(blocks.x.to_numpy()[:, None] - blocks.x.to_numpy()) == 1) & np.equal.outer(
        *[blocks.z.to_numpy()] * 2
    )
    dug = steps[:, None] <= np.arange(3)[:, None]
    return (~dug | (dug @ beside)).all(axis=(1, 2))


def test_the_evaluator_checks_it(sinking):
    blocks, case = small_mine(0, (2, 1, 3), 0, SCHEDULE)
    problem = contents_of(case).block_problem
    steps = all_schedules(full_cones(blocks), 3)
    passed = [evaluate_blocks(problem, plan.astype(int)).feasible for plan in steps]
    assert passed == _sinks_slowly(blocks, steps).tolist()
    assert evaluate_blocks(problem, np.zeros(6, int)).violations == ("a column sinks by 3 benches in a period",)


@pytest.mark.parametrize("has_choice", [False, True])
def test_milp_and_its_bounds_against_enumeration(sinking, has_choice):
    choice = {"destination": {"plant": {"value": 0}, "dump": {"value": -1}}} if has_choice else {}
    binding = 0
    for seed in range(6):
        blocks, case = small_mine(seed, (4, 1, 2), 0, block_limits(3, 4, **{"deposit.value": "value + 2"}, **choice))
        steps = _within_four_blocks(blocks)
        npv = DISCOUNT[steps] @ (blocks.value + 2)
        best = npv[_sinks_slowly(blocks, steps)].max()
        binding += best < npv.max()

        result = schedule(case, "milp")

        assert (result.objective, result.status) == (pytest.approx(best), "optimal")
        assert min(result.bounds.values()) >= best
    assert binding >= 2


@pytest.mark.parametrize("method", [method for method in BLOCK_METHODS if method != "milp"])
def test_other_methods_refuse_it_and_name_one_that_obeys(sinking, method):
    with pytest.raises(InputError, match=f"'{method}': cannot obey the rule 'sinking'.*'milp'"):
        schedule(small_mine(0, (4, 1, 2), 0, block_limits(3, 4))[1], method)


def test_an_own_index_and_a_minelib_file_refuse_it(sinking, tmp_path):
    case = small_mine(0, (4, 1, 2), 0, block_limits(3, 4))[1]
    with pytest.raises(InputError, match="cannot obey the rule 'sinking'"):
        schedule(case, index="value")
    with pytest.raises(InputError, match="sinking: a MineLib file cannot hold it"):
        schedule(case, "milp").save(tmp_path, figures=False, minelib=True)


def test_risk_obeys_it_on_a_small_mine_and_refuses_it_on_a_large_one(sinking):
    keys = {"deposit.value": "value + 4", "uncertainty": {"column": "value", "interval": ["value", "value"]}}
    blocks, case = small_mine(1, (4, 1, 2), 0, block_limits(3, 4, **keys))
    steps = _within_four_blocks(blocks)
    npv = DISCOUNT[steps] @ (blocks.value + 4)
    assert risk(case, jobs=1).objective == pytest.approx(npv[_sinks_slowly(blocks, steps)].max())
    assert not _sinks_slowly(blocks, steps)[npv.argmax()]
    with pytest.raises(NoPlanError, match="cannot obey the rule 'sinking'"):
        risk(small_mine(1, (9, 9, 3), 0, block_limits(3, 40, **keys))[1], jobs=1)


def test_a_rule_about_time_leaves_pits_alone(sinking):
    case = block_case(np.ones((2, 1, 3)), {"slope.border": "open"})
    assert pit(case).objective == pit(case, nested=2).objective == 6
    assert pit(case, capacitated=True).objective == 2


@pytest.mark.parametrize("options", [{}, {"nested": 2}])
def test_a_rule_about_shape_is_refused_by_pits(floor, options):
    with pytest.raises(InputError, match="cannot obey the rule 'floor'"):
        pit(small_mine(0, (4, 1, 2))[1], **options)


def test_a_best_plan_may_then_leave_the_final_pit(floor):
    case = block_case(np.array([-3.0, 10, -1]).reshape(3, 1, 1), {"slope.border": "open"})
    result = schedule(case, "milp")
    assert (result.objective, result.status) == (9, "optimal")


@pytest.mark.parametrize("seed", range(6))
def test_two_rules_can_each_add_variables(floor, seed):
    blocks, case = small_mine(seed, (4, 1, 2), 0, block_limits(3, 4, exposed={"amount": 1, "minimum": [1, 0]}))
    steps = _within_four_blocks(blocks)
    uncovered = ~((steps[:, None, :] >= steps[:, :, None]) & full_cones(blocks)).any(axis=2)
    obeys = _has_wide_floors(blocks, steps) & (uncovered & (steps == 1)).any(axis=1)
    assert schedule(case, "milp").objective == pytest.approx((DISCOUNT[steps[obeys]] @ blocks.value).max())

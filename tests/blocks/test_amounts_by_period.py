"""Values and uses that differ by period and by destination, against enumeration."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
import pytest

from pitcontrol import InputError
from pitcontrol.blocks.bounds.linear_relaxation import relax
from pitcontrol.blocks.indices.strategies import INDICES
from pitcontrol.blocks.pits.nested_pits import final_pit
from pitcontrol.blocks.pits.plans import plan_of_pit
from pitcontrol.blocks.pits.pruning import worth_scheduling
from pitcontrol.blocks.scheduler import Scheduler
from pitcontrol.case.boundary import contents_of
from pitcontrol.core.monitor import Monitor
from pitcontrol.formats.minelib.writer import instance_files
from pitcontrol.model.blocks.evaluator import evaluate_blocks
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.several_mines import side_by_side
from pitcontrol.settings.tables import SolverSettings
from tests.blocks.twins import all_schedules, annealed, full_cones, linear_program_optimum, small_mine

PRICES = {"rising": [1, 2, 4], "falling": [3, 2, 0.5], "peak": [1, 3, 1]}
KINDS = ["limit", "alike", "minimum", "choice", "undiscounted"]
EVERY_MINE = pytest.mark.parametrize(("prices", "kind", "seed"), list(product(PRICES, KINDS, range(2))))


@dataclass(frozen=True)
class Mine:
    problem: BlockProblem
    needs: np.ndarray
    options: np.ndarray  # [plan, block]: all that keep to precedence
    npv: np.ndarray  # [plan]; −inf for one that breaks a limit

    @property
    def best(self):
        return self.npv.max()


@cache
def priced_mine(prices, kind, seed):
    """Periods of one price share a layer. With a choice, the plant earns the price, and the dump uses half."""
    changes = {"schedule": {"periods": 3, "discount_rate": 0 if kind == "undiscounted" else 0.2}}
    changes["capacity.t"] = {
        "use": 1,
        "limit": 3 if kind == "alike" else 7,
        "minimum": 2 if kind == "minimum" else None,
    }
    if kind == "choice":
        changes["destination"] = {"plant": {"value": 0}, "dump": {"value": 0}}
    blocks, case = small_mine(seed, (3, 1, 2) if kind == "choice" else (4, 1, 2), 0, changes)
    problem = contents_of(case).block_problem
    price, layer_of_step = np.unique(PRICES[prices], return_inverse=True)
    price, tonnes = price[:, None, None], blocks.tonnes.to_numpy()

    value = tonnes * (3 * price * blocks.grade.to_numpy() ** 2 - 2)
    use = np.ones(value.shape) * (1 + (price > 1)) if kind == "alike" else tonnes * (1 + (price * tonnes) % 3 / 4)
    if kind == "choice":
        value, use = np.hstack([value, 0 * value - tonnes / 2]), np.hstack([use, use / 2])
    needs = full_cones(blocks)
    options, npv = _enumerated(problem, needs, value[layer_of_step], use[layer_of_step])
    return Mine(problem.with_layers(np.array([value, use]), layer_of_step), needs, options, npv)


def _enumerated(problem, needs, value, use):
    """The amounts are by [step, destination, block]."""
    horizon, choices, block = problem.horizon, problem.choices, np.arange(problem.size)
    routes = np.array(list(product(range(choices), repeat=problem.size)))
    options = np.minimum(all_schedules(needs, 3)[:, None] * choices + routes, 3 * choices)
    options = np.unique(options.reshape(-1, problem.size), axis=0)
    step, route = np.divmod(options, choices)
    earned = [np.where(step == k, value[k, route, block], 0).sum(axis=1) for k in range(3)]
    used = np.array([np.where(step == k, use[k, route, block], 0).sum(axis=1) for k in range(3)]).T
    fits = ((used <= horizon.limit[0]) & (used >= horizon.minimum[0])).all(axis=1)
    return options, np.where(fits, horizon.discount @ earned, -np.inf)


def _scheduled(problem, method):
    scheduler = Scheduler(problem, SolverSettings(), Monitor(20))
    plan = scheduler.by_method(method)
    return evaluate_blocks(problem, plan.option).objective, plan, scheduler.bounds


@EVERY_MINE
def test_the_evaluator(prices, kind, seed):
    mine = priced_mine(prices, kind, seed)
    for plan in [mine.npv.argmax(), *np.random.default_rng(0).choice(len(mine.npv), 60)]:
        evaluation = evaluate_blocks(mine.problem, mine.options[plan])
        assert (evaluation.objective if evaluation.feasible else -np.inf) == pytest.approx(mine.npv[plan])


@EVERY_MINE
def test_exact_methods_are_optimal_and_every_bound_holds(prices, kind, seed):
    mine = priced_mine(prices, kind, seed)
    for method in ["milp", "auto", "dp"] if kind == "alike" else ["milp", "auto"]:
        value, plan, bounds = _scheduled(mine.problem, method)
        assert (value, plan.status) == (pytest.approx(mine.best), "optimal")
        assert min(bounds.values()) >= mine.best


@EVERY_MINE
def test_the_annealer_reaches_the_optimum(prices, kind, seed):
    mine = priced_mine(prices, kind, seed)
    assert annealed(mine.problem) == pytest.approx(mine.best)


@EVERY_MINE
def test_the_relaxation_equals_the_linear_program(prices, kind, seed):
    mine = priced_mine(prices, kind, seed)
    best = linear_program_optimum(mine.problem, mine.needs)
    assert best <= relax(mine.problem, Monitor()).bound <= best + 1e-5 * abs(best) + 1e-7


@pytest.mark.parametrize(("prices", "kind"), list(product(PRICES, ["limit", "alike", "choice"])))
def test_indices_keep_to_each_periods_own_use_and_lose_no_money(prices, kind):
    for seed, method in product(range(3), [*INDICES, "toposort"]):
        mine = priced_mine(prices, kind, seed)
        value, plan, _ = _scheduled(mine.problem, method)
        assert value == pytest.approx(mine.npv[(mine.options == plan.option).all(axis=1)][0])
        assert value >= 0


@pytest.mark.parametrize("prices", PRICES)
def test_pruning_drops_blocks_but_no_best_plan(prices):
    dropped = outside_the_first_pit = 0
    for seed in range(15):
        mine = priced_mine(prices, "limit", seed)
        is_dug = mine.options < mine.problem.never
        pruned = np.setdiff1d(np.arange(mine.problem.size), worth_scheduling(mine.problem))
        assert mine.npv[~is_dug[:, pruned].any(axis=1)].max() == mine.best
        dropped += len(pruned)
        outside_the_first_pit += mine.npv[~is_dug[:, ~final_pit(mine.problem)].any(axis=1)].max() < mine.best
    assert dropped
    assert outside_the_first_pit or prices == "falling"


def test_a_best_plan_may_leave_the_final_pit_of_every_period():
    """The cover is cheap only in the first period, and the ore under it pays only in the second."""
    case = small_mine(0, (2, 1, 2), 0, {"schedule": {"periods": 2, "discount_rate": 0.25}, "slope.angle": 80})[1]
    problem = contents_of(case).block_problem
    values = np.array([[0, -1, -1, -1], [5, -9, -1, -1]], float)
    for value in values:
        assert not final_pit(problem.with_amounts(value[None, None])).any()
    for method in ("milp", "dp", "auto"):
        assert _scheduled(problem.with_layers(values[None, :, None], np.arange(2)), method)[0] == pytest.approx(3)


def test_pits_take_the_first_periods_values():
    mine = priced_mine("falling", "limit", 0)
    problem = mine.problem
    best = ((all_schedules(mine.needs, 1) == 0) @ problem.layers[0, 2, 0]).max()
    plan = plan_of_pit(problem, final_pit(problem))
    assert evaluate_blocks(problem.as_final_pit(), plan.option).objective == pytest.approx(best)
    in_first_period = np.isin(mine.options, [0, 3]).all(axis=1)
    assert _scheduled(problem.as_capacitated_pit(), "milp")[0] == pytest.approx(mine.npv[in_first_period].max())


def test_the_later_periods_keep_their_own_amounts():
    mine = priced_mine("rising", "limit", 0)
    idle_at_first = (mine.options > 0).all(axis=1)
    assert _scheduled(mine.problem.from_step(1), "milp")[0] == pytest.approx(mine.npv[idle_at_first].max())


def test_mines_side_by_side_keep_their_own_periods():
    north, south = priced_mine("peak", "limit", 0), priced_mine("falling", "limit", 1)
    both = side_by_side({"north": north.problem, "south": south.problem})
    option = np.r_[north.options[north.npv.argmax()], south.options[south.npv.argmax()]]
    assert evaluate_blocks(both, option).objective == pytest.approx(north.best + south.best)


def test_what_cannot_hold_them_refuses():
    problem = priced_mine("rising", "limit", 0).problem
    with pytest.raises(InputError, match="change by period"):
        instance_files(problem, "priced", "minelib")
    with pytest.raises(InputError, match="equally"):
        _scheduled(problem, "dp")


def test_amounts_that_do_not_change_are_held_once():
    problem = contents_of(small_mine(0, (4, 1, 2), 0, {"schedule.periods": 50})[1]).block_problem
    assert problem.layers.size == problem.size
    assert problem.optimistic() is problem

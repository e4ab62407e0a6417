"""The relaxation, the search, destinations, exposed ore and several mines, against enumeration."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from pitcontrol import Case, MineLibCase, NoPlanError, check, load_case, schedule
from pitcontrol.blocks.bounds.linear_relaxation import relax
from pitcontrol.blocks.search.annealing import Annealer
from pitcontrol.blocks.search.neighbourhoods import Neighbourhoods
from pitcontrol.case.boundary import contents_of
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import evaluate_blocks, value_if_feasible
from tests.blocks.twins import all_schedules, full_cones, small_mine
from tests.support import CASES

SCHEDULE = {"schedule": {"periods": 3, "discount_rate": 0.2}}
DISCOUNT = np.r_[1.2 ** -np.arange(3.0), 0]
CHOICE = {
    **SCHEDULE,
    "deposit.value": "-tonnes",
    "destination": {"plant": {"value": "tonnes * 9 * grade", "allowed": "grade > 0.1"}, "dump": {"value": 0}},
    "capacity": {"mine": {"use": "tonnes", "limit": 7}, "plant": {"use": "tonnes", "limit": 4, "destination": "plant"}},
}
LIMITS = [
    {"t": {"use": "tonnes", "limit": 9}},
    {"t": {"use": "tonnes", "limit": 9}, "ore": {"use": "value > 0", "limit": [2, 3, 3]}},
    {"t": {"use": "tonnes", "limit": 14, "minimum": 10}},
    {"t": {"use": "tonnes", "limit": 12}, "blend": {"use": "tonnes * (grade - 0.5)", "limit": 0}},
]


def _plain_lp(problem, needs):
    """In the shares y[block, step, destination] themselves."""
    blocks, choices, horizon = problem.size, problem.choices, problem.horizon
    y = np.eye(blocks * 3 * choices).reshape(blocks, 3, choices, -1)
    by_then = y.sum(axis=2).cumsum(axis=1)
    block, other = np.nonzero(needs)
    sums = np.einsum("fdb,btdv->ftv", problem.amounts, y)
    use = sums[1:].reshape(-1, y.shape[-1])
    rows = np.vstack([by_then[:, -1], (by_then[block] - by_then[other]).reshape(-1, y.shape[-1]), use, -use])
    most = np.r_[np.ones(blocks), np.zeros(3 * len(block)), horizon.limit.ravel(), -horizon.minimum.ravel()]
    return -linprog(-horizon.discount @ sums[0], rows[np.isfinite(most)], most[np.isfinite(most)]).fun


@pytest.mark.parametrize("seed", range(20))
def test_the_relaxation_equals_a_plain_linear_program(seed):
    blocks, case = small_mine(
        seed, (4, 2, 3), 0.1, CHOICE if seed % 5 == 4 else {**SCHEDULE, "capacity": LIMITS[seed % 5]}
    )
    best = _plain_lp(contents_of(case).block_problem, full_cones(blocks))
    assert best <= relax(contents_of(case).block_problem, Monitor()).bound <= best + 1e-5 * abs(best) + 1e-7


def test_a_relaxation_that_is_stopped_early_still_bounds():
    blocks, case = small_mine(4, (6, 2, 3), 0, CHOICE)
    best = _plain_lp(contents_of(case).block_problem, full_cones(blocks))

    def stopped_after(rounds):
        said = []
        monitor = Monitor(say=lambda text: said.append(text) or (len(said) == rounds and monitor.cancelled.set()))
        return relax(contents_of(case).block_problem, monitor).bound

    bounds = [stopped_after(rounds) for rounds in (1, 2, 3)]
    assert np.inf > bounds[0] > 1.0001 * best
    assert min(bounds) >= best


def test_limits_that_no_share_of_blocks_can_meet():
    capacity = {"a": {"use": "tonnes", "minimum": 30}, "b": {"use": 1, "limit": 5}}
    with pytest.raises(NoPlanError, match="cannot be met"):
        schedule(small_mine(0, (12, 12, 6), 0, {**SCHEDULE, "capacity": capacity})[1])


def _enumerated(blocks, exposed=0.0):
    """The best value of the case CHOICE, with so many tonnes for the plant exposed."""
    needs, tonnes, grade = full_cones(blocks), blocks.tonnes.to_numpy(), blocks.grade.to_numpy()
    steps, best = all_schedules(needs, 3), -np.inf
    dug = steps[:, None] == np.arange(3)[:, None]
    uncovered = ~((steps[:, None, :] >= steps[:, :, None]) & needs).any(axis=2)
    for to_plant in product(*([False, True] if ore else [False] for ore in grade > 0.1)):
        fits = ((dug @ tonnes <= 7) & (dug @ (tonnes * to_plant) <= 4)).all(axis=1)
        fits &= ((dug & uncovered[:, None]) @ (tonnes * to_plant) >= exposed)[:, 1:].all(axis=1)
        best = max(best, (DISCOUNT[steps] @ (tonnes * (9 * grade * to_plant - 1)))[fits].max(initial=-np.inf))
    return best


def _searched(problem):
    """Annealing alone, from an empty plan."""
    annealer, option, best = Annealer(problem, 0), np.full(problem.size, problem.never), -np.inf
    for temperature in np.tile(np.geomspace(30, 0.02, 30), 12):
        option = (annealer.melt if temperature > 3 else annealer.settle)(option, temperature, 3000)
        assert problem.graph.first_broken(option // problem.choices) is None
        best = max(best, value_if_feasible(problem, option))
    return best


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("exposed", [0, 3])
def test_destinations_and_exposed_ore_equal_enumeration(exposed, seed):
    rule = {"exposed": {"amount": "tonnes", "destination": "plant", "minimum": exposed}} if exposed else {}
    blocks, case = small_mine(seed, (4, 1, 2), 0, CHOICE | rule)
    best = _enumerated(blocks, exposed)
    if best == -np.inf:
        with pytest.raises(NoPlanError, match="cannot be met"):
            schedule(case)
        return
    result = schedule(case)
    assert (result.objective, result.status) == (pytest.approx(best), "optimal")
    assert min(result.bounds.values()) >= best
    assert _searched(contents_of(case).block_problem) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(8))
def test_annealing_reaches_the_optimum_under_each_kind_of_limit(seed):
    case = small_mine(seed, (6, 1, 3), 0, {**SCHEDULE, "capacity": LIMITS[seed % 4]})[1]
    assert _searched(contents_of(case).block_problem) == pytest.approx(schedule(case, "milp").objective)


@pytest.mark.parametrize("changes", [{**SCHEDULE, "capacity": LIMITS[1]}, CHOICE])
def test_neighbourhoods_keep_a_plan_feasible_and_improve_it(changes):
    problem = contents_of(small_mine(1, (6, 3, 3), 0.1, changes)[1]).block_problem
    neighbourhoods, option, values = Neighbourhoods(problem, 0), np.full(problem.size, problem.never), [0.0]
    for _ in range(8):
        option = neighbourhoods.improve(option, 10)
        values.append(value_if_feasible(problem, option))
    assert values[-1] > 0
    assert (np.diff(values) > -1e-9).all()


def test_the_evaluator_counts_exposed_ore():
    rule = {"exposed": {"amount": 1, "minimum": [2, 0]}, **SCHEDULE}
    problem = contents_of(small_mine(0, (2, 1, 2), 0, rule)[1]).block_problem  # blocks 1 and 3 are on top
    assert evaluate_blocks(problem, np.array([1, 0, 1, 0])).feasible
    assert "1 exposed" in evaluate_blocks(problem, np.array([1, 0, 1, 1])).violations[0]


@pytest.mark.parametrize("seed", range(4))
def test_two_mines_that_share_a_plant_equal_enumeration(seed, tmp_path):
    north, south = small_mine(seed, (2, 1, 2))[0], small_mine(seed + 9, (2, 1, 2))[0]
    deposits = [
        {"name": "north", "blocks": north, "block_size": [10, 10, 10], "value": "value + 2"},
        {"name": "south", "blocks": south, "block_size": [30, 30, 10], "value": "value"},
    ]
    capacity = {"plant": {"use": "tonnes", "limit": 6}, "north": {"use": "tonnes * (mine == 'north')", "limit": 3}}
    result = schedule(Case(deposit=deposits, slope={"angle": 45, "border": "open"}, capacity=capacity, **SCHEDULE))
    needs = np.zeros((8, 8), bool)
    needs[:4, :4], needs[4:, 4:] = full_cones(north), full_cones(south, size=(30, 30, 10))
    steps, tonnes = all_schedules(needs, 3), np.r_[north.tonnes, south.tonnes]
    dug = steps[:, None] == np.arange(3)[:, None]
    fits = ((dug @ tonnes <= 6) & (dug[..., :4] @ tonnes[:4] <= 3)).all(axis=1)
    assert result.objective == pytest.approx((DISCOUNT[steps] @ np.r_[north.value + 2, south.value])[fits].max())
    assert result.blocks.mine.tolist() == ["north"] * 4 + ["south"] * 4
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_destinations_survive_saving_and_minelib(tmp_path):
    result = schedule(small_mine(2, (4, 1, 2), 0, CHOICE)[1])
    result.save(tmp_path, figures=False, minelib=True)
    assert check(tmp_path).passed
    assert schedule(MineLibCase(tmp_path / "minelib.pcpsp")).objective == pytest.approx(result.objective)


def test_the_search_beats_its_starts_and_stops_at_the_gap():
    case = small_mine(
        3,
        (14, 14, 5),
        0,
        {"schedule": {"periods": 5, "discount_rate": 0.2}, "capacity.t": {"use": "tonnes", "limit": 150}},
    )[1]
    start = schedule(case, "toposort")
    result = schedule(case, gap=0.8 * start.gap)
    assert result.gap <= 0.8 * start.gap
    assert result.status == "feasible"


@pytest.mark.parametrize(
    ("file", "published"), [("newman1.cpit", 24_486_184), ("newman1.pcpsp", 24_486_549), ("marvin.cpit", 863_916_131)]
)
def test_published_relaxations(data_file, file, published):
    assert schedule(MineLibCase(data_file(file)), "toposort").upper_bound == pytest.approx(published, rel=1e-4)


def test_the_published_relaxation_of_kd(data_file):
    data_file("kd.blocks")
    assert schedule(load_case(CASES / "kd.toml"), "toposort").upper_bound == pytest.approx(409_498_555, rel=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {"capacity.ore": {"use": "tonnes * grade", "minimum": 50, "limit": 50.05}},
        {"capacity.blend": {"use": "tonnes * (grade - 0.43)", "limit": 0}, "capacity.t.minimum": 140},
        {"exposed": {"amount": "tonnes * (value > 0)", "minimum": 35}},
    ],
)
def test_the_search_meets_limits_that_its_starts_break(changes):
    limits = {"schedule": {"periods": 4, "discount_rate": 0.2}, "capacity.t": {"use": "tonnes", "limit": 150}}
    case = small_mine(3, (14, 14, 5), 0, limits | changes)[1]
    with pytest.raises(NoPlanError, match="try 'auto'"):
        schedule(case, "toposort")
    assert schedule(case, gap=0.4).gap <= 0.4

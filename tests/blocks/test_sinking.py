"""`[mining] sinking` alone, in every block method."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from pitcontrol import InputError, check, compare, pit, risk, schedule, sweep
from pitcontrol.blocks.indices.strategies import INDICES
from pitcontrol.blocks.search.annealing import Annealer
from pitcontrol.blocks.search.neighbourhoods import Neighbourhoods
from pitcontrol.blocks.search.steady_search import anneal_steadily
from pitcontrol.case.boundary import contents_of
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import value_if_feasible
from tests.pushbacks.twins import Mine
from tests.support import block_case, random_blocks

WITH_SINKING = "relaxation with sinking"
CHOICE = {"destination": {"plant": {"value": 0}, "dump": {"value": "-value / 2"}}}


def _case(blocks, periods, limit, sinking, **changes):
    tables = {"slope.border": "open", "slope.benches": 8, "schedule": {"periods": periods, "discount_rate": 0.25}}
    capacity = {"capacity.mine": {"use": "tonnes", "limit": limit}} if limit else {}
    return block_case(blocks, tables | capacity | {"mining.sinking": sinking} | changes)


def _rich_at_depth(seed, shape, gaps=0.0):
    """Under uneven ground, so that every method would like to sink fast."""
    blocks = random_blocks(seed, shape, relief=1)
    is_kept = np.random.default_rng(seed + 1).random(len(blocks)) >= gaps
    blocks = blocks[is_kept].reset_index(drop=True)
    return blocks.assign(value=blocks.value + shape[2] / 2 - blocks.z + 1)


def _tiny(seed):
    """With the best NPV under the rule and without it, by enumeration."""
    blocks = _rich_at_depth(seed, (4, 1, 4))
    mine = Mine(blocks)
    periods = np.array([each for each in mine.schedules(3) if np.bincount(each, blocks.tonnes, 4)[1:].max() <= 50])
    npv = np.r_[0, 1, 0.8, 0.64][periods] @ blocks.value.to_numpy()
    best = next(npv[each] for each in np.argsort(-npv) if not mine.faults(periods[each], sinking=10))
    return blocks, best, npv.max()


@pytest.mark.parametrize("seed", range(4))
def test_tiny_mines_match_enumeration(seed):
    blocks, best, free = _tiny(seed)
    assert best < free
    for method in ("auto", "milp"):
        result = schedule(_case(blocks, 3, 50, 10), method)
        assert (result.objective, result.status) == (pytest.approx(best), "optimal")
        assert result.bounds[WITH_SINKING] >= best
        cost = result.to_dict()["cost_of_rules"]
        assert cost["bound_without_them"] >= free and cost["at_most"] >= free - best


@pytest.mark.parametrize("seed", range(4))
def test_the_annealer_alone_reaches_the_optimum(seed):
    blocks, best, _ = _tiny(seed)
    problem = contents_of(_case(blocks, 3, 50, 10)).block_problem
    annealed = anneal_steadily(Annealer(problem, seed), np.full(problem.size, problem.never), 5, Monitor())
    assert value_if_feasible(problem, annealed) == pytest.approx(best)


def test_exact_neighbourhoods_obey():
    problem = contents_of(_case(_rich_at_depth(0, (12, 1, 7)), 4, 150, 10, **{"schedule.substeps": 2})).block_problem
    neighbourhoods = Neighbourhoods(problem, seed=0, size=20)
    option = np.full(problem.size, problem.never)
    values = [0.0]
    for _ in range(30):
        option = neighbourhoods.improve(option, 60)
        values.append(value_if_feasible(problem, option))
    assert values[-1] > 0 and np.diff(values).min() > -1e-9


@pytest.mark.parametrize("method", ["toposort", "bridge", *INDICES, "index"])
@pytest.mark.parametrize(
    ("limit", "changes"), [(150, {}), (None, {}), (150, {"schedule.substeps": 2}), (150, CHOICE)], ids=str
)
def test_every_quick_method_obeys(method, limit, changes):
    blocks = _rich_at_depth(1, (12, 1, 8), gaps=0.1)
    case = _case(blocks, 4, limit, 20, **changes)
    how = {"index": "-z"} if method == "index" else {"method": method}
    result = schedule(case, **how)
    assert not Mine(blocks).faults(result.blocks.period, sinking=20)
    assert result.objective > 0
    assert Mine(blocks).faults(schedule(case.replace({"mining": {}}), **how).blocks.period, sinking=20) == {"sinking"}


def test_an_index_passes_over_a_block_that_must_wait():
    """Two columns with no slope between them. The rich one cannot take a whole period, so the poor one has the rest."""
    values = np.array([[[9.0] * 3], [[1.0] * 3]])
    limit = {"capacity.mine": {"use": 1, "limit": 2}, "slope.angle": 89}
    result = schedule(_case(values, 3, None, 10, **limit), "greedy")
    assert result.objective == pytest.approx(10 * (1 + 0.8 + 0.64))
    assert list(result.blocks.block_value[result.sequence]) == [9, 1] * 3


def _linear_relaxation(blocks, periods, limit, benches):
    """Written out in full, for a section without gaps. x[period, block] is the share that is dug by then."""
    mine = Mine(blocks)
    place = {cell: row for row, cell in enumerate(mine.cells)}
    x = np.eye(periods * len(blocks)).reshape(periods, len(blocks), -1)
    before = np.concatenate([0 * x[:1], x[:-1]])
    rows = [before[:, row] - x[:, row] for row in place.values()]
    rows += [x[:, place[cell]] - x[:, place[other]] for cell in place for other in mine.above[cell]]
    for (i, j, k), row in place.items():
        if (i, j, k + benches) in place:
            rows.append(x[:, row] - before[:, place[i, j, k + benches]])
    most = np.r_[np.zeros(periods * len(rows)), np.full(periods, limit)]
    matrix = sparse.csr_matrix(np.vstack([*rows, blocks.tonnes.to_numpy() @ (x - before)]))
    gain = 0.8 ** np.arange(periods) @ (blocks.value.to_numpy() @ (x - before))
    return -linprog(-gain, matrix, most, bounds=(0, 1)).fun


@pytest.mark.parametrize("limit", [80, 150, 1e4])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_is_the_linear_relaxation_with_the_rule(seed, limit):
    blocks = _rich_at_depth(seed, (12, 1, 7))
    result = schedule(_case(blocks, 4, limit, 20), "toposort")
    assert result.bounds[WITH_SINKING] == pytest.approx(_linear_relaxation(blocks, 4, limit, benches=2), rel=1e-5)
    assert result.bounds[WITH_SINKING] < result.bounds["nested pits"]


@pytest.mark.parametrize("seed", range(3))
def test_without_limits_the_relaxation_is_whole_and_toposort_is_exact(seed):
    blocks = _rich_at_depth(seed, (20, 1, 9))
    result = schedule(_case(blocks, 4, None, 20), "toposort")
    assert (result.objective, result.status) == (pytest.approx(_linear_relaxation(blocks, 4, 1e4, 2)), "optimal")


def test_the_search_meets_a_minimum_under_the_rule(tmp_path):
    blocks = _rich_at_depth(2, (11, 9, 7))
    case = _case(blocks, 4, 900, 20, **{"capacity.mine.minimum": 890})
    result = schedule(case, gap=0.05, work=5)
    assert result.gap <= 0.05
    assert not Mine(blocks).faults(result.blocks.period, sinking=20)
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


@pytest.mark.parametrize("shape", [(5, 1, 4), (9, 6, 6)])
def test_risk_obeys(shape):
    blocks = _rich_at_depth(3, shape)
    prices = {"price": {"paths": [[1, 1, 1], [1, 2, 2], [1, 0.5, 0.5]]}, "effort": 0.05, "holdout": 0}
    case = _case(blocks, 3, blocks.tonnes.sum() / 3, 10, uncertainty=prices, **{"deposit.value": "price * value - 1"})
    result = risk(case, adaptive=True)
    assert not result.failures and result.objective > 0
    assert not Mine(blocks).faults(result.blocks.period, sinking=10)


def test_a_sweep_of_the_rate_matches_the_closed_form():
    case = _case(np.ones((3, 1, 6)), 2, None, 10)
    result = sweep(case, "mining.sinking", [10, 20, 60], verb="schedule")
    assert [run["objective"] for run in result.runs] == pytest.approx([3 * 1.8, 6 * 1.8, 18])


def test_compare_obeys_or_says_why_not():
    blocks = _rich_at_depth(0, (8, 1, 5))
    comparison = compare(_case(blocks, 2, 80, 10))
    assert set(comparison.failures) == {"dp", "shooting"}
    assert "use method 'milp'" in comparison.failures["dp"] and "sinking" in comparison.failures["shooting"]
    assert not any(Mine(blocks).faults(each.blocks.period, sinking=10) for each in comparison.schedules.values())


def test_without_periods_the_rule_is_left_out_and_that_is_said():
    case = _case(np.ones((3, 1, 4)), 1, None, 10)
    assert schedule(case).objective == 3
    for result in (pit(case), schedule(case.replace({"schedule": {}}))):
        assert result.objective == 12 and "mining.sinking is left out" in result.to_dict()["warning"]


def test_a_gap_counts_as_depth_and_the_cones_must_reach_across_it():
    blocks = random_blocks(0, (3, 1, 5), relief=0).assign(value=1.0).query("z not in (2, 3)")
    assert [schedule(_case(blocks, 2, None, rate)).objective for rate in (20, 30, 40)] == pytest.approx([3, 5.4, 8.4])
    with pytest.raises(InputError, match=r"set slope\.benches to 3 or more"):
        schedule(_case(blocks, 2, None, 30, **{"slope.benches": 2}))
    assert schedule(_case(blocks, 2, None, 30, **{"slope.benches": 3})).objective == pytest.approx(5.4)


def test_a_minelib_file_refuses_it(tmp_path):
    with pytest.raises(InputError, match="MineLib file cannot hold it"):
        schedule(_case(np.ones((3, 1, 4)), 2, None, 10)).save(tmp_path, minelib=True)

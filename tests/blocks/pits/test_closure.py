import numpy as np
import pytest
from scipy.optimize import linprog

from pitcontrol import MineLibCase, load_case, pit
from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.deposit.slopes.precedence_graph import Graph
from tests.blocks.twins import all_schedules, full_cones, small_mine
from tests.support import CASES, block_case


@pytest.mark.parametrize("seed", range(30))
def test_the_pit_is_the_smallest_best_one_by_enumeration(seed):
    blocks, case = small_mine(seed, [(5, 1, 3), (2, 2, 4), (3, 2, 3)][seed % 3], 0.25 * (seed % 3 > 0))
    case = case.replace({"deposit.value": blocks.value.round()})  # whole numbers make ties
    pits = all_schedules(full_cones(blocks), 1) == 0
    values = pits @ blocks.value.round()
    assert np.array_equal(pit(case).blocks.period == 1, pits[values == values.max()].all(axis=0))


@pytest.mark.parametrize("seed", range(10))
def test_warm_starts_on_explicit_arcs_equal_the_linear_program(seed):
    rng = np.random.default_rng(seed)
    needs = np.tril(rng.random((150, 150)) < 0.03, -1)
    block, other = np.nonzero(needs)
    closure, values = Closure(Graph.explicit(np.r_[0, needs.sum(axis=1).cumsum()], other)), rng.normal(size=150)
    for change in (0, 0.1, 1, 0.01, 5):
        values = values + change * rng.normal(size=150)
        inside = closure(values)
        best = -linprog(-values, np.eye(150)[block] - np.eye(150)[other], np.zeros(len(block)), bounds=(0, 1)).fun
        assert (inside[block] <= inside[other]).all()
        assert values[inside].sum() == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("cent", [0.01, -0.01])
def test_a_cent_decides_beside_a_trillion(cent):
    values = np.array([[[1e12 + cent, -1e12]], [[-1e19, -1e19]]])
    result = pit(block_case(values, {"slope": {"angle": 80, "border": "open"}}))
    assert result.blocks.period.sum() == (2 if cent > 0 else 0)


@pytest.mark.parametrize("seed", range(8))
def test_nested_pits_nest_and_each_is_best_at_its_price(seed):
    blocks, case = small_mine(seed, (5, 1, 3))
    result = pit(case, nested=4, tonnes="tonnes")
    pits, phase = all_schedules(full_cones(blocks), 1) == 0, result.blocks.period
    assert result.objective == pytest.approx(pit(case).objective)
    for row in result.nested:
        assert ((phase > 0) & (phase <= row["pit"])).tolist() in pits.tolist()
        assert row["value"] == pytest.approx((pits @ blocks.value)[pits @ blocks.tonnes <= row["tonnes"]].max())


@pytest.mark.parametrize("seed", range(6))
def test_the_capacitated_pit_equals_enumeration(seed):
    blocks, case = small_mine(
        seed, (5, 1, 3), 0, {"schedule.periods": 2, "capacity.t": {"use": "tonnes", "limit": [9, 1]}}
    )
    pits = all_schedules(full_cones(blocks), 1) == 0
    assert pit(case, capacitated=True).objective == pytest.approx(
        (pits @ blocks.value)[pits @ blocks.tonnes <= 9].max()
    )


@pytest.mark.parametrize(
    ("name", "file", "changes", "published"),
    [
        ("marvin", "marvin.blocks", {}, 1_415_655_436),
        ("kd", "kd.blocks", {}, 652_195_037),
        ("mclaughlin_limit", "mclaughlin_limit.blocks", {}, 1_495_726_474),
        ("bauxite", "bauxitemed.dat", {}, 28_416_592),
        ("bauxite", "sim2d76.dat", {"deposit.file": "sim2d76.dat", "deposit.shape": [75, 1, 40]}, 295_932),
    ],
)
def test_published_final_pits(data_file, name, file, changes, published):
    data_file(file)
    assert round(pit(load_case(CASES / f"{name}.toml", changes)).objective) == published


@pytest.mark.parametrize(("file", "published"), [("newman1.upit", 26_086_899), ("marvin.upit", 1_415_655_436)])
def test_published_minelib_pits(data_file, file, published):
    assert round(pit(MineLibCase(data_file(file))).objective) == published

import numpy as np
import pytest

from pitcontrol import pit, schedule, solve
from pitcontrol.case.boundary import contents_of
from tests.blocks.twins import full_cones
from tests.support import G, H, L, block_case, layered, layered_value, random_blocks

SCHEDULE = {"schedule": {"periods": 3, "discount_rate": 0.1}}


def test_block_optima_approach_the_continuous_one():
    errors = [
        pit(layered({"deposit.block_size": [s, 1, s]})).objective / layered_value(H) - 1 for s in (20, 10, 5, 2.5)
    ]
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx([2, 2, 2], abs=0.15)
    assert errors[-1] < 0.01


def test_formulas_are_integrated_into_blocks():
    changes = {
        "deposit.y": [0, 60],
        "deposit.ground": "x / 25",
        "deposit.block_size": [50, 20, 15],
        "capacity.v.limit": 1,
    }
    problem = contents_of(layered(changes)).block_problem
    assert problem.use.sum() == pytest.approx(60 * L * 150)
    assert problem.value.sum() == pytest.approx(60 * G * L * (150 - (160**2 - 400 / 3) / (2 * H)), rel=1e-4)


@pytest.mark.parametrize("size", [[5, 5, 4], [20, 30, 25]])
def test_reblocking_keeps_the_totals(size):
    blocks = random_blocks(0, (8, 6, 5))
    assert contents_of(block_case(blocks, {"deposit.reblock": size})).block_problem.value.sum() == pytest.approx(
        blocks.value.sum()
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_bridge_is_exactly_feasible(seed):
    blocks = random_blocks(seed, (14, 1, 6) if seed % 2 else (8, 7, 5), relief=seed % 3)
    limits = {
        "capacity": {"mine": {"use": "tonnes", "limit": 60}, "plant": {"use": "tonnes * (value > 0)", "limit": 45}}
    }
    result = schedule(block_case(blocks, {**SCHEDULE, **limits, "slope.benches": 9}), "bridge")
    period = result.blocks.period.to_numpy()
    step = np.where(period == 0, 4, period)
    block, other = np.nonzero(full_cones(blocks))
    assert (step[block] >= step[other]).all()
    assert np.bincount(step, blocks.tonnes, 5)[1:4].max() <= 60
    assert np.bincount(step, blocks.tonnes * (blocks.value > 0), 5)[1:4].max() <= 45
    assert 0 < result.objective <= result.upper_bound


def test_across_and_up_keep_the_value():
    case = layered({**SCHEDULE, "capacity.v.limit": 8e3, "solver.nodes": 101})
    continuous, blocks = solve(case), schedule(case, "bridge")
    assert blocks.objective == pytest.approx(continuous.objective, rel=0.01)
    assert solve(case, start=blocks).objective == pytest.approx(continuous.objective, rel=1e-6)


def test_a_block_pit_lifts_to_the_ore_that_it_found():
    gain = "60 * exp(-((x - 350) / 25)**2 - ((depth - 70) / 15)**2) - 1"
    case = layered({"deposit.gain": gain, "solver": {"nodes": 101, "start": "flat"}})
    assert solve(case, start=pit(case)).objective == pytest.approx(
        solve(case.replace({"solver.start": "global"})).objective
    )

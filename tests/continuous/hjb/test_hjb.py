from itertools import product

import numpy as np
import pytest

from benchmarks.exhaustive import exhaustive_value
from pitcontrol import InputError, solve
from pitcontrol.case.boundary import contents_of
from tests.support import G, H, block_case, floor_depth, layered, layered_value

pytestmark = pytest.mark.usefixtures("unproven")

SMALL = {"solver.nodes": 51, "solver.grid": {"depth_steps": 25, "capacity_cells": 4000}}


@pytest.mark.parametrize("seed", range(8))
def test_the_sweep_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    values, effort = rng.normal(0.5, 3, (8, 1, 3)), rng.integers(1, 4, (8, 1, 3))
    changes = {"capacity.e": {"use": "effort", "limit": 11}, "solver.grid": {"depth_steps": 1, "capacity_cells": 440}}
    case = block_case({"value": values, "effort": effort}, changes)
    paths = np.array([(0, *path, 0) for path in product(range(4), repeat=6)])
    value, use = contents_of(case).problem.totals(10.0 * paths[(np.abs(np.diff(paths)) <= 1).all(axis=1)])
    assert solve(case, "hjb").objective == pytest.approx(value[use <= 11 + 1e-12].max(), abs=1e-6)


def test_one_sweep_holds_every_smaller_capacity():
    result = solve(layered({**SMALL, "capacity.v.limit": 2e4}), "hjb")
    function = result.value_function
    exact = layered_value(floor_depth(function.capacity))
    assert function.values.shape == (51, len(function.depth), len(function.capacity))
    assert function.values[0, 0, 500:] == pytest.approx(exact[500:], rel=0.01)
    assert (function.curve <= exact + 1e-6).all()
    assert function.curve[500:-100] == pytest.approx(exact[500:-100], rel=0.01)
    assert result.periods[0]["shadow_price"]["v"] == pytest.approx(G * (1 - floor_depth(2e4) / H), rel=0.02)


def test_the_gradient_estimates_the_costate():
    function = solve(layered(), "hjb").value_function
    x = (function.x[1:] + function.x[:-1]) / 2
    exact = -G * np.maximum(H - x, 0) ** 2 / (2 * H)
    assert function.costate[x < 390] == pytest.approx(exact[x < 390], abs=0.02 * abs(exact[0]))


@pytest.mark.parametrize(
    "changes",
    [
        {"slope.angle": "30 + depth / 4 + x / 100"},
        {"capacity.e": {"use": "1 + depth / 50 + x / 500", "limit": 3e4}},
        {"deposit.ground": "where(x < 101, 0, 60) + 4 * sin(x / 9)", "capacity.v.limit": 5e3},
    ],
)
def test_the_grid_lies_just_below_the_polished_optimum(changes):
    case = layered({**changes, "solver.nodes": 61})
    assert 0.99 <= solve(case, "hjb").objective / solve(case).objective <= 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"capacity.v.limit": 1e4, "solver.grid": {"depth_steps": 10**5, "capacity_cells": 10**6}}, "GB of memory"),
        ({"schedule.periods": 2}, "for the final pit"),
        ({"capacity.v.minimum": 10}, "no minimum"),
        ({"deposit.y": [0, 100]}, "for sections"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(InputError, match=cause):
        solve(layered(changes), "hjb")


@pytest.mark.parametrize(("row", "volume"), [(26, 600e3), (37, 600e3), (38, 150e3)])
def test_marvin_is_never_below_exhaustive_search(marvin, data_file, row, volume):
    search = exhaustive_value(np.loadtxt(data_file("marvin.blocks")), row, volume)
    case = marvin("marvin_section_fop", {"deposit.section.y": row, "capacity.volume.limit": volume})
    assert search <= solve(case).objective <= 1.02 * search
    assert solve(case, "hjb").objective >= 0.99 * search

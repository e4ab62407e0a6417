from itertools import product

import numpy as np
import pytest

from pitcontrol import solve
from pitcontrol.case.boundary import contents_of
from pitcontrol.continuous.bound import lattice_walls
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.lattice_step import lattice_step
from pitcontrol.continuous.bound.proof import lattice_bound
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from tests.support import block_case, layered, random_blocks


def _bound(case, step):
    return lattice_bound(DepthLattice.of(contents_of(case).problem, step), Monitor())


def _random_case(seed):
    """Steep ground, a gain that jumps, and one of several kinds of limit and slope."""
    rng = np.random.default_rng(seed)
    a, b, c, d = rng.uniform(0, 1, 4)
    plan = seed % 3 == 0
    limits = [
        {},
        {"v": {"limit": 4e3}},
        {"v": {"limit": [6e3, 0, 3e3]}, "ore": {"use": f"depth > {40 + 30 * c}", "limit": 1500}},
        {"v": {"limit": 6e3, "minimum": 2e3}},
        {"v": {"limit": 7e3}, "blend": {"use": f"depth - {55 + 20 * d}", "limit": 0}},
    ][seed % 5]
    scale = 150 if plan else 1
    changes = {
        "deposit.ground": f"where(x < {100 + 300 * a}, {30 * b}, 45) + 6 * sin(x / 13)",
        "deposit.gain": f"where({40 + 30 * c} + 9 * sin(x / 40) < depth < {80 + 40 * d}, 6, -1) + sin(x / 30)",
        "slope.angle": [38, "35 + depth / 8", "where(depth < 60, 30, 50)", "40 + x / 50"][seed % 4],
        "schedule": {"periods": 3, "discount_rate": 0.3 * b},
        "capacity": {
            name: {key: value if key == "use" else np.multiply(value, scale).tolist() for key, value in table.items()}
            for name, table in limits.items()
        },
        "solver.nodes": [9, 6] if plan else 21,
    }
    return layered(changes | ({"deposit.y": [0, 320]} if plan else {}))


@pytest.mark.parametrize("seed", range(20))
def test_no_plan_lies_above_the_bound_on_any_lattice(seed, request):
    case = _random_case(seed)
    result = solve(case)
    request.getfixturevalue("unproven")
    best = max(result.objective, solve(case.replace({"solver.start": "flat"})).objective)
    assert result.gap == (result.upper_bound - result.objective) / abs(result.upper_bound)
    assert all(bound >= best for bound in (result.upper_bound, _bound(case, 17.3), _bound(case, 3.1)))


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_lies_above_enumeration(seed):
    changes = {"deposit.section": {"y": 1}, "slope.angle": 50, "capacity.t": {"use": "tonnes", "limit": 15}}
    case = block_case(random_blocks(seed, (5, 3, 4)), changes)
    ground = contents_of(case).problem.mesh.ground
    plans = (
        evaluate(contents_of(case).problem, ground + np.array([[0, *dug, 0]]))
        for dug in product(np.linspace(0, 22, 12), repeat=3)
    )
    assert min(_bound(case, 7.7), solve(case).upper_bound) >= max(plan.objective for plan in plans if plan.feasible)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"capacity.v.limit": 2e4},
        {"capacity.v.limit": 8e3, "schedule": {"periods": 3, "discount_rate": 0.1}},
        {"deposit.y": [0, 500], "solver.nodes": [15, 15], "slope.directions": 4},
        {"slope.angle": "30 + depth / 4"},
    ],
)
def test_the_bound_falls_to_the_optimum_as_the_lattice_is_refined(changes):
    case = layered({"solver.nodes": 36, **changes})
    best, spacing = solve(case).objective, contents_of(case).problem.mesh.grid.spacing[0]
    gaps = np.array([_bound(case, spacing / parts) / best - 1 for parts in (2, 8, 32)])
    assert (gaps > 0).all()
    assert (np.diff(gaps) < 0).all()
    assert gaps[-1] < (0.02 if "slope.angle" in changes else 1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_envelopes_bracket_the_primitives(seed):
    problem = contents_of(_random_case(5 * seed + 2)).problem
    lattice, mesh = DepthLattice.of(problem, 11.7), problem.mesh
    for field, sign in ((0, 1), (2, 1), (2, -1)):
        for node, values in enumerate(lattice.values.envelope(field, sign)):
            depths = np.linspace(lattice.depth[0], mesh.bottom[node], 2000)
            exact = mesh.area[node] * problem.density.primitive(node, depths)[field]
            assert (sign * (np.interp(depths, lattice.depth, values) - exact)).min() > -1e-9 * (1 + np.abs(exact).max())


def test_the_capacity_state_closes_the_gap_that_prices_leave(marvin):
    assert solve(marvin("marvin_section_fop")).gap < 0.005


def test_a_time_limit_returns_the_start_with_a_bound(marvin):
    result = solve(marvin("marvin", {"solver.time_limit": 1e-3}))
    assert result.status == "time_limit"
    assert 800e6 < result.objective <= result.upper_bound


def test_missing_columns_and_oblong_blocks():
    blocks = random_blocks(3, (14, 11, 6), relief=1)
    blocks = blocks[np.hypot(blocks.x - 6, blocks.y - 5) < 6.5]
    changes = {"schedule": {"periods": 3, "discount_rate": 0.1}, "capacity.t": {"use": "tonnes", "limit": 200}}
    result = solve(block_case(blocks, changes, size=(10, 18, 7)))
    assert result.pmp["passed"]
    assert result.steepest_wall <= 46
    assert 0 <= result.gap < 0.05


def test_the_cutoff_is_the_gain_at_each_floor():
    result = solve(layered({"capacity.v.limit": 8e3, "schedule": {"periods": 3, "discount_rate": 0.1}}))
    floors = result.profiles.max(axis=1)
    assert [row["cutoff"]["v"] for row in result.periods] == pytest.approx(10 * (1 - floors / 100), rel=1e-5)


def test_opening_the_border_does_not_coarsen_the_lattice():
    wide = layered({"deposit.x": [0, 1800], "deposit.y": [0, 1800], "deposit.max_depth": 500, "solver.nodes": [61, 61]})
    closed, opened = (contents_of(wide.replace({"slope.border": border})).problem for border in ("closed", "open"))
    assert lattice_step(opened) == lattice_step(closed)


@pytest.mark.parametrize(("angle", "has_a_bound"), [(0.1, True), (0.003, False)])
def test_nearly_flat_walls_get_a_shallow_lattice_or_none(angle, has_a_bound):
    case = block_case(random_blocks(0), {"slope.angle": angle, "slope.border": "open"})
    problem = contents_of(case).problem
    if has_a_bound:
        assert problem.mesh.depth_scale / lattice_step(problem) < 3000
    else:
        assert "too large a lattice" in solve(case).warning


@pytest.mark.parametrize(("angle", "step"), [(45, 10.0), (38, 7.0), ("42 + 8 * sin(azimuth * pi / 180)", 9.0)])
def test_long_arcs_hold_every_rounded_stable_surface_and_narrow_the_cone(angle, step, monkeypatch):
    blocks = random_blocks(0, (19, 18, 12), relief=0)
    problem = contents_of(block_case(blocks, {"slope.angle": angle, "slope.border": "open"})).problem
    lattice = DepthLattice.whole(problem, step)
    cell, needed = lattice.graph.pairs
    rng = np.random.default_rng(0)
    for _ in range(20):
        peaks = np.where(rng.random(problem.mesh.grid.size) < 0.01, rng.uniform(0, 40, problem.mesh.grid.size), 120)
        rounded = np.floor(problem.walls.stable_above(peaks) / step + rng.random())
        is_dug = lattice.level <= rounded[lattice.node]
        assert is_dug.any() and is_dug[needed[is_dug[cell]]].all()

    monkeypatch.setattr(lattice_walls, "has_long_arcs", lambda _: False)
    graphs = (lattice.graph, DepthLattice.whole(problem, step).graph)
    with_them, without = (graph.cone_sums(np.ones((1, graph.size))).sum() for graph in graphs)
    assert with_them > 1.05 * without

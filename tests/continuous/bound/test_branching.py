import threading
from itertools import product

import numpy as np
import pytest

from pitcontrol import Case, load_case, solve
from pitcontrol.case.boundary import contents_of
from pitcontrol.continuous.bound.branching import proof as branching
from pitcontrol.continuous.bound.branching.cones import Cones
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.proof import lattice_bounds
from pitcontrol.continuous.bound.prover import Prover
from pitcontrol.continuous.groundwork import Groundwork
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from tests.support import CASES

CELL = 50.0**2


@pytest.fixture
def to_the_end(monkeypatch):
    monkeypatch.setattr(branching, "_WORK_FOR_A_DEPTH", 10_000)


def _buried(seed, nodes=(4, 4)):
    """Ore under waste, with one of several kinds of slope, limit and rule."""
    a, b, c, d = np.random.default_rng(seed).uniform(0, 1, 4)
    volume = (30 + 25 * a) * CELL * (np.prod(nodes) / 16) ** 1.5
    mine = {"limit": volume}
    capacity = [
        {"mine": mine},
        {"mine": {"limit": [volume, 1.5 * volume]}, "ore": {"use": "depth > 20", "limit": 0.5 * volume}},
        {"mine": mine | {"minimum": 0.3 * volume}},
        {"mine": mine, "blend": {"use": f"x - {40 * nodes[0] * (0.4 + 0.2 * d)}", "limit": 0}},
        {"mine": {"use": "1 + depth / 50", "limit": [1.4 * volume, volume]}},
    ][seed % 5]
    return Case(
        deposit={
            "x": [0, 50 * (nodes[0] - 1)],
            "y": [0, 50 * (nodes[1] - 1)],
            "max_depth": 60,
            "ground": f"{6 * d} * sin(x / 40 + y / 70)",
            "gain": f"where({14 + 10 * b} + x / 30 < depth < 52, {4 + 5 * c} + sin(y / 30), -1)",
        },
        slope={"angle": [45, "38 + depth / 5", [[0, 38], [120, 50], [240, 44]]][seed % 3], "directions": 8},
        schedule={"periods": 2, "discount_rate": 0.3},
        capacity=capacity,
        mining={"sinking": 35} if seed % 4 == 3 else None,
        solver={"nodes": list(nodes)},
    )


def _best_by_enumeration(problem):
    """Of two nested profiles, with each inner node at one of a few depths."""
    mesh, horizon = problem.mesh, problem.horizon
    inner = np.flatnonzero(~mesh.border)
    pits = np.tile(mesh.ground, (8 ** len(inner), 1))
    pits[:, inner] += list(product(np.linspace(0, 49, 8), repeat=len(inner)))
    pits = pits[(problem.walls.slack(pits) >= 0).all(axis=1)]
    gain, *uses = problem.totals(pits)
    best = np.full(2, 0), -np.inf
    for first in range(len(pits)):
        by_step = np.array([[np.full(len(pits), use[first]), use - use[first]] for use in uses])
        is_a_plan = ((horizon.minimum[..., None] <= by_step) & (by_step <= horizon.limit[..., None])).all(axis=(0, 1))
        dug = pits - pits[first]
        sinking = problem.sinking or np.inf
        is_a_plan &= ((dug >= 0) & (dug <= sinking)).all(axis=1) & (pits[first] - mesh.ground <= sinking).all()
        values = np.where(is_a_plan, horizon.discount_drop @ [np.full(len(pits), gain[first]), gain], -np.inf)
        if values.max() > best[1]:
            best = [first, values.argmax()], values.max()
    assert evaluate(problem, pits[best[0]]).feasible
    return pits[best[0]]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.usefixtures("to_the_end")
def test_branching_stays_above_the_best_plan_enumerated_and_polished(seed):
    case = _buried(seed)
    problem = contents_of(case).problem
    profiles = _best_by_enumeration(problem)
    best = max(evaluate(problem, profiles).objective, solve(case, start=profiles.reshape(2, 4, 4)).objective)
    for step in (9.3, 1.1):
        bounds = list(lattice_bounds(DepthLattice.of(problem, step), Monitor()))
        assert best <= bounds[-1] < bounds[0]
    assert bounds[-1] - best < 0.6 * (bounds[0] - best)


def test_a_step_that_only_strips_is_made_to_pay():
    """One column under 30 m of waste, and 20 m a period. Bounding each period alone would let the first dig nothing."""
    case = Case(
        deposit={"x": [0, 200], "y": [0, 200], "max_depth": 80, "gain": "where(depth < 30, -1, 5)"},
        slope={"angle": 45},
        schedule={"periods": 3, "discount_rate": 0.25},
        capacity={"mine": {"limit": 20 * 100**2}},
        solver={"nodes": [3, 3]},
    )
    best = 100**2 * (-20 + 0.8 * (-10 + 5 * 10) + 0.64 * 5 * 20)
    first, *_, last = lattice_bounds(DepthLattice.of(contents_of(case).problem, 0.1), Monitor())
    assert first > 1.25 * best
    assert best <= last < 1.01 * best


@pytest.mark.parametrize("seed", range(6))
def test_the_cut_keeps_just_the_depths_whose_cones_fit(seed):
    problem = contents_of(_buried(5 * seed, nodes=(8, 7))).problem
    lattice = DepthLattice.of(problem, 3.7)
    cones = Cones.of(lattice)
    cone_use = lattice.graph.cone_sums(lattice.least_use)[0]
    limit = np.median(cone_use)
    kept = cones.cells_between(*cones.within_limits(cones.whole(0), np.array([limit])))
    # A surface just above a level may still be rounded down to it.
    is_under_one_that_fits = np.r_[True, (cone_use[:-1] <= limit) | (np.diff(lattice.node) > 0)]
    lacks_one = (~is_under_one_that_fits).astype(float)
    expected = np.flatnonzero(lattice.graph.cone_sums(lacks_one[None])[0] == 0)
    assert set(expected) <= set(kept)
    assert len(kept) < len(lattice.node)
    assert problem.walls.varies_with_depth or len(kept) == len(expected)


@pytest.mark.parametrize("changes", [{}, {"stockpile.low": {"feeds": "plant", "tonnes": 1}}])
@pytest.mark.usefixtures("to_the_end")
def test_branching_narrows_the_gap_with_destinations(changes):
    routed = {
        "destination": {"plant": {"value": "where(depth > 22, 7, -2)"}, "dump": {"value": 0}},
        "deposit.gain": "-1",
        "capacity.plant": {"limit": 30 * CELL, "destination": "plant"},
    }
    case = _buried(0).replace(routed | changes)
    monitor = Monitor()
    first, *_, last = Groundwork.of(contents_of(case).problem, monitor).proof(monitor)()
    best = solve(case).objective
    assert 0 <= last - best < 0.6 * (first - best)


def test_solve_gives_the_bound_after_branching():
    case = _buried(0)
    result = solve(case)
    first = Prover(Groundwork.of(contents_of(case).problem, Monitor()).proof(Monitor())).first()
    assert 0 < result.gap < 0.5 * (1 - result.objective / first)


def test_the_shipped_deep_ore_is_proven_within_3_per_cent():
    best_known = 10_947_613
    problem = contents_of(load_case(CASES / "deep_ore.toml")).problem
    *_, bound = Groundwork.of(problem, Monitor()).proof(Monitor())()
    assert best_known < bound < best_known / 0.97


def test_branching_ends_when_it_is_cancelled():
    monitor = Monitor()
    bounds = lattice_bounds(DepthLattice.of(contents_of(_buried(0)).problem, 1.1), monitor)
    assert next(bounds) > next(bounds)
    monitor.cancelled.set()
    assert list(bounds) == []


def test_the_bound_taken_does_not_depend_on_how_far_the_proof_has_got():
    may_go_on = threading.Event()

    def proof():
        yield from (120.0, 100.4)
        may_go_on.wait()
        yield 100.1

    prover = Prover(proof)
    assert (prover.first(), prover.over(100)) == (120, 100.4)
    may_go_on.set()
    assert (prover.over(50), prover.over(100)) == (100.1, 100.4)


def test_a_failed_proof_is_raised_to_whoever_waits():
    with pytest.raises(ZeroDivisionError):
        Prover(lambda: [1 / 0]).first()

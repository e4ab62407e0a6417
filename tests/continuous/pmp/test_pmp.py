import numpy as np
import pytest

from pitcontrol import load_case, solve
from pitcontrol.case.boundary import contents_of
from pitcontrol.continuous.pmp.checker import check_optimality
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.plan import Multipliers
from pitcontrol.results.boundary import solution_of
from tests.support import CASES, FORMULATIONS, G, H, L, block_case, layered, random_blocks

pytestmark = pytest.mark.usefixtures("unproven")

X = np.linspace(0, L, 201)
SCHEDULE = {"schedule": {"periods": 3, "discount_rate": 0.1}, "capacity.v.limit": 8e3}
BODY = {"deposit.gain": "9 * exp(-((x - 220) / 70)**2 - ((depth - 60) / 40)**2) - 1"}


def _failed(case, profiles):
    profiles = profiles.reshape(contents_of(case).problem.horizon.steps, -1)
    assert evaluate(contents_of(case).problem, profiles).feasible
    return {
        name for name, test in check_optimality(contents_of(case).problem, profiles).tests.items() if not test.passed
    }


@pytest.mark.parametrize("method", FORMULATIONS)
@pytest.mark.parametrize(
    "changes",
    [
        {},
        SCHEDULE,
        {**SCHEDULE, **BODY, "slope.angle": "55 - depth / 6 + x / 100"},
        {**SCHEDULE, "capacity.v.limit": [8e3, 0, 8e3]},
        {**SCHEDULE, "capacity.blend": {"use": "depth - 25", "limit": 0}},
        {**BODY, "capacity.v.minimum": 3e4},
        {**BODY, "deposit.ground": "where(x < 171, 0, 40)"},
        {"deposit.gain": "where(depth < 47 + x / 20, 3, -9)"},
        {"deposit.max_depth": 70},
    ],
)
def test_optimal_plans_pass(changes, method):
    pmp = solve(layered({**changes, "solver.nodes": 81}), method).pmp
    assert pmp["passed"], pmp
    assert "solver_costate" in pmp["checks"]


def test_the_costate_is_the_closed_form():
    x = (X[1:] + X[:-1]) / 2
    exact = G / (2 * H) * (np.maximum(x - (L - H), 0) ** 2 - np.maximum(H - x, 0) ** 2)
    assert solve(layered()).costate[0] == pytest.approx(exact, abs=0.1)


def test_the_optimum_of_a_shallower_deposit_fails():
    other = solve(layered({"deposit.gain": f"{G} * (1 - depth / {0.97 * H})"}))
    assert {"stationarity", "singular_level_set", "singular_switching"} <= _failed(layered(), other.profiles)


def test_a_dented_floor_fails():
    dented = solve(layered()).profiles - np.maximum(0, 1 - np.abs(X - 250) / 5)
    assert {"singular_level_set", "singular_control"} <= _failed(layered(), dented)


def test_a_shifted_wall_fails():
    case = layered(BODY)
    best = solve(case).profiles[0]
    assert "stationarity" in _failed(case, np.minimum(best, np.r_[0, best[:-1]]))


def test_a_wall_of_the_wrong_sign_fails():
    too_deep = np.minimum(np.minimum(X, L - X), 160)
    assert "bang_sign" in _failed(layered(), too_deep)


def test_a_wall_just_short_of_its_limit_fails():
    assert "complementarity" in _failed(layered(), solve(layered({"slope.angle": 44.7})).profiles)


@pytest.mark.parametrize("changes", [{"capacity.v.limit": 8e3}, SCHEDULE])
def test_capacity_left_unused_fails(changes):
    thrifty = solve(layered({**changes, "capacity.v.limit": 7.9e3}))
    assert "transversality" in _failed(layered(changes), thrifty.profiles)


def test_ore_left_at_the_surface_of_low_ground_fails():
    case = layered({"deposit.ground": "x / 10", "deposit.gain": "where(x > 300, 1, -1)"})
    assert "stationarity" in _failed(case, X / 10)


def test_wrong_solver_multipliers_are_noticed():
    case = layered({"capacity.v.limit": 2e4})
    plan = solution_of(solve(case)).solved.plan
    wrong = Multipliers(1.01 * plan.multipliers.prices, 1.01 * plan.multipliers.walls)
    tests = check_optimality(contents_of(case).problem, plan.profiles, wrong).tests
    assert {name for name, test in tests.items() if not test.passed} == {"solver_prices", "solver_costate"}


@pytest.mark.parametrize("seed", range(4))
def test_nodal_conditions_in_2d(seed):
    changes = {"schedule": {"periods": 2, "discount_rate": 0.1}, "capacity.mine": {"use": "tonnes", "limit": 70}}
    case = block_case(random_blocks(seed, (9, 8, 6), relief=seed % 3), changes)
    result = solve(case)
    assert result.pmp["passed"], result.pmp
    assert _failed(case, solve(case.replace({"capacity.mine.limit": 60})).profiles)


@pytest.mark.parametrize("name", ["marvin_section_fop", "marvin_section_sop"])
@pytest.mark.parametrize("start", ["global", "flat"])
def test_shipped_marvin_sections_pass(marvin, name, start):
    assert solve(marvin(name, {"solver.start": start})).pmp["passed"]


def test_the_radial_case_passes():
    assert solve(load_case(CASES / "radial_2d.toml")).pmp["passed"]


@pytest.mark.parametrize(("nodes", "changes"), [(1601, {}), (801, SCHEDULE)])
def test_a_toe_on_a_node_of_a_fine_mesh_leaves_the_control_exact(nodes, changes):
    result = solve(layered({"solver.nodes": nodes, **changes}))
    assert result.pmp["passed"], result.pmp

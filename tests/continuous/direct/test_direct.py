import numpy as np
import pytest

from pitcontrol import NoPlanError, check, load_case, solve
from tests.continuous.direct import radial
from tests.support import (
    CASES,
    FORMULATIONS,
    G,
    L,
    block_case,
    floor_depth,
    layered,
    layered_value,
    pair_angles,
    random_blocks,
)

MINELIB_ULTIMATE_PIT = 1_415_655_436  # of Marvin, as published

both = pytest.mark.parametrize("method", FORMULATIONS)


def _patchy_mine(seed):
    changes = {"schedule": {"periods": 3, "discount_rate": 0.1}, "capacity.t": {"use": "tonnes", "limit": 200}}
    return block_case(random_blocks(seed, (14, 11, 6), relief=1), changes)


def _uses(result, name):
    return np.array([row["use"][name] for row in result.periods])


@both
def test_steep_ground_is_cut_only_where_it_pays(method):
    changes = {"deposit.ground": "where(x < 101, 0, 80)", "deposit.gain": "where(x > 300, 130 - depth, -30)"}
    result = solve(layered(changes), method)
    assert result.status == "optimal"
    assert (result.profiles[0] == result.ground)[result.x < 240].all()
    assert result.profiles.max() == pytest.approx(130, abs=0.01)
    assert pair_angles(result)[0].max() < 45 + 1e-6


@both
def test_an_optimum_on_a_jump_is_met_exactly(method):
    result = solve(layered({"deposit.gain": "where(depth < 47.5, 3, -9)"}), method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(3 * (L * 47.5 - 47.5**2), rel=1e-7)


@both
def test_slope_that_jumps_with_depth_is_kept(method):
    result = solve(layered({"slope.angle": "where(depth < 40, 30, 55)"}), method)
    profile = result.profiles[0]
    allowed = np.tan(np.radians(np.where(profile[1:] + profile[:-1] < 80, 30, 55)))
    used = np.abs(np.diff(profile)) / np.diff(result.x) / allowed
    assert result.status == "optimal"
    assert used.max() <= 1
    assert np.sum(used[:44] < 0.999) <= 2


@both
def test_azimuths_in_a_section_run_from_the_deep_node(method):
    result = solve(layered({"slope.angle": [[90, 30], [270, 60]]}), method)
    angles = np.degrees(np.arctan(np.diff(result.profiles[0]) / np.diff(result.x)))
    assert (angles[0], angles[-1]) == pytest.approx((60, -30))


@both
def test_a_minimum_digs_waste_at_a_negative_price(method):
    result = solve(layered({"capacity.v.minimum": 5e4}), method)
    assert result.objective == pytest.approx(layered_value(floor_depth(5e4)), rel=1e-3)
    assert result.periods[0]["shadow_price"]["v"] == pytest.approx(G * (1 - floor_depth(5e4) / 100), rel=2e-3)


@both
def test_a_blend_is_a_resource_with_negative_use(method):
    """The mean depth of what is dug may not pass 30."""
    result = solve(layered({"capacity.blend": {"use": "depth - 30", "limit": 0}}), method)
    depth = min(np.roots([-2 / 3, L / 2 + 30, -30 * L]))
    assert result.objective == pytest.approx(layered_value(depth), rel=1e-3)


@both
def test_limits_by_period_with_a_closed_one(method):
    changes = {"schedule.discount_factors": [1, 0.8, 0.5], "capacity.v.limit": [5e3, 0, 1e4]}
    result = solve(layered(changes), method)
    assert result.status == "optimal"
    assert _uses(result, "v") == pytest.approx([5e3, 0, 1e4])
    assert result.objective == pytest.approx(layered_value(floor_depth(np.array([5e3, 1.5e4]))).mean(), rel=1e-3)


@pytest.mark.parametrize("discount", [{"discount_rate": 0.21}, {"discount_factors": [1, 1 / 1.21]}])
def test_substeps_split_capacity_and_discount(discount):
    halves = solve(layered({"schedule": {"periods": 2, "substeps": 2, **discount}, "capacity.v.limit": 1e4}))
    twin = solve(layered({"schedule": {"periods": 4, "discount_rate": 0.1}, "capacity.v.limit": 5e3}))
    assert (len(halves.periods), len(halves.profiles)) == (2, 4)
    assert halves.objective == pytest.approx(twin.objective, rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_rough_block_models_give_stable_plans_within_their_limits(seed):
    changes = {
        "schedule": {"periods": 3, "discount_rate": 0.1},
        "capacity": {"mine": {"use": "tonnes", "limit": 60}, "plant": {"use": "tonnes * (value > 0)", "limit": 40}},
    }
    result = solve(block_case(random_blocks(seed, (9, 8, 6), relief=seed % 3, holes=0.03), changes))
    assert result.status == "optimal"
    assert result.objective > 0
    assert pair_angles(result)[0].max() < 46
    assert _uses(result, "mine").max() < 60 + 1e-5
    assert _uses(result, "plant").max() < 40 + 1e-5


def test_slope_by_rock_code():
    blocks = random_blocks(0, (21, 1, 8), relief=0).assign(value=1.0, rock=lambda b: np.where(b.x < 10, "SOFT", "HARD"))
    rise = np.diff(solve(block_case(blocks, {"slope.angle": "where(rock == 'SOFT', 30, 50)"})).profiles[0])
    assert np.degrees(np.arctan(rise[[0, -1]] / 10)) == pytest.approx([30, -50])


@pytest.mark.parametrize("capacity", [{"v": {"minimum": 1e9}}, {"v": {"minimum": 2e4}, "w": {"use": 2, "limit": 1e4}}])
def test_limits_that_cannot_be_met(capacity):
    with pytest.raises(NoPlanError, match="cannot be met"):
        solve(layered({"capacity": capacity, "solver.nodes": 31}))


def test_barren_ground_is_left_alone():
    result = solve(layered({"deposit.gain": -1}))
    assert (result.objective, result.profiles.max()) == (0, 0)


def test_a_time_limit_returns_a_feasible_plan():
    result = solve(load_case(CASES / "radial_2d.toml", {"solver.time_limit": 1e-3}))
    assert result.status == "time_limit"
    assert _uses(result, "volume").max() <= 5e6 * (1 + 1e-7)


def test_a_time_limited_plan_passes_check_unless_it_claims_to_be_optimal(tmp_path):
    solve(_patchy_mine(0).replace({"solver.time_limit": 1e-3})).save(tmp_path)
    found = check(tmp_path)
    assert (found.passed, found.pmp["passed"]) == (True, False)
    record = tmp_path / "result.json"
    record.write_text(record.read_text().replace('"status": "time_limit"', '"status": "optimal"'))
    assert not check(tmp_path).passed


def test_the_radial_case_is_worth_no_less_than_linear_programs_find():
    result = solve(load_case(CASES / "radial_2d.toml"))
    assert result.objective == pytest.approx(radial.npv(result.profiles), rel=1e-7)
    assert result.objective >= radial.npv(radial.plan_by_linear_programs()) * (1 - 1e-7)


@pytest.mark.parametrize("name", ["marvin_section_fop", "marvin_section_sop"])
def test_formulations_agree_on_marvin(marvin, name):
    """At a constant slope they agree by construction."""
    case = marvin(name, {"solver.start": "flat", "slope.angle": "58 - depth / 20"})
    continuous, semi = (solve(case, method) for method in FORMULATIONS)
    assert continuous.objective > 0
    assert continuous.objective == pytest.approx(semi.objective, rel=2e-3)
    assert continuous.on_blocks["objective"] == pytest.approx(continuous.objective, rel=2e-2)


def test_final_pit_of_the_whole_of_marvin(marvin):
    result = solve(marvin("marvin", {"schedule": None, "capacity": None}))
    # MineLib's value is for whole blocks, whose walls are stairs.
    assert result.objective == pytest.approx(MINELIB_ULTIMATE_PIT, rel=0.01)
    assert 0 <= result.gap < 2e-3
    assert pair_angles(result)[0].max() <= 46

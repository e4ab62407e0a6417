"""`mining.keep_out` for surfaces, against closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import brentq

import pitcontrol
from pitcontrol.case.boundary import contents_of
from tests.support import G, H, L, block_case, layered, random_blocks

METHODS = ["hjb", "continuous", "semicontinuous", "shooting"]
SECTION = {"solver.nodes": 101, "deposit.block_size": [20, 1, 10]}
# The rule, and the deepest stable surface that it leaves. Without a limit the pit goes down to that, or to H.
RULES = {
    "one side": ("x > 300", lambda x: 300 - x),
    "between two pits": ("x > 220 and x < 260", lambda x: abs(x - 240) - 20),
    "a floor": ("depth > 60", lambda x: 60),
    "a ledge": ("x > 220 and x < 260 and depth > 70", lambda x: 70 + max(abs(x - 240) - 20, 0)),
    "a corner on the wall": ("x < 80 and depth > 40", lambda x: 40 + max(x - 80, 0)),
}


def best_profile(limit, level=H):
    return lambda x: max(min(x, L - x, limit(x), level), 0)


def integral(function):
    return quad(function, 0, L, points=np.arange(10, L, 10), limit=400)[0]


def value_of(profile):
    return integral(lambda x: G * (profile(x) - profile(x) ** 2 / (2 * H)))


def level_for(limit, volume):
    return brentq(lambda level: integral(best_profile(limit, level)) - volume, 0, H)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", RULES)
def test_a_final_pit_has_its_closed_form(name, method):
    rule, limit = RULES[name]
    result = pitcontrol.solve(layered(SECTION | {"mining.keep_out": rule}), method)
    profile = best_profile(limit)
    assert result.profiles[0] == pytest.approx(list(map(profile, result.x)), abs=0.5 if method == "hjb" else 0.05)
    assert result.objective == pytest.approx(value_of(profile), rel=1e-3)
    assert result.objective <= result.upper_bound <= result.objective * 1.002
    assert result.pmp["passed"] or method == "hjb"  # a grid's plan need not


def test_shooting_finds_the_price_and_the_switches_beside_a_corner():
    rule, limit = RULES["a corner on the wall"]
    level = level_for(limit, 27_000)
    result = pitcontrol.solve(layered(SECTION | {"mining.keep_out": rule, "capacity.mine.limit": 27_000}), "shooting")
    assert [arc.kind for arc in result.arcs] == ["bang", "constrained", "bang", "singular", "bang"]
    assert [arc.end for arc in result.arcs] == pytest.approx([40, 80, 40 + level, L - level, L], abs=1e-4)
    assert result.periods[0].shadow_price["mine"] == pytest.approx(G * (1 - level / H), rel=1e-5)


@pytest.mark.parametrize("method", ["continuous", "semicontinuous"])
def test_a_schedule_has_its_closed_form(method):
    rule, limit = RULES["one side"]
    schedule = {"schedule": {"periods": 2, "discount_rate": 0.25}, "capacity.mine.limit": 8000}
    result = pitcontrol.solve(layered(SECTION | schedule | {"mining.keep_out": rule}), method)
    first, second = (value_of(best_profile(limit, level_for(limit, volume))) for volume in (8000, 16_000))
    assert result.objective == pytest.approx(first + (second - first) / 1.25, rel=1e-3)
    assert result.objective <= result.upper_bound <= result.objective * 1.005
    assert result.pmp["passed"]


def test_a_lease_in_plan_is_a_smaller_deposit():
    lease = {"mining.keep_out.outside": [[100, 50], [400, 50], [400, 350], [100, 350]]}
    result = pitcontrol.solve(layered({"deposit.y": [0, 400], "solver.nodes": [21, 17]} | lease))
    smaller = pitcontrol.solve(layered({"deposit.x": [100, 400], "deposit.y": [50, 350], "solver.nodes": [13, 13]}))
    assert result.objective == pytest.approx(smaller.objective, rel=1e-6)
    assert result.objective == pytest.approx(quad(lambda s: G * (1 - s / H) * (300 - 2 * s) ** 2, 0, H)[0], rel=0.03)
    assert result.objective <= result.upper_bound <= result.objective * 1.05
    assert result.pmp["passed"] and not result.warning


@pytest.mark.parametrize("nodes", [None, [7, 5], [23, 19], [12, 13]])
@pytest.mark.parametrize("rule", ["x == 5 and y > 3", "x == 5 and y > 3 and z == 2"])
def test_on_any_nodes_no_part_of_a_block_is_dug(rule, nodes):
    blocks = random_blocks(0, (12, 9, 6), relief=1).assign(value=1.0)
    free = block_case(blocks, {"solver.nodes": nodes, "slope.border": "open"})
    case = free.replace({"mining.keep_out": rule})
    densities = (contents_of(each).problem.density.coefficients for each in (case, free))
    assert np.array_equal(*densities)
    result = pitcontrol.solve(case)
    assert result.pmp["passed"] and result.objective <= result.upper_bound

    kept = blocks.query(rule)
    across = [0] if nodes is None else [-4.9, 0, 4.9]
    places = [
        (10 * x + dx, min(10 * y + dy, 80))
        for x, y in zip(kept.x, kept.y, strict=True)
        for dx in across
        for dy in across
    ]
    depth, ground = (
        RegularGridInterpolator((result.x, result.y), z)(places) for z in (result.profiles[0], result.ground)
    )
    expected = 30.0 if "z" in rule else ground
    assert (depth <= expected + 1e-5).all()
    assert depth.max() == pytest.approx(np.max(expected), abs=1e-3)


def test_check_names_a_breach(tmp_path):
    case = layered(SECTION)
    pitcontrol.solve(case).save(tmp_path, figures=False)
    found = pitcontrol.check(tmp_path, case.replace({"mining.keep_out": "x > 380 and depth > 30"}))
    assert len(found.violations) == 1
    assert found.violations[0].startswith("profile 1 digs into mining.keep_out at x = 3")


def test_the_border_and_the_floor_are_blamed_only_where_they_hold():
    case = layered(SECTION | {"deposit.gain": 1})
    assert "border" in pitcontrol.solve(case).warning and "floor" in pitcontrol.solve(case).warning
    assert not pitcontrol.solve(case.replace({"mining.keep_out": "x < 20 or x > 480 or depth > 150"})).warning
    warning = pitcontrol.solve(case.replace({"mining.keep_out": "x < 20 or depth > 150"})).warning
    assert "border" in warning and "floor" not in warning


@pytest.mark.parametrize("method", METHODS[:3])
def test_with_all_kept_out_nothing_is_dug(method):
    case = layered(SECTION | {"mining.keep_out": "x > -1"})
    assert case.notes == ("mining.keep_out keeps out every block",)
    assert pitcontrol.solve(case, method).objective == 0


def test_compare_and_sweep():
    case = layered({"solver.nodes": 26, "mining.keep_out": "x > 300", "solver.time_limit": 5})
    best = value_of(best_profile(RULES["one side"][1]))
    compared = pitcontrol.compare(case)
    assert set(compared.failures) <= {"dp"}
    for result in compared.results.values():
        assert result.objective == pytest.approx(best, rel=0.02)
    for result in compared.schedules.values():
        assert 280 <= result.blocks.query("period > 0").x.max() <= 300
    runs = pitcontrol.sweep(case, "mining.keep_out", ["x > 300", "x > 600"]).runs
    assert [run.objective for run in runs] == pytest.approx([best, value_of(best_profile(lambda x: H))], rel=0.02)

import json

import numpy as np
import pytest
from scipy.optimize import brentq

from benchmarks.section_library import library_case
from pitcontrol import NoPlanError, check, solve
from tests.continuous.pmp.closed_forms import CLOSED_FORMS
from tests.support import G, H, L, floor_depth, layered, layered_value

COARSE = {"solver.nodes": 48}
THREE_PERIODS = COARSE | {"schedule": {"periods": 3, "discount_rate": 0.1}, "capacity.v.limit": 8000}


@pytest.mark.parametrize(("changes", "switch"), CLOSED_FORMS)
def test_shooting_finds_the_switching_points(changes, switch):
    result = solve(layered({**changes, "solver.nodes": 48}), "shooting")
    assert [arc["end"] for arc in result.arcs] == pytest.approx([switch, L - switch, L], abs=1e-8)
    for price in result.periods[0]["shadow_price"].values():
        assert price == pytest.approx(G * (1 - switch / H), rel=1e-8)


def test_shooting_finds_free_walls():
    """With G = 1 − ((x − 240)/100)² the rim lies where the mean gain along the wall is 0."""
    result = solve(layered({"deposit.gain": "1 - ((x - 240) / 100)**2", "deposit.max_depth": 300}), "shooting")
    assert [arc["end"] for arc in result.arcs[:-1]] == pytest.approx(240 + 100 * 3**0.5 * np.r_[-1, 0, 1], abs=1e-8)


@pytest.mark.parametrize(
    ("changes", "depth", "middle"),
    [
        ({"deposit.max_depth": 70}, 70, "constrained"),
        ({"capacity.v.minimum": 4.5e4}, floor_depth(4.5e4), "singular"),
        ({"deposit.gain": f"where(depth < 61.3, {G} * (1 - depth / {H}), -1)"}, 61.3, "singular"),
        ({"capacity.v.limit": 500}, floor_depth(500), "singular"),
    ],
    ids=["on the floor", "with a minimum", "on a jump", "with walls a tenth of the spacing"],
)
def test_the_exact_solution_has_its_closed_form(changes, depth, middle):
    result = solve(layered(COARSE | changes), "shooting")
    assert [arc.kind for arc in result.arcs] == ["bang", middle, "bang"]
    assert [arc.end for arc in result.arcs] == pytest.approx([depth, L - depth, L], abs=1e-8)
    exact = result.exact
    assert exact["objective"] == pytest.approx(layered_value(depth), rel=1e-9)
    assert exact["profiles"][0] == pytest.approx(np.minimum(np.minimum(exact["x"], L - exact["x"]), depth), abs=1e-8)
    assert result.pmp["passed"]


def test_a_sequence_has_its_closed_form():
    result = solve(layered(THREE_PERIODS), "shooting")
    depths = floor_depth(8000 * np.arange(1, 4))
    drops = -np.diff(1.1 ** -np.arange(3), append=0)
    floors = [[arc.start, arc.end] for arc in result.arcs if arc.kind == "singular"]
    assert np.array(floors) == pytest.approx(np.column_stack([depths, L - depths]), abs=1e-8)
    assert result.exact["objective"] == pytest.approx(drops @ layered_value(depths), rel=1e-9)
    prices = np.cumsum((drops * G * (1 - depths / H))[::-1])[::-1]
    assert result.exact["prices"]["v"] == pytest.approx(prices, rel=1e-8)


def test_a_wall_cuts_across_a_level_set_that_is_too_steep():
    """With G = b(x) − depth and a step of 40 in b, the wall leaves as much ore as it takes waste."""
    result = solve(layered(COARSE | {"deposit.gain": "70 + 20 * tanh((x - 250) / 5) - depth"}), "shooting")
    half = brentq(lambda run: 20 * np.tanh(run / 5) - run, 1, 30, xtol=1e-13)
    [wall] = [arc for arc in result.arcs[1:-1] if arc.kind == "bang"]
    assert [wall.start, wall.end] == pytest.approx([250 - half, 250 + half], abs=1e-8)


@pytest.mark.parametrize(
    "name",
    [
        "layers, a no-go zone",
        "body, two limits",
        "body, under a cliff",
        "faulted seam",
        "noisy blocks",
        "body, minimums",
    ],
)
def test_it_meets_the_conditions_near_the_direct_value(name):
    case = library_case(name)
    result = solve(case, "shooting")
    assert result.pmp["passed"]
    assert result.exact["objective"] == pytest.approx(solve(case).objective, rel=1e-2)


@pytest.mark.parametrize("spoiled", ["price", "wall", "value", "arc"])
def test_check_tests_the_exact_solution_afresh(tmp_path, spoiled):
    solve(library_case("body, limited").replace(COARSE), "shooting").save(tmp_path, figures=False)
    assert check(tmp_path).passed
    record = json.loads((tmp_path / "result.json").read_text())
    exact = record["exact"]
    holder, key = {
        "price": (exact["prices"]["mine"], 0),
        "wall": (exact["walls"][0], "depth"),
        "value": (exact, "objective"),
        "arc": (record["arcs"][0], "end"),
    }[spoiled]
    holder[key] *= 1.001
    (tmp_path / "result.json").write_text(json.dumps(record))
    found = check(tmp_path)
    assert not found.passed
    assert found.pmp["passed"] == (spoiled in ("value", "arc"))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"deposit.gain": 1, "capacity.v.limit": 1e4}, ""),
        (THREE_PERIODS | {"schedule": {"periods": 2}}, "without discounting"),
    ],
)
def test_shooting_says_when_no_one_plan_is_best(changes, reason):
    with pytest.raises(NoPlanError, match=f"shooting did not converge.*{reason}"):
        solve(layered(COARSE | changes), "shooting")


def test_without_time_to_shoot_the_direct_plan_is_kept():
    result = solve(layered(THREE_PERIODS), "shooting", time_limit=1e-3)
    assert (result.status, result.exact) == ("time_limit", None)
    assert result.objective > 0 and "direct plan" in result.warning

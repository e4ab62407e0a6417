import numpy as np
import pytest
from scipy.integrate import quad

from pitcontrol import NoPlanError, solve
from tests.support import G, H, L, floor_depth, layered

# changes, and where the first wall ends
CLOSED_FORMS = [
    ({}, H),
    ({"slope.angle": 37}, H / np.tan(np.radians(37))),
    ({"capacity.v.limit": 2e4}, floor_depth(2e4)),
    ({"slope.angle": "30 + depth / 4"}, quad(lambda s: 1 / np.tan(np.radians(30 + s / 4)), 0, H)[0]),
]


def _kinds(result, period=1):
    return [(arc["kind"], arc.get("control")) for arc in result.arcs if arc["period"] == period]


@pytest.mark.parametrize("nodes", [48, 201, 333])
@pytest.mark.parametrize(("changes", "switch"), CLOSED_FORMS)
def test_closed_forms_are_bang_singular_bang_on_any_mesh(changes, switch, nodes):
    result = solve(layered({**changes, "solver.nodes": nodes}))
    assert _kinds(result) == [("bang", 1), ("singular", None), ("bang", -1)]
    assert [arc["end"] for arc in result.arcs] == pytest.approx([switch, L - switch, L], abs=0.05 * L / nodes)


@pytest.mark.parametrize(("changes", "switch"), CLOSED_FORMS)
def test_shooting_finds_the_switching_points(changes, switch):
    result = solve(layered({**changes, "solver.nodes": 48}), "shooting")
    assert [arc["end"] for arc in result.arcs] == pytest.approx([switch, L - switch, L], abs=1e-8 * L)
    for price in result.periods[0]["shadow_price"].values():
        assert price == pytest.approx(G * (1 - switch / H), rel=1e-8)


def test_shooting_finds_free_walls():
    """With G = 1 − ((x − 240)/100)² the rim lies where the mean gain along the wall is 0."""
    result = solve(layered({"deposit.gain": "1 - ((x - 240) / 100)**2", "deposit.max_depth": 300}), "shooting")
    assert [arc["end"] for arc in result.arcs[:-1]] == pytest.approx(240 + 100 * 3**0.5 * np.r_[-1, 0, 1], abs=1e-8 * L)


def test_shooting_says_when_it_does_not_converge():
    with pytest.raises(NoPlanError, match="shooting did not converge"):
        solve(layered({"deposit.gain": 1, "capacity.v.limit": 1e4}), "shooting")


def test_the_floor_and_the_profile_before_are_constraints():
    changes = {"deposit.max_depth": 50, "schedule": {"periods": 3, "discount_rate": 0.1}, "capacity.v.limit": 15e3}
    result = solve(layered(changes))
    second = [arc.get("on") for arc in result.arcs if arc["period"] == 2]
    assert second == ["surface", None, "floor", None, "surface"]
    assert _kinds(result, 3) == [("constrained", None)]


@pytest.mark.parametrize("nodes", [61, 124, 247, 500])
def test_limited_marvin_is_constrained_outside_and_bang_inside(marvin, nodes):
    result = solve(marvin("marvin_section_fop", {"solver.nodes": nodes}))
    assert _kinds(result) == [("constrained", None), ("bang", 1), ("bang", -1), ("constrained", None)]

import pytest

from pitcontrol import solve
from tests.continuous.pmp.closed_forms import CLOSED_FORMS
from tests.support import L, layered

pytestmark = pytest.mark.usefixtures("unproven")


def _kinds(result, period=1):
    return [(arc["kind"], arc.get("control")) for arc in result.arcs if arc["period"] == period]


@pytest.mark.parametrize("nodes", [48, 201, 333])
@pytest.mark.parametrize(("changes", "switch"), CLOSED_FORMS)
def test_closed_forms_are_bang_singular_bang_on_any_mesh(changes, switch, nodes):
    result = solve(layered({**changes, "solver.nodes": nodes}))
    assert _kinds(result) == [("bang", 1), ("singular", None), ("bang", -1)]
    assert [arc["end"] for arc in result.arcs] == pytest.approx([switch, L - switch, L], abs=0.05 * L / nodes)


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

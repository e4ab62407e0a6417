import numpy as np
import pytest

from pitcontrol import NoPlanError, solve
from tests.continuous.pmp.closed_forms import CLOSED_FORMS
from tests.support import G, H, L, layered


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

"""The extremal as arrays and as a table, against closed forms."""

import numpy as np
import pandas as pd
import pytest

from pitcontrol import solve
from tests.support import G, H, L, floor_depth, layered

pytestmark = pytest.mark.usefixtures("unproven")

METHODS = ["continuous", "semicontinuous", "shooting"]
THREE_PERIODS = {"schedule": {"periods": 3, "discount_rate": 0.1}, "capacity.v.limit": 8000}


@pytest.mark.parametrize("method", METHODS)
def test_a_final_pit_has_its_closed_form(method):
    """On the first wall p = −∫ G dx from x to the toe, and H = −Γ at the floor."""
    result = solve(layered({"slope.angle": 40}), method)
    kappa = np.tan(np.radians(40))
    x = (result.x[1:] + result.x[:-1]) / 2
    to_the_toe = np.maximum(H / kappa - np.minimum(x, L - x), 0)
    costate = np.sign(x - L / 2) * G * kappa * to_the_toe**2 / (2 * H)
    margin = 1e-3 * costate.max()
    assert result.costate[0] == pytest.approx(costate, abs=margin)
    assert result.switching_function[0] == pytest.approx(kappa * costate, abs=margin)
    assert result.multipliers["slope"][0] == pytest.approx(np.abs(costate), abs=margin)
    assert result.hamiltonian[0] == pytest.approx(-G * H / 2, rel=1e-3)


@pytest.mark.parametrize("angle", [45, "30 + depth / 4"])
@pytest.mark.parametrize("method", METHODS)
def test_the_hamiltonians_sum_is_constant(method, angle):
    result = solve(layered(THREE_PERIODS | {"slope.angle": angle}), method)
    assert result.hamiltonian.shape == result.switching_function.shape == result.costate.shape == (3, 200)
    total = result.hamiltonian.sum(axis=0)
    assert total == pytest.approx(total[100], rel=1e-6 if method == "shooting" else 3e-3)
    assert total[100] < 0


@pytest.mark.parametrize("method", METHODS)
def test_the_floor_bears_the_gain_that_it_withholds(method):
    result = solve(layered({"deposit.max_depth": 70}), method)
    is_inside = np.abs(result.x - L / 2) < 170
    assert result.multipliers["floor"][0, is_inside] == pytest.approx(G * (1 - 70 / H), rel=1e-4)


@pytest.mark.parametrize("method", ["continuous", "shooting"])
def test_the_ground_bears_the_loss_that_it_spares(method):
    result = solve(layered({"deposit.gain": "1 - ((x - 240) / 100)**2", "deposit.max_depth": 300}), method)
    is_outside = (result.x > 425) & (result.x < L)
    loss = ((result.x[is_outside] - 240) / 100) ** 2 - 1
    assert result.multipliers["nesting"][0, is_outside] == pytest.approx(loss, rel=1e-3)


@pytest.mark.parametrize("method", ["continuous", "shooting"])
def test_the_table_holds_every_period(tmp_path, method):
    result = solve(layered(THREE_PERIODS | {"solver.nodes": 41}), method)
    result.save(tmp_path, figures=False)
    table = pd.read_csv(tmp_path / "extremal.csv")
    assert table.groupby("period").depth.max().tolist() == pytest.approx(floor_depth(8000 * np.r_[1:4]), rel=1e-2)
    prices = table.groupby("period")["multiplier.capacity.v"].first()
    assert prices.tolist() == pytest.approx([row.shadow_price["v"] for row in result.periods], rel=1e-3)
    for name in ("costate", "switching_function", "hamiltonian"):
        expected = result.exact[name] if result.exact else getattr(result, name)
        assert table[name].dropna().tolist() == pytest.approx(expected.ravel())


def test_the_flow_carries_the_surplus_up_the_walls():
    """Far from the corners, a square pit's wall is a section's, and the flow up it is |p|."""
    changes = {"deposit.y": [0, L], "solver.nodes": [21, 21], "slope.directions": 4}
    result = solve(layered(changes))
    flow = result.multipliers["slope"][0]
    assert flow.shape == (21, 21, 2) and result.hamiltonian is None
    on_the_wall = slice(1, 4)
    costate = G * (H - result.x[on_the_wall]) ** 2 / (2 * H)
    assert flow[on_the_wall, 10, 0] == pytest.approx(-costate, rel=1e-3)
    assert flow[10, on_the_wall, 1] == pytest.approx(-costate, rel=1e-3)
    assert "flow" in result.figures()

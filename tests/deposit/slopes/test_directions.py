"""How steep a wall can be between the directions along which the slope is imposed."""

import numpy as np
import pytest

from pitcontrol import solve
from tests.support import L, layered, pair_angles


@pytest.mark.parametrize(("directions", "worst"), [(4, 54.7), (8, 47.3), (16, 45.8)])
def test_directions_bound_the_worst_wall(directions, worst):
    peak = "where(abs(x - 250) + abs(y - 250) < 1 and depth < 150, 1e4, -1)"
    changes = {"deposit.y": [0, L], "deposit.gain": peak, "solver.nodes": [25, 25], "slope.directions": directions}
    result = solve(layered(changes))
    assert pair_angles(result)[0].max() == pytest.approx(worst, abs=0.1)
    assert result.steepest_wall == pytest.approx(pair_angles(result)[0].max())


@pytest.mark.parametrize(
    ("angle", "nodes"), [(45, [41, 11]), (38, [9, 35]), ([[0, 50], [90, 35], [180, 45], [270, 40]], [21, 21])]
)
def test_default_directions_hold_every_pair_within_a_degree(angle, nodes):
    gain = "400 * exp(-((x - 250)**2 + (y - 250)**2) / 900) - 1"
    result = solve(layered({"deposit.y": [0, L], "deposit.gain": gain, "solver.nodes": nodes, "slope.angle": angle}))
    angles, azimuths = pair_angles(result)
    stated = np.interp(azimuths, *np.transpose(angle), period=360) if isinstance(angle, list) else angle
    assert 0 < (angles - stated).max() <= 1


def test_a_slope_that_differs_between_opposite_azimuths():
    angles = np.array([[0, 40], [90, 55], [200, 45]])
    result = solve(layered({"deposit.y": [0, 400], "solver.nodes": [13, 11], "slope.angle": angles}))
    walls, azimuths = pair_angles(result)
    assert result.pmp["passed"]
    assert (walls - np.interp(azimuths, *angles.T, period=360)).max() == pytest.approx(0.5, abs=0.51)

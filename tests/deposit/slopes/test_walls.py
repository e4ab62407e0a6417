import numpy as np
import pytest

from pitcontrol.case.boundary import contents_of
from tests.support import layered

DEPTHS = np.linspace(0.01, 159.99, 4000)


def _walls(angle, nodes=21):
    return contents_of(layered({"slope.angle": angle, "solver.nodes": nodes})).problem.walls


@pytest.mark.parametrize("angles", [(30, 60), (60, 30)])
def test_smoothing_only_flattens_and_only_near_a_jump(angles):
    walls = _walls(f"where(depth < 70, {angles[0]}, {angles[1]})")
    stated = 25 * np.tan(np.radians(np.where(DEPTHS < 70, *angles)))
    smoothed = walls.smoothed.reach(0, DEPTHS)[0]
    is_far = np.abs(DEPTHS - 70) > 1.5 * np.ptp(stated)
    assert (smoothed <= stated).all()
    assert smoothed[is_far] == pytest.approx(stated[is_far], rel=1e-6)
    assert np.abs(np.diff(smoothed) / np.diff(DEPTHS)).max() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("angle", "nodes", "has_gaps"),
    [
        (45, 21, False),
        ("30 + depth / 4", 21, False),
        ("where(depth < 70, 30, 60)", 201, True),
        ("45 + 15 * tanh((depth - 70) / 2)", 21, True),
        ("45 + 15 * tanh((depth - 70) / 2)", 201, False),
    ],
)
def test_gaps_need_a_jump_or_a_change_within_one_wall(angle, nodes, has_gaps):
    assert _walls(angle, nodes).has_gaps == has_gaps

"""The two transcriptions where they differ: under a slope that varies with depth.

At a constant slope both are linear. Otherwise `continuous` has a control and a nonlinear equation for each
interval, and `semicontinuous` two nonlinear inequalities. Each sets out from flat ground, so they share no start.
"""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from pitcontrol import solve
from tests.support import FORMULATIONS, G, H, L, layered

pytestmark = pytest.mark.usefixtures("unproven")

NODES = (21, 41, 81, 161)
LIMIT = 9e3
# κ by depth, on the first wall and on the last
SLOPES = {
    "steeper with depth": (lambda s: 0.6 + s / 100,) * 2,
    "gentler with depth": (lambda s: 1.6 * np.exp(-s / 120),) * 2,
    "one wall of each": (lambda s: 0.6 + s / 100, lambda s: 1.6 * np.exp(-s / 120)),
}


def _case(tangents, periods):
    def angle(depth, azimuth):
        return np.degrees(np.arctan(np.where(azimuth > 180, tangents[0](depth), tangents[1](depth))))

    schedule = {"schedule": {"periods": periods, "discount_rate": 0.1}, "capacity.v.limit": LIMIT}
    return layered({"slope.angle": angle, "solver.start": "flat"} | (schedule if periods > 1 else {}))


def _exact_value(tangents, periods):
    """A wall reaches depth D after ∫ ds/κ(s). Each floor is flat: where the gain ends, or where the capacity does."""

    def width(depth):
        return L - quad(lambda s: sum(1 / tangent(s) for tangent in tangents), 0, depth)[0]

    def floor(volume):
        return brentq(lambda depth: quad(width, 0, depth)[0] - volume, 0, H)

    floors = [floor(LIMIT * (period + 1)) for period in range(periods)] if periods > 1 else [H]
    running = [quad(lambda s: G * (1 - s / H) * width(s), 0, depth)[0] for depth in floors]
    return np.diff(running, prepend=0) @ 1.1 ** -np.arange(periods)


@pytest.mark.parametrize("periods", [1, 3])
@pytest.mark.parametrize("slope", SLOPES)
def test_both_converge_to_the_exact_value_at_second_order(slope, periods):
    case = _case(SLOPES[slope], periods)
    exact = _exact_value(SLOPES[slope], periods)
    results = [[solve(case.replace({"solver.nodes": n}), method) for n in NODES] for method in FORMULATIONS]

    for by_mesh in results:
        errors = np.abs([result.objective / exact - 1 for result in by_mesh])
        order = np.polyfit(np.log(L / (np.array(NODES) - 1)), np.log(errors), 1)[0]
        assert order == pytest.approx(2, abs=0.15)
        assert errors[-1] < 3e-4
    for continuous, semicontinuous in zip(*results, strict=True):
        assert continuous.objective == pytest.approx(semicontinuous.objective, rel=1e-7)
        assert continuous.profiles == pytest.approx(semicontinuous.profiles, abs=H / 2000)

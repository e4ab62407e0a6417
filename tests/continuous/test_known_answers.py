"""The closed forms of docs/continuous.md."""

import numpy as np
import pytest

from pitcontrol import solve
from tests.support import FORMULATIONS, G, H, L, floor_depth, layered, layered_value

both = pytest.mark.parametrize("method", FORMULATIONS)


@both
@pytest.mark.parametrize("angle", [45, 33])
def test_no_capacity(method, angle):
    kappa = np.tan(np.radians(angle))
    result = solve(layered({"slope.angle": angle}), method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(G * (L * H / 2 - H**2 / (3 * kappa)), rel=1e-3)
    assert result.profiles[0] == pytest.approx(np.minimum(kappa * np.minimum(result.x, L - result.x), H), abs=0.05)


@both
def test_binding_capacity(method):
    result = solve(layered({"capacity.volume.limit": 2e4}), method)
    depth = floor_depth(2e4)
    assert result.objective == pytest.approx(layered_value(depth), rel=1e-3)
    assert result.profiles.max() == pytest.approx(depth, rel=1e-3)
    assert result.periods[0]["shadow_price"]["volume"] == pytest.approx(G * (1 - depth / H), rel=1e-3)


@both
def test_sequential_profile_k_is_that_of_k_capacities(method):
    result = solve(layered({"capacity.volume.limit": 8e3, "schedule": {"periods": 4, "discount_rate": 0.1}}), method)
    depths = floor_depth(8e3 * np.arange(1, 5))
    weights = -np.diff(1.1 ** -np.arange(4), append=0)
    assert result.profiles.max(axis=1) == pytest.approx(depths, rel=1e-3)
    assert result.objective == pytest.approx(weights @ layered_value(depths), rel=1e-3)
    prices = np.cumsum((weights * G * (1 - depths / H))[::-1])[::-1]
    assert [row["shadow_price"]["volume"] for row in result.periods] == pytest.approx(prices, rel=1e-3)


@both
def test_constant_gain(method):
    assert solve(layered({"deposit.gain": G, "capacity.v.limit": 1e4}), method).objective == pytest.approx(G * 1e4)


def test_square_in_2d():
    s = np.linspace(0, H, 10_001)
    exact = G * np.trapezoid((1 - s / H) * (L - 2 * s) ** 2, s)
    errors = [solve(layered({"deposit.y": [0, L], "solver.nodes": [n, n]})).objective / exact - 1 for n in (21, 41)]
    assert abs(errors[1]) < 5e-3
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)


@both
def test_floor_follows_the_level_set(method):
    result = solve(layered({"deposit.gain": "60 + 15 * sin(x / 40) - depth"}), method)
    middle = (result.x > 90) & (result.x < 410)
    assert result.profiles[0, middle] == pytest.approx(60 + 15 * np.sin(result.x[middle] / 40), rel=1e-3)


@both
def test_slope_that_varies_with_depth(method):
    result = solve(layered({"slope.angle": lambda depth: np.degrees(np.arctan(0.6 + depth / 100))}), method)
    wall = (result.x > 0) & (result.x < 90)
    assert 100 * np.log(1 + result.profiles[0, wall] / 60) == pytest.approx(result.x[wall], rel=1e-3)


@both
def test_convergence_is_of_second_order(method):
    errors = [solve(layered({"solver.nodes": n}), method).objective - layered_value(H) for n in (26, 51, 101, 201)]
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([2, 2, 2], abs=0.05)


@both
@pytest.mark.parametrize(("length", "money"), [(1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6)])
def test_units_change_nothing(method, length, money):
    def solved(length, money):
        x, depth = f"x / {length}", f"depth / {length}"
        changes = {
            "deposit.x": [0, L * length],
            "deposit.max_depth": 160 * length,
            "deposit.ground": f"{length} * 8 * sin({x} / 50)",
            "deposit.gain": f"{money / length**2} * (9 * exp(-(({x} - 220) / 90)**2 - (({depth} - 60) / 40)**2) - 1)",
            "capacity.volume.limit": 4e3 * length**2,
            "schedule": {"periods": 3, "discount_rate": 0.1},
            "solver.nodes": 61,
        }
        return solve(layered(changes), method)

    plain, scaled = solved(1, 1), solved(length, money)
    assert scaled.objective / money == pytest.approx(plain.objective, rel=1e-8)
    assert scaled.profiles / length == pytest.approx(plain.profiles, abs=1e-4)

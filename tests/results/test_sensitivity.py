"""Sensitivities against closed forms, and against central differences of further solves."""

import numpy as np
import pytest

from benchmarks.section_library import BODY, library_case
from pitcontrol import solve
from pitcontrol.report.tables import tables
from tests.support import G, H, L, layered, layered_value

pytestmark = pytest.mark.usefixtures("unproven")

PERIODS = {"schedule": {"periods": 3, "discount_rate": 0.1}, "capacity.v.limit": 5000}


@pytest.mark.parametrize("method", ["continuous", "semicontinuous", "shooting"])
def test_closed_forms(method):
    changes = {"deposit.gain": "g * (1 - depth / h)", "parameters": {"g": G, "h": H, "idle": 3}, "slope.angle": 40}
    kappa = np.tan(np.radians(40))
    expected = {
        "slope.angle": np.radians(G * H**2 * (1 + kappa**2) / (3 * kappa**2)),
        "schedule.discount_rate": 0,
        "parameters.g": layered_value(H, kappa) / G,
        "parameters.h": G * (L / 2 - 2 * H / (3 * kappa)),
        "parameters.idle": 0,
    }
    assert solve(layered(changes), method).sensitivity == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("under", [-1, -1e9])
def test_a_pit_that_rests_on_a_jump_moves_with_it(under):
    result = solve(layered({"deposit.gain": f"where(depth < base, 5, {under})", "parameters.base": 61}))
    assert result.sensitivity["parameters.base"] == pytest.approx(5 * (L - 2 * 61), rel=1e-2)


CASES = {
    "a sequence": {"deposit.gain": f"a * ({BODY} + 1) - 1"},
    "a use": {"deposit.gain": BODY, "capacity.v.use": "1 + a * depth / 100"},
    "a varying slope": {"deposit.gain": BODY, "slope.angle": "{angle} - 10 + a * depth / 5"},
    "the ground": {"deposit.gain": BODY, "deposit.ground": "a * 25 * tanh((x - 300) / 8)"},
    "prices by period": {"deposit.gain": f"p * ({BODY} + 1) - a", "parameters.p": [1, 1.05, 1.1]},
    "sinking": {"deposit.gain": f"a * ({BODY} + 1) - 1", "mining.sinking": 35},
    "2D": {
        "deposit.gain": f"a * ({BODY} + 1) - 1",
        "deposit.y": [0, 300],
        "solver.nodes": [17, 11],
        "capacity.v.limit": 6e5,
    },
}


@pytest.mark.parametrize("name", CASES)
def test_central_differences(name):
    def case(angle=43.0, rate=0.1, a=1.0):
        changes = PERIODS | {"solver.nodes": 61, "slope.angle": "{angle}", "parameters.a": a} | CASES[name]
        changes["slope.angle"] = changes["slope.angle"].format(angle=angle)
        return layered(changes).replace({"schedule.discount_rate": rate})

    result = solve(case())

    def difference(key, value, step):
        more, less = (solve(case(**{key: value + side}), start=result).objective for side in (step, -step))
        return (more - less) / (2 * step)

    expected = {
        "slope.angle": difference("angle", 43, 0.02),
        "schedule.discount_rate": difference("rate", 0.1, 1e-3),
        "parameters.a": difference("a", 1, 2e-3),
    }
    assert result.sensitivity == pytest.approx(expected, rel=1e-2)


def test_a_cost_on_blocks_is_worth_the_discounted_tonnes():
    changes = {"deposit.value": "value - cost * tonnes", "parameters.cost": 0.01, "capacity.mine.use": "tonnes"}
    result = solve(library_case("noisy blocks, 3 periods").replace(changes | {"capacity.mine.limit": 6e4}))
    tonnes = sum(row.use["mine"] / 1.1 ** (row.period - 1) for row in result.periods)
    assert result.sensitivity["parameters.cost"] == pytest.approx(-tonnes, rel=1e-6)
    [table] = [table for table in tables(result.to_dict()) if table.title == "Sensitivity"]
    assert table.rows[-1] == ["parameters.cost", "1", f"{-tonnes:,.0f}"]


def test_a_list_of_factors_has_no_rate():
    result = solve(layered({"solver.nodes": 21, "schedule.discount_factors": [1, 0.5], "capacity.v.limit": 5000}))
    assert result.sensitivity["schedule.discount_rate"] is None


@pytest.mark.parametrize(
    "changes", [{"mining.keep_out": "x > edge"}, {"deposit.gain": "where(x > edge, -1, 10 - depth / 10)"}]
)
def test_a_boundary_in_plan_has_no_derivative_on_the_nodes(changes):
    case = layered({"solver.nodes": 21, "deposit.block_size": [20, 1, 10], "parameters.edge": 303} | changes)
    assert solve(case).sensitivity["parameters.edge"] is None

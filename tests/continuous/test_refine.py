import json

import numpy as np
import pytest
from scipy.integrate import quad
from typer.testing import CliRunner

from pitcontrol import InputError, check, refine
from pitcontrol.cli.app import app
from pitcontrol.continuous.convergence import convergence_of
from tests.support import G, H, L, floor_depth, layered, layered_value

DROPS = -np.diff(1.1 ** -np.arange(3), append=0)
SQUARE = quad(lambda depth: G * (1 - depth / H) * (L - 2 * depth) ** 2, 0, H)[0]
KNOWN = {
    "unlimited": ({}, layered_value(H)),
    "limited": ({"capacity.v.limit": 2e4}, layered_value(floor_depth(2e4))),
    "sequence": (
        {"schedule": {"periods": 3, "discount_rate": 0.1}, "capacity.v.limit": 8000},
        DROPS @ layered_value(floor_depth(8000 * np.r_[1:4])),
    ),
    "square": ({"deposit.y": [0, L], "solver.nodes": [6, 6], "slope.directions": 4}, SQUARE),
}


@pytest.mark.parametrize("name", KNOWN)
def test_it_finds_order_two_and_the_known_answer(name):
    changes, answer = KNOWN[name]
    result = refine(layered({"solver.nodes": 21} | changes))
    found = result.refinement
    assert found["order"] == pytest.approx(2, abs=0.2)
    assert abs(found["extrapolated"] - answer) <= found["error"] < 2 * abs(result.objective - answer)
    assert found["meshes"][-1]["objective"] == result.objective
    assert np.ravel(found["meshes"][-1]["nodes"]).tolist() == list(result.profiles.shape[1:])


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_power_is_extrapolated_exactly(order):
    found = convergence_of([7 + 0.5 ** (order * level) for level in range(4)])
    assert (found.order, found.extrapolated) == pytest.approx((order, 7))


@pytest.mark.parametrize("values", [[1, 3, 2, 2.5], [0, 1, 1.9, 1.95], [0, 1, 1.5], [0, 1, 1, 2], [1, 2, 4, 8]])
def test_erratic_values_are_not_extrapolated(values):
    found = convergence_of(values)
    assert found[:3] == (None, None, None) and "too erratic" in found.doubt


def test_meshes_that_agree_show_no_order():
    assert convergence_of([5.0, 5.0, 5.0])[:2] == (None, 5.0)


def test_the_command_says_when_the_order_is_erratic(tmp_path):
    case = tmp_path / "body.toml"
    gain = "8 * exp(-((x - 260) / 110)**2 - ((depth - 60) / 40)**2) - 1"
    case.write_text(f"deposit = {{ x = [0, 500], max_depth = 160, gain = '{gain}' }}\nslope.angle = 45")
    out = tmp_path / "out"
    done = CliRunner().invoke(app, ["refine", str(case), "--set", "solver.nodes=26", "--out", str(out)])
    assert done.exit_code == 0 and "too erratic" in done.output
    saved = json.loads((out / "result.json").read_text())["refinement"]
    assert [mesh["nodes"] for mesh in saved["meshes"]] == [26, 51, 101, 201] and saved["extrapolated"] is None
    assert (out / "convergence.png").exists() and check(out).passed


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"levels": 1}, "from 2"),
        ({"levels": 2.5}, "whole"),
        ({"levels": 16}, "too large"),
        ({"method": "shooting"}, "exact"),
    ],
)
def test_what_cannot_be_refined_is_refused(arguments, said):
    with pytest.raises(InputError, match=said):
        refine(layered(), **arguments)

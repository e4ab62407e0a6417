"""What the blocks.csv of `solve` does to the limits, against sums of its rows."""

import pandas as pd
import pytest

from pitcontrol import solve
from pitcontrol.report import text
from tests.continuous.routed.mines import mine

pytestmark = pytest.mark.usefixtures("unproven")

PLAIN = {"destination": None, "deposit.value": "t * (g - 0.45)", "capacity.plant": {"use": "t * (g > 0.3)", "limit": 4}}
IN_PUSHBACKS = {"mining.pushbacks": "where(z >= abs(x - 45) + 5, 1, 0)"}


@pytest.mark.parametrize("changes", [PLAIN, {}, PLAIN | {"deposit.reblock": [20, 10, 10]}, PLAIN | IN_PUSHBACKS])
def test_the_worst_breach_is_said(tmp_path, changes):
    result = solve(mine(1, changes, columns=10, benches=5))
    result.save(tmp_path, figures=False)
    dug = pd.read_csv(tmp_path / "blocks.csv").query("period > 0")
    is_ore = dug.destination == "plant" if "destination" in dug else dug.g > 0.3
    shares = pd.concat(
        {"mine": dug.t.groupby(dug.period).sum() / 14, "plant": (dug.t * is_ore).groupby(dug.period).sum() / 4}
    )
    resource, period = shares.idxmax()

    record = result.to_dict()
    assert record["breach_by_blocks"]["breaches"] == (shares > 1).sum() > 0
    said = " ".join(text.warnings(record))
    assert f"capacity.{resource} is {shares.max() - 1:.2%} over its limit in period {period}" in said
    assert "pitcontrol schedule" in said


def test_limits_that_hold_are_not_spoken_of():
    record = solve(mine(1, PLAIN | {"capacity.plant.limit": 99, "capacity.mine.limit": 99}, columns=10)).to_dict()
    assert record["breach_by_blocks"] is None and "blocks.csv" not in " ".join(text.warnings(record))

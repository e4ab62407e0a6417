"""Revenue factors, against enumeration and a schedule made by hand."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from pitcontrol import InputError, check, pit
from pitcontrol.cli.app import app
from tests.blocks.twins import all_schedules, block_limits, full_cones, small_mine
from tests.support import layered

PRICED = {"parameters": {"price": 12, "cost": 2}, "deposit.value": "tonnes * (price * grade**2 - cost)"}
ROUTED = {
    "deposit.value": "-tonnes * cost",
    "destination": {"plant": {"value": "tonnes * price * grade**2"}, "dump": {"value": 0}},
}


def values_at(blocks, price):
    return (blocks.tonnes * (price * blocks.grade**2 - 2)).to_numpy()


@pytest.mark.parametrize("changes", [{}, ROUTED])
@pytest.mark.parametrize("seed", range(3))
def test_each_shell_is_the_best_pit_at_its_factor(seed, changes):
    blocks, case = small_mine(seed, (6, 1, 2), changes=PRICED | changes)
    pits = all_schedules(full_cones(blocks), 1) == 0
    expected = {}
    for tenth in range(1, 11):
        best = pits[(pits @ values_at(blocks, 1.2 * tenth)).argmax()]
        if best.any():
            expected.setdefault(tuple(best), tenth / 10)
    result = pit(case, nested=10, revenue="Price", tonnes="tonnes")
    assert len(expected) > 1
    assert [row.revenue_factor for row in result.nested] == list(expected.values())
    for row, best in zip(result.nested, map(np.array, expected), strict=True):
        assert np.array_equal(result.blocks.period.between(1, row.pit), best)
        assert (row.value, row.tonnes) == pytest.approx((values_at(blocks, 12) @ best, blocks.tonnes @ best))
        assert "best_case" not in row


@pytest.mark.parametrize("prices", [[12] * 4, [12, 14, 9, 9]])
def test_best_and_worst_cases(prices):
    blocks, case = small_mine(0, (8, 1, 3), changes=PRICED | block_limits(4, 5) | {"parameters.price": prices})
    result = pit(case, nested=10, revenue="price")
    table = blocks.assign(shell=result.blocks.period, bench=-blocks.z, row=blocks.index)
    for row in result.nested:
        for order, npv in ((["shell", "bench", "row"], row.best_case), (["bench", "row"], row.worst_case)):
            dug = table[table.shell.between(1, row.pit)].sort_values(order)[:20]
            period = np.arange(len(dug)) // 5
            assert npv == pytest.approx(values_at(dug, np.array(prices)[period]) @ 1.2**-period)
    assert result.nested[-1].best_case > result.nested[-1].worst_case
    for periods in (2, 5):
        other = pit(case.replace({"parameters.price": 12, "schedule.periods": periods}), nested=10, revenue="price")
        assert ("the periods end before" in (other.to_dict()["warning"] or "")) == (periods == 2)


def test_a_pit_too_small_for_a_minimum_has_no_npv():
    _, case = small_mine(0, (8, 1, 3), changes=PRICED | block_limits(2, 8) | {"capacity.n.minimum": 8})
    result = pit(case, nested=10, revenue="price")
    assert {row.blocks >= 16 for row in result.nested} == {True, False}
    assert all((row.best_case is not None) == (row.blocks >= 16) for row in result.nested)
    assert "an NPV is missing" in result.to_dict()["warning"]
    assert result.figures()["nested"]


def test_formulas_and_the_command(tmp_path):
    case = layered({"parameters.price": 1, "deposit.gain": "price - depth / 100", "deposit.block_size": [5, 1, 5]})
    pit(case.replace(block_limits(5, 9e3))).save(tmp_path / "case", figures=False)
    words = ["pit", str(tmp_path / "case/resolved-case.toml"), "--out", str(tmp_path), "--no-figures"]
    done = CliRunner().invoke(app, [*words, "--nested", "4", "--revenue", "price"])
    assert "worst case" in done.output
    # Each floor lies where the gain is 0, at 100 × the factor, and each bench is two blocks narrower than the last.
    rows = json.loads((tmp_path / "result.json").read_text())["nested"]
    assert [row["blocks"] for row in rows] == [sum(range(100, 100 - 2 * benches, -2)) for benches in (5, 10, 15, 20)]
    assert check(tmp_path).passed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"revenue": "price"}, "revenue: needs nested"),
        ({"tonnes": 2}, "tonnes: only nested pits price them"),
        ({"nested": 3, "revenue": "prize"}, "no value reads a parameter 'prize'.*'price'"),
        ({"nested": 3, "revenue": "cost"}, "loses value as this parameter rises"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        pit(small_mine(0, (6, 1, 2), changes=PRICED)[1], **arguments)

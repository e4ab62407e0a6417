"""A value such as −1e30 bars its block."""

import numpy as np
import pytest
from scipy.optimize import linprog

from pitcontrol import InputError, check, load_case, pit, risk, schedule, solve
from tests.formats.forms import loaded
from tests.formats.tables.test_cell_types import as_csv, bench, values_of
from tests.support import FAULTS, block_case, random_blocks


def best_section(values, barred):
    """The pit of a section [x, z] at 45 degrees with an open border, by a linear program."""
    width, height = values.shape
    place = np.arange(values.size).reshape(values.shape)
    rows = []
    for x, z in np.ndindex(width, height - 1):
        for over in range(max(x - 1, 0), min(x + 2, width)):
            rows.append(np.eye(values.size)[place[x, z]] - np.eye(values.size)[place[over, z + 1]])
    bounds = [(0, 0 if is_barred else 1) for is_barred in barred.ravel()]
    return -linprog(-values.ravel(), rows, np.zeros(len(rows)), bounds=bounds).fun


def barred_mine(changes=None):
    """With one block barred above the richest, and two at the surface."""
    blocks = random_blocks(3, (9, 7, 5), relief=0)
    blocks["value"] += 3
    blocks["ebv"] = blocks.value.mask(blocks.eval("(x == 4 & y == 3 & z == 3) | (x == 1 & y < 2 & z == 4)"), -1e30)
    return block_case(blocks, {"deposit.value": "ebv", "deposit.missing": 0} | (changes or {}))


def test_the_known_file():
    case = load_case(FAULTS / "15-starter-frees-forbidden.toml")
    assert pit(case).objective == pytest.approx(1_737_000)
    assert "bars a block" in case.notes[0]


@pytest.mark.parametrize("bar", [-1e18, -1e20, -1e30, float(np.float32(-1e30)), -1.7e308, -np.inf])
@pytest.mark.parametrize(
    ("name", "formula", "factor"), [("value", "value", 1), ("v", "v * 1e-6", 1e-6), ("ebv", "max(ebv, 2 * ebv) / 2", 0)]
)
def test_the_pit_is_the_best_without_the_barred_blocks(bar, name, formula, factor):
    rng = np.random.default_rng(0)
    values = rng.normal(1, 3, (12, 6))
    barred = rng.random(values.shape) < 0.06
    blocks = {"value": np.zeros((12, 1, 6))} | {name: np.where(barred, bar, values)[:, None]}
    result = pit(
        block_case({**blocks, "value": values[:, None]}).replace(
            {"deposit.blocks": blocks, "deposit.value": formula, "slope.border": "open"}
        )
    )
    worth = values * factor if factor else np.maximum(values, 2 * values) / 2
    assert result.objective == pytest.approx(best_section(worth / (factor or 1), barred) * (factor or 1), rel=1e-9)


def test_barring_by_a_formula_a_cost_or_one_destination(tmp_path):
    text = as_csv(bench(value_mill=[9, -1e30, -1e30], value_dump=[1, 2, -1e30], cost=[1e30, 1, 1]))

    def dug(value):
        return pit(loaded(tmp_path, text, value=value, missing=0)).blocks.period.tolist()

    assert dug("where(x > 20, -1e30, 1)") == [1, 1, 0]
    assert dug("5 - cost") == [0, 1, 1]
    assert values_of(loaded(tmp_path, text, value="max(value_mill, value_dump)"))[:2] == [9, 2]
    places = {"mill": {"value": "value_mill"}, "dump": {"value": "value_dump"}}
    result = pit(loaded(tmp_path, text, value=1).replace({"destination": places}))
    assert (result.objective, result.blocks.destination.tolist()) == (13, ["mill", "dump", ""])


def test_a_barring_value_can_be_declared_missing(tmp_path):
    text = as_csv(bench(ebv=[5, -1e30]))
    assert values_of(loaded(tmp_path, text, value="ebv", missing_codes=[-1e30], missing=2)) == [5, 2]


def test_a_missing_value_is_not_advised_to_be_free(tmp_path):
    text = as_csv(bench(ebv=[5, -99999]))
    with pytest.raises(InputError, match=r"missing = \{ ebv = -1e\+30 \} to bar"):
        loaded(tmp_path, text, value="ebv + 9")
    assert pit(loaded(tmp_path, text, value="ebv + 9", missing={"ebv": -1e30})).blocks.period.tolist() == [1, 0]


@pytest.mark.parametrize("method", ["bridge", "toposort", "greedy", "cone"])
def test_no_schedule_digs_a_barred_block(tmp_path, method):
    case = barred_mine(
        {"schedule": {"periods": 3, "discount_rate": 0.1}, "capacity.t": {"use": "tonnes", "limit": 150}}
    )
    result = schedule(case, method)
    assert result.objective > 0
    assert not result.blocks.query("ebv < -1e20").period.any()
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


@pytest.mark.parametrize("changes", [{}, {"solver.nodes": [6, 9]}, {"deposit.section": {"y": 3}}])
def test_a_profile_stops_above_a_barred_block(tmp_path, changes):
    result = solve(barred_mine(changes))
    along_x = result.profiles[0]
    if result.y is not None:
        along_x = [np.interp(30, result.y, row) for row in along_x]
    assert np.interp(40, result.x, along_x) <= 10 + 1e-6
    assert 0 < result.objective <= result.upper_bound < 1.2 * result.objective
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_a_profile_needs_something_to_dig():
    with pytest.raises(InputError, match="bars the top block of every column"):
        solve(block_case(np.full((5, 1, 3), -1e30)))


def test_barring_outlasts_reblocking():
    blocks = pit(barred_mine({"deposit.reblock": [5, 5, 5]})).blocks
    assert blocks.period.any()
    assert not blocks.query("abs(x - 40) < 5 and abs(y - 30) < 5 and z < 35").period.any()


def test_risk_keeps_to_the_bar():
    uncertainty = {"column": "tonnes", "simulate": {"count": 4, "range": 30, "cv": 0.2}}
    result = risk(barred_mine({"deposit.value": "ebv + tonnes - 7", "uncertainty": uncertainty}))
    assert not result.blocks.query("ebv < -1e20").period.any()
    assert 0 < min(result.scenario_npv) < max(result.scenario_npv) < 1e4


def test_a_block_that_one_scenario_bars_is_not_dug(tmp_path):
    text = as_csv(bench(ebv=[5, 7], s1=[4, 8], s2=[6, -1e30]))
    uncertainty = {"column": "ebv", "scenarios": ["s1", "s2"], "holdout": 0}
    result = risk(loaded(tmp_path, text, value="ebv", missing=0).replace({"uncertainty": uncertainty}))
    assert (result.objective, result.blocks.period.tolist()) == (5, [1, 0])

"""The warnings that the closed border or the model's floor holds a pit back."""

import re

import numpy as np
import pytest

from pitcontrol import Case, load_case, pit, risk, schedule, sweep
from pitcontrol.blocks.pits import pseudoflow
from tests.blocks.twins import all_schedules, full_cones, small_mine
from tests.support import CASES, block_case

BORDER, FLOOR = "closed border holds the pit back", "floor holds the pit back"
TRIMMED = CASES.parent / "tests/faults/04-closed-border-unsaid.toml"


def _warning(result):
    return result.to_dict()["warning"] or ""


def _section(*benches, changes=None):
    """Values by bench, from the top."""
    return block_case(np.array(benches, float)[::-1].T[:, None], changes)


def test_a_trimmed_model_says_what_the_open_border_gives():
    case = load_case(TRIMMED)
    assert pit(case).objective == pytest.approx(2_509_000)
    for result in (pit(case), pit(case, nested=3), schedule(case, "greedy"), pit(case, capacitated=True)):
        assert "2,509,000, and with an open border 4,309,000 (1,800,000 more)" in _warning(result)
    cured = pit(case.replace({"slope.border": "open"}))
    assert cured.objective == pytest.approx(4_309_000)
    assert BORDER not in _warning(cured)


@pytest.mark.parametrize("seed", range(20))
def test_the_border_is_named_exactly_when_enumeration_gains_by_opening_it(seed):
    blocks, case = small_mine(seed, (5, 1, 3), 0, {"slope.border": "closed", "deposit.value": "value - 1.5"})
    pits = all_schedules(full_cones(blocks), 1) == 0
    values = pits @ (blocks.value - 1.5)
    closed = values[~pits[:, blocks.x.isin([0, 4]) & (blocks.z < 2)].any(axis=1)].max()

    result = pit(case)

    assert result.objective == pytest.approx(closed)
    gains = [float(gain) for gain in re.findall(r"\((\S+) more\)", _warning(result))]
    assert gains == pytest.approx([values.max() - closed] * int(values.max() > closed + 1e-9))


def test_an_empty_pit_can_be_held_back_without_touching_the_border():
    result = pit(_section([-1, -1, -1, -1], [-1, -1, -1, -1], [-1, 99, -1, -1]))
    assert (result.objective, BORDER in _warning(result)) == (0, True)


def test_a_top_block_on_the_border_gives_no_warning_and_costs_one_closure(monkeypatch):
    solves, maximise = [], pseudoflow.maximise
    monkeypatch.setattr(pseudoflow, "maximise", lambda *arguments: solves.append(maximise(*arguments)))
    result = pit(_section([5, -1, -1], [-1, 9, -1], [-1, -1, -1]))
    assert (result.objective, _warning(result), len(solves)) == (12, "", 1)


@pytest.mark.parametrize(("limit", "is_named"), [(1, False), (9, True)])
def test_a_schedule_that_cannot_reach_the_border_is_not_warned_of_it(limit, is_named):
    limits = {"schedule.periods": 2, "capacity.n": {"use": 1, "limit": limit}}
    case = _section([-1, -1, 50, 50, 50, -1], [5, -1, -1, -1, -1, -1], changes=limits)
    assert (BORDER in _warning(schedule(case, "milp"))) == is_named


@pytest.mark.parametrize("seed", range(30))
def test_the_floor_is_named_exactly_when_a_deeper_model_gives_more(seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(-1.5, 2, (9, [1, 7][seed % 2], 3))
    values[3:6, :, 0] += 7
    border = {"slope.border": ["open", "closed"][seed % 3 == 0], "slope.benches": 2}
    result = pit(block_case(values, border))
    dug = result.blocks.query("z == 0 and period > 0")
    under = np.minimum(values[..., 0], 0)
    under[dug.x, dug.y] = values[dug.x, dug.y, 0]
    deeper = pit(block_case(np.dstack([under, values]), border))
    assert (FLOOR in _warning(result)) == (deeper.objective > result.objective + 1e-9)


def test_a_pit_whose_tip_only_touches_the_floor_gives_no_warning():
    assert _warning(pit(_section([-2] * 7, [-2, -2, -2, 7, -2, -2, -2]))) == ""
    assert FLOOR in _warning(pit(_section([-2] * 7, [-2, -2, -2, 9, -2, -2, -2])))


def test_each_of_several_mines_is_named():
    deep = np.array([[-2.0] * 7, [-2, -2, -2, 9, -2, -2, -2]])[::-1].T[:, None]
    mines = {"barren": -np.abs(deep), "deep": deep}
    deposits = [{"name": name, "blocks": blocks, "value": "value"} for name, blocks in mines.items()]
    assert _warning(pit(Case(deposit=deposits, slope={"angle": 45}))).startswith("deep: the model's floor")


def test_destinations_behind_the_border_keep_their_best_value():
    destinations = {"dump": {"value": -1}, "plant": {"value": "value", "allowed": "value > 0"}}
    case = _section([0, 0, 0], [30, 0, 0], changes={"deposit.value": None, "destination": destinations})
    assert "with an open border 28 " in _warning(pit(case))


def test_risk_and_sweep_warn_too():
    uncertainty = {"column": "cu", "interval": ["cu", "2 * cu"]}
    assert BORDER in _warning(risk(load_case(TRIMMED, {"uncertainty": uncertainty})))
    warning = _warning(sweep(load_case(TRIMMED), "slope.border", ["open", "closed"], verb="pit"))
    assert f"with slope.border = closed, the {BORDER}" in warning
    assert warning.count(BORDER) == 1

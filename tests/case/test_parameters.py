"""Named numbers, against the same cases with the numbers written out."""

import numpy as np
import pytest
from typer.testing import CliRunner

from pitcontrol import Case, InputError, check, load_case, pit, risk, schedule, solve, sweep
from pitcontrol.case.boundary import contents_of
from pitcontrol.cli.app import app
from tests.blocks.twins import SCHEDULE, small_mine
from tests.support import layered

NUMBERS = {"price": 9, "Cost": 1.5, "wall": 50, "edge": 3}
FORMULAS = {
    "deposit.value": "-{Cost} * tonnes",
    "destination.plant.value": "tonnes * {price} * grade",
    "destination.plant.allowed": "grade > 1 / {price}",
    "destination.dump.value": "0",
    "capacity.mine.use": "tonnes * {Cost}",
    "slope.angle": "{wall} - x",
    "mining.keep_out": "x > {edge}",
    "report.tonnes": "tonnes * {Cost}",
    "report.ore": "grade * {price} > 2",
    "report.grades.metal": "grade * {edge}",
}
TWO_PERIODS = {"schedule": {"periods": 2}}


def twins(formulas, make):
    named = {key: text.format(**{name: name.upper() for name in NUMBERS}) for key, text in formulas.items()}
    written = {key: text.format(**NUMBERS) for key, text in formulas.items()}
    return make(named | {"parameters": NUMBERS}), make(written)


def mine(changes):
    return small_mine(1, (5, 1, 3), changes=changes)[1]


def test_every_formula_of_blocks_reads_them(tmp_path):
    named, written = twins(FORMULAS, lambda changes: mine(SCHEDULE | changes | {"capacity.mine.limit": 12}))
    result = schedule(named, index="grade * price - depth / wall")
    assert result.objective > 0
    assert result.periods == schedule(written, index="grade * 9 - depth / 50").periods
    assert pit(named, nested=3, tonnes="tonnes * cost").nested == pit(written, nested=3, tonnes="tonnes * 1.5").nested
    assert named.notes == written.notes
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_a_formula_deposit_keeps_its_proven_fit():
    formulas = {"deposit.gain": "{price} * exp(-depth / {wall}) - {Cost}", "deposit.ground": "{edge} * sin(x / 99)"}
    named, written = twins(
        formulas | {"slope.angle": "{wall}"}, lambda changes: layered(changes | {"solver.nodes": 31})
    )
    ours, theirs = (contents_of(case).problem.density for case in (named, written))
    assert np.array_equal(ours.coefficients, theirs.coefficients)
    assert ours.error.any() and np.array_equal(ours.error, theirs.error)
    assert solve(named).upper_bound == solve(written).upper_bound


def test_own_pushbacks_read_them():
    named, written = twins({"mining.pushbacks": "1 + (depth > 4 * {edge})"}, lambda changes: mine(SCHEDULE | changes))
    assert np.array_equal(*(contents_of(case).block_problem.mining.pushback for case in (named, written)))


@pytest.mark.parametrize("value", [lambda grade, price: grade * price - 2, lambda grade, price=1: grade * price - 2])
def test_a_function_is_given_them(value, tmp_path):
    blocks, _ = small_mine(1, (5, 1, 3))
    deposit = {"blocks": blocks, "block_size": [10, 10, 10], "value": value}
    result = pit(Case(deposit=deposit, slope={"angle": 45}, parameters={"price": 7}))
    assert result.blocks.block_value.to_numpy() == pytest.approx(blocks.grade * 7 - 2)
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_set_and_sweep_reach_them(tmp_path):
    case = mine({"parameters.Price": 4, "deposit.value": "grade * price - 2"})
    expected = [pit(mine({"deposit.value": f"grade * {price} - 2"})).objective for price in (5, 8)]
    assert [run.objective for run in sweep(case, "parameters.price", [5, 8], verb="pit").runs] == expected
    pit(case).save(tmp_path / "first", figures=False)
    words = ["pit", str(tmp_path / "first/resolved-case.toml"), "--no-figures", "--out", str(tmp_path / "second")]
    assert CliRunner().invoke(app, [*words, "--set", "parameters.PRICE=8"]).exit_code == 0
    assert pit(load_case(tmp_path / "second/resolved-case.toml")).objective == expected[1]


def test_a_parameter_that_nothing_reads_is_not_passed_over():
    case = mine({"parameters.price": 4, "deposit.value": "grade * price - 2"})
    assert "parameters.prise is read by no formula of the case" in case.replace({"parameters.prise": 5}).notes
    with pytest.raises(InputError, match=r"no formula reads.*'price'"):
        sweep(case, "parameters.prise", [5, 8], verb="pit")


def test_risk_reads_numbers_and_lists():
    simulated = {"uncertainty": {"column": "grade", "simulate": {"count": 3, "range": 20, "cv": 0.3}, "effort": 0}}
    named, written = twins({"deposit.value": "grade * {price} - 4"}, lambda own: mine(TWO_PERIODS | simulated | own))
    assert risk(named).objective == risk(written).objective
    assert risk(named.replace({"parameters.price": [80, 90]})).objective > risk(named).objective


def test_an_argument_may_not_read_a_list():
    with pytest.raises(InputError, match=r"index: reads parameters\.a, which is a list"):
        schedule(mine(TWO_PERIODS | {"parameters.a": [1, 2]}), index="a * grade")

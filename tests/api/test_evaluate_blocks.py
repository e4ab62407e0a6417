"""Plans made elsewhere, against sums by hand."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from pitcontrol import InputError, MineLibCase, check, evaluate, schedule
from pitcontrol.cli.app import app
from tests.support import FAULTS, block_case, random_blocks

LIMITED = {"schedule": {"periods": 3, "discount_rate": 0.1}, "capacity.mine": {"use": "tonnes", "limit": 90}}
OPEN = LIMITED | {"slope.border": "open"}
ROUTED = {
    "deposit.value": None,
    "destination.plant.value": "2 * value",
    "destination.dump.value": "-0.1",
    "capacity.plant": {"use": "tonnes", "destination": "plant", "limit": 30},
}
PILED = ROUTED | {"stockpile.low": {"feeds": "plant", "tonnes": "tonnes"}}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def blocks():
    table = random_blocks(3, (6, 2, 4), relief=0)
    return table.assign(id=[f"B{number:03}" for number in range(len(table))])


def test_a_table_is_worth_its_discounted_sum(blocks):
    top = blocks.query("z == 3")
    plan = pd.DataFrame({"ID": top.id, "Period": 1 + top.x // 2}).iloc[::-1]
    plan.to_csv("plan.csv", sep=";", index=False)
    case = block_case(blocks, OPEN)
    for given in (plan, "plan.csv"):
        result = evaluate(case, given)
        assert (result.status, result.violations) == ("feasible", ())
        assert result.objective == pytest.approx((top.value / 1.1 ** (top.x // 2)).sum())
    assert result.upper_bound >= schedule(case, "milp").objective


def test_every_broken_limit_and_early_block_is_named(blocks):
    lower = blocks.query("z == 2 and x == 0")
    plan = {"id": [*blocks.query("z == 3").id, *lower.id], "period": [2] * 6 + [3] * 6 + [1, 1]}
    found = evaluate(block_case(blocks, OPEN | {"capacity.mine.limit": 20}), plan).violations
    assert found[0].endswith(f"2 blocks are dug too early: {', '.join(lower.id)}")
    assert [text.split(":")[0][-8:] for text in found[1:]] == ["period 2", "period 3"]


def test_the_command_exits_1_and_still_writes(blocks):
    blocks.to_csv("b.csv", index=False)
    Path("b.toml").write_text('[deposit]\nfile = "b.csv"\nvalue = "value"\n[slope]\nangle = 45\nborder = "open"')
    Path("plan.csv").write_text("id,period\nB002,1\n")
    run = CliRunner().invoke(app, ["evaluate", "b.toml", "plan.csv", "--out", "out", "--no-figures"])
    record = json.loads(Path("out/result.json").read_text())
    assert (run.exit_code, record["status"]) == (1, "infeasible")
    assert "block B002 is dug before" in run.stdout and "B002" in record["violations"][0]
    assert not check("out").passed
    assert CliRunner().invoke(app, ["evaluate", "b.toml", "out", "--out", "out"]).exit_code == 2


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("id,period\nB003,1\nC1,1\n", "line 3: the id 'C1' is not in the block model"),
        ("id,period\nB003,4\n", "line 2: the period '4' must be from 1 to 3"),
        ("id,period\nB003,1.5\n", "the period '1.5' must"),
        ("id,period\nB003,1\nB007,soon\n", "line 3: the period 'soon' must"),
        ("id,period\nB003,1\nB003,2\n", "differs from that of another row"),
        ("id,year\nB003,1\n", "no header with the columns id and period"),
        ("3,1\n7,1\n", "has no header"),
        ("id,period,destination\nB003,1,plnt\n", "did you mean 'plant'"),
    ],
)
def test_a_faulty_table_is_refused(blocks, text, said):
    Path("plan.csv").write_text(text)
    with pytest.raises(InputError, match=f"plan.csv: .*{said}"):
        evaluate(block_case(blocks, OPEN | ROUTED), "plan.csv")


@pytest.mark.parametrize("changes", [{"schedule.substeps": 2}, ROUTED, PILED, {"mining.pushbacks": 2}])
def test_our_own_plans_come_back_and_are_not_made_worse(blocks, changes):
    case = block_case(blocks, OPEN | changes)
    own = schedule(case, work=0.05)
    own.save("own", figures=False)
    for given in (own, "own", "own/blocks.csv"):
        judged = evaluate(case, given)
        assert (judged.violations, judged.objective) == ((), pytest.approx(own.objective))
    again = schedule(case, start="own", work=1e-6)
    assert again.start_value == pytest.approx(own.objective) and again.objective >= again.start_value - 1e-9


def test_what_a_table_leaves_open_is_chosen_and_said(blocks):
    case = block_case(blocks, OPEN | PILED)
    own = schedule(case, work=0.05).blocks
    assert "low" in set(own.destination)
    for columns, said in ((["id", "period"], "no column 'destination'"), (list(own), "what is reclaimed")):
        judged = evaluate(case, own[columns])
        assert judged.violations == () and said in judged.to_dict()["warning"]


def test_a_good_start_outlives_a_search_too_short_to_find_it():
    case = block_case(random_blocks(1, (14, 14, 6)), OPEN | {"schedule.periods": 8, "capacity.mine.limit": 400})
    good = schedule(case, work=0.5)
    assert schedule(case, work=1e-6).objective < good.objective <= schedule(case, work=1e-6, start=good).objective


def test_a_start_that_breaks_a_rule_is_said_to(blocks):
    case = block_case(blocks, OPEN)
    result = schedule(case, start={"id": blocks.id, "period": np.ones(len(blocks))}, work=0.05)
    assert result.start_value is None and "the start breaks a rule" in result.to_dict()["warning"]
    with pytest.raises(InputError, match="only the methods"):
        schedule(case, "greedy", start=result)


def test_a_split_block_counts_by_its_shares():
    case = MineLibCase(FAULTS / "32-split-block.pcpsp")
    Path("split.sol").write_text("0 0 0 0.99998\n1 0 0 0.5000004\n1 1 0 0.4999996\n")
    result = evaluate(case, "split.sol")
    assert (result.violations, result.objective) == ((), pytest.approx(100 + 100 / 2 - 2 / 2, rel=1e-6))
    assert [row["value"] for row in result.periods[0].destinations.values()] == pytest.approx([150, -1], rel=1e-6)
    result.save("out", figures=False)
    assert check("out").passed
    assert schedule(case, start="split.sol").objective == 100
    Path("split.sol").write_text("0 0 0 1\n1 0 0 0.50001\n1 1 0 0.49999\n")
    assert "over its limit" in evaluate(case, "split.sol").violations[0]


@pytest.mark.parametrize(("kind", "worth"), [("cpit", 820_726_048), ("pcpsp", 885_968_070)])
def test_the_published_schedules_of_marvin(data_file, kind, worth):
    result = evaluate(MineLibCase(data_file(f"marvin.{kind}")), data_file(f"marvin_{kind}.sol"), time_limit=0.5)
    assert (result.violations, result.objective) == ((), pytest.approx(worth, rel=1e-6))
    assert result.upper_bound > worth

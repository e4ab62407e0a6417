"""[report], against sums in pandas, closed forms, and capacities with the same formulas."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from pitcontrol import Case, InputError, check, pit, risk, schedule, solve, sweep
from pitcontrol.case.boundary import contents_of
from pitcontrol.cli.app import app
from pitcontrol.model.continuous.pushbacks import Floors, Pushbacks
from pitcontrol.results.production import production_of_surfaces
from tests.support import L, block_case, floor_depth, layered, random_blocks

REPORT = {"tonnes": "tonnes", "ore": "value > 0", "grades": {"cu": "cu", "au": "au"}}
PERIODS = {
    "slope.border": "open",
    "schedule": {"periods": 3, "discount_rate": 0.1},
    "capacity.mine": {"use": "tonnes", "limit": 150},
}
PLANTS = {"destination": {"mill": {"value": "4 * cu - 2"}, "leach": {"value": "au - 2"}, "dump": {"value": 0}}}
AS_CAPACITIES = {
    "capacity.ore": {"use": "tonnes * (value > 0)", "limit": 1e9},
    "capacity.cu": {"use": "tonnes * (value > 0) * cu", "limit": 1e9},
}


def graded(seed=0, shape=(6, 5, 4), **keys):
    blocks = random_blocks(seed, shape, **keys)
    rng = np.random.default_rng(seed + 100)
    return blocks.assign(cu=rng.uniform(0, 1, len(blocks)), au=rng.uniform(0, 3, len(blocks)))


def reported(blocks, changes=None):
    return block_case(blocks, PERIODS | {"report": REPORT} | (changes or {}))


def assert_as_summed(rows, blocks, by="period", ore="value > 0"):
    assert blocks.query(f"period > 0 and ({ore})")[by].nunique() >= min(len(rows), 2)
    for row in rows:
        dug = blocks.query(f"period > 0 and {by} == {row[by]}")
        milled = dug.query(ore)
        waste = dug.drop(milled.index).tonnes.sum()
        assert (row.tonnes, row.ore, row.waste) == pytest.approx((dug.tonnes.sum(), milled.tonnes.sum(), waste))
        assert row.strip_ratio == (pytest.approx(waste / milled.tonnes.sum()) if len(milled) else None)
        for name in ("cu", "au"):
            known = milled.dropna(subset=name)
            mean = pytest.approx(np.average(known[name], weights=known.tonnes)) if len(known) else None
            assert row.grades[name] == mean


def assert_checks(result, folder):
    result.save(folder, figures=False)
    found = check(folder)
    assert (found.violations, found.mismatches) == ((), ())


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"schedule.substeps": 2},
        {"deposit.section.y": 2, "capacity.mine.limit": 30},
        {"capacity.mine.limit": [150, 0, 150]},
    ],
    ids=["whole", "substeps", "section", "idle"],
)
def test_a_schedule_is_as_pandas_sums_it(changes, tmp_path):
    case = reported(graded(), changes)
    result = schedule(case, "greedy")
    assert_as_summed(result.periods, result.blocks)
    assert result.blocks.equals(schedule(case.replace({"report": None}), "greedy").blocks)
    assert_checks(result, tmp_path)


@pytest.mark.parametrize("keys", [{}, {"nested": 3}, {"capacitated": True}], ids=str)
def test_pits(keys, tmp_path):
    result = pit(reported(graded()), **keys)
    assert_as_summed(result.periods, result.blocks)
    assert_checks(result, tmp_path)


@pytest.mark.parametrize(
    ("ore", "test"),
    [(["mill", "leach"], "destination != 'dump'"), ("mill", "destination == 'mill'"), ("cu > 0.5", "cu > 0.5")],
)
def test_ore_by_destination(ore, test, tmp_path):
    result = schedule(reported(graded(), PLANTS | {"report.ore": ore}), "greedy")
    assert set(result.blocks.destination) == {"", "mill", "leach", "dump"}
    assert_as_summed(result.periods, result.blocks, ore=test)
    assert_checks(result, tmp_path)


def test_pushbacks(tmp_path):
    result = schedule(reported(graded(), {"mining.pushbacks": "where(z >= 2, 2, 5)"}), time_limit=1)
    assert [row.pushback for row in result.pushbacks] == [2, 5]
    assert_as_summed(result.pushbacks, result.blocks, by="pushback")
    assert_checks(result, tmp_path)
    edit(tmp_path, lambda record: record["pushbacks"][1].update(ore=0.5))
    assert check(tmp_path).mismatches[0].startswith("pushbacks[1].ore is saved as 0.5")


def test_risk_reports_the_estimate(tmp_path):
    uncertain = {"deposit.value": "price * value", "uncertainty.price.paths": [[1, 1, 1], [2, 2, 3]]}
    changes = uncertain | {"report.ore": lambda value: value > 0, "capacity.mine.limit": 25}
    result = risk(reported(graded(shape=(6, 1, 3), relief=0), changes))
    assert_as_summed(result.periods, result.blocks)
    assert_checks(result, tmp_path)
    edit(tmp_path, lambda record: record["periods"][0].update(tonnes=1))
    assert not check(tmp_path).passed


def test_several_mines(tmp_path):
    north, south = graded(1), graded(2, (4, 4, 3))
    south.loc[::3, "au"] = np.nan
    mines = {"north": north, "south": south}
    deposits = [{"name": name, "blocks": own, "block_size": [10] * 3, "value": "value"} for name, own in mines.items()]
    report = REPORT | {"tonnes": lambda tonnes: tonnes}
    result = schedule(Case(deposit=deposits, slope={"angle": 45}, report=report).replace(PERIODS), "greedy")
    assert set(result.blocks.query("period > 0").mine) == set(mines)
    assert_as_summed(result.periods, result.blocks)
    assert_checks(result, tmp_path)


def test_each_sub_block_is_tested_and_weighed_under_the_ground(tmp_path):
    whole = graded(relief=0).eval("x = 10 * x + 5\ny = 10 * y + 5\nz = 10 * z + 5").assign(dx=10.0, dy=10.0, dz=10.0)
    west = whole.assign(x=whole.x - 2.5, dx=5.0)
    east = graded(7, relief=0).assign(x=whole.x + 2.5, y=whole.y, z=whole.z, dx=5.0, dy=10.0, dz=10.0)
    ground = np.array([[x, y, 34.0] for x in (-10, 70) for y in (-10, 60)])
    result = schedule(reported(pd.concat([west, east], ignore_index=True), {"deposit.topography": ground}), "greedy")
    blocks = result.blocks
    assert_as_summed(result.periods, blocks.assign(tonnes=blocks.tonnes * np.where(blocks.z == 35, 0.4, 1)))
    assert_checks(result, tmp_path)


def assert_as_used(periods):
    assert sum(row.ore > 1 for row in periods) >= 2
    for row in periods:
        metal = (row.grades["cu"] or 0) * row.ore
        assert (row.tonnes, row.ore, metal) == pytest.approx(tuple(row.use.values()), rel=1e-9, abs=1e-4)


@pytest.mark.parametrize("size", [[20, 25, 20], [7, 10, 6]])
def test_reblocked_figures_are_those_of_capacities(size, tmp_path):
    case = reported(graded(holes=0.1), AS_CAPACITIES | {"deposit.reblock": size, "deposit.value": "value + 1"})
    result = schedule(case, "greedy")
    assert_as_used(result.periods)
    assert_checks(result, tmp_path)


@pytest.mark.parametrize(
    "changes",
    [
        {"schedule.substeps": 2, "deposit.section.y": 2, "capacity.mine.limit": 20, "solver.nodes": 9},
        {"capacity.mine.limit": 40, "deposit.value": "where(x + z == 3, -1e30, value)"},
        {"capacity.mine.limit": 20, "deposit.section.y": 2, "mining": {"keep_out": "x == 0", "sinking": 10}},
    ],
    ids=["section", "barred", "rules"],
)
def test_continuous_figures_are_those_of_capacities(changes, tmp_path):
    result = solve(reported(graded(), AS_CAPACITIES | changes))
    assert_as_used(result.periods)
    assert_checks(result, tmp_path)


def rock_between(top, bottom, power=0):
    """∫ s^power·(L − 2s) ds: the layered pit is L − 2s wide at the depth s."""
    primitive = np.polynomial.Polynomial([0] * power + [L, -2]).integ()
    return primitive(bottom) - primitive(top)


@pytest.mark.parametrize("ore", ["depth > 30", lambda depth: depth > 30], ids=["formula", "function"])
def test_a_deposit_of_formulas_in_closed_form(ore):
    report = {"tonnes": 2.5, "ore": ore, "grades": {"cu": "depth / 100"}}
    limits = {"schedule": {"periods": 4, "discount_rate": 0.1}, "capacity.mine.limit": [9600, 12900, 0, 11100]}
    first, second, idle, last = solve(layered(limits | {"report": report, "solver.nodes": 101})).periods
    assert [floor_depth(volume) for volume in (9600, 22500, 33600)] == pytest.approx([20, 50, 80])
    assert first.tonnes == first.waste == pytest.approx(2.5 * 9600)
    for row in (first, idle):
        assert (row.strip_ratio, row.grades) == (None, {"cu": None})
    # The trapezoid rule is exact for the volumes, which are linear between these nodes, and not for the metal.
    assert (second.ore, second.waste) == pytest.approx((2.5 * rock_between(30, 50), 2.5 * rock_between(20, 30)), 1e-5)
    assert second.strip_ratio == pytest.approx(rock_between(20, 30) / rock_between(30, 50), 1e-5)
    assert last.grades["cu"] == pytest.approx(rock_between(50, 80, 1) / rock_between(50, 80) / 100, 1e-3)


def test_any_nested_surfaces():
    contents = contents_of(layered({"report": {"tonnes": "depth", "ore": 0.25, "grades": {"cu": "x"}}}))
    flat = np.ones((2, contents.problem.mesh.grid.size)) * [[10], [30]]
    floors = Floors(Pushbacks(contents.problem.mesh.ground, flat), levels=np.full((len(flat), 1), np.inf))
    rows = production_of_surfaces(contents, contents.problem, floors)
    assert [row["tonnes"] for row in rows] == pytest.approx([50 * L, 400 * L])
    assert [(row["strip_ratio"], row["grades"]["cu"]) for row in rows] == [pytest.approx((3, L / 2))] * 2


def test_blocks_made_from_formulas(tmp_path):
    report = {"tonnes": 2.5, "ore": "depth > 25", "grades": {"cu": 0.7}}
    result = pit(layered({"report": report, "deposit.block_size": [10, 1, 10]}))
    depths = -result.blocks.query("period > 0").z
    [row] = result.periods
    assert (row.tonnes, row.ore) == pytest.approx((250 * len(depths), 250 * np.clip((depths - 20) / 10, 0, 1).sum()))
    assert row.grades == {"cu": pytest.approx(0.7)}
    assert_checks(result, tmp_path)


def test_without_ore_grades_are_of_all_the_rock():
    result = pit(reported(graded(), {"report.ore": None}))
    dug = result.blocks.query("period > 0")
    [row] = result.periods
    assert (row.ore, row.waste, row.strip_ratio) == (None, None, None)
    assert row.grades["cu"] == pytest.approx(np.average(dug.cu, weights=dug.tonnes))


@pytest.mark.parametrize("au", ["au", lambda au: au], ids=["formula", "function"])
@pytest.mark.parametrize("code", [np.nan, -99, -1e30])
def test_missing_grades_are_left_out_or_filled(code, au, tmp_path):
    blocks = graded()
    blocks.loc[::2, "au"] = code
    case = reported(blocks, {"report.grades.au": au})
    result = schedule(case, "greedy")
    assert ["'au'" in note and "left out of report.grades" in note for note in case.notes] == [True]
    assert result.blocks.equals(schedule(case.replace({"report": None}), "greedy").blocks)
    assert_as_summed(result.periods, result.blocks.replace({"au": {code: np.nan}}))
    assert_checks(result, tmp_path)
    filled = schedule(case.replace({"deposit.missing": {"au": 0}}), "greedy")
    assert_as_summed(filled.periods, result.blocks.replace({"au": {code: 0}}))


def test_a_column_may_be_text_to_the_report_and_numbers_to_the_plan(tmp_path):
    blocks = graded()
    blocks.assign(rock=np.where(blocks.value > 0, "01", "2")).to_csv(tmp_path / "blocks.csv", index=False)
    deposit = {"file": str(tmp_path / "blocks.csv"), "block_size": [10] * 3, "value": "value + 1 / rock"}
    case = Case(deposit=deposit, slope={"angle": 45}, report=REPORT | {"ore": "rock == '01'"})
    result = pit(case)
    assert result.blocks.equals(pit(case.replace({"report": None})).blocks)
    assert_as_summed(result.periods, result.blocks)


def test_arrays_and_functions_are_saved_as_columns(tmp_path):
    blocks = graded()
    grades = {"cu": blocks.cu.to_numpy(), "au": lambda au: au}
    report = {"tonnes": blocks.tonnes, "ore": blocks.value > 0, "grades": grades}
    result = schedule(reported(blocks, {"report": report, "deposit.section.x": 3, "capacity.mine.limit": 30}), "greedy")
    assert_as_summed(result.periods, result.blocks)
    assert_checks(result, tmp_path)


def test_a_kept_run_of_a_sweep_is_not_taken_for_another_report(tmp_path):
    def tonnes_with(density):
        case = layered({"report.tonnes": lambda depth: density + 0 * depth, "deposit.block_size": [20, 1, 20]})
        return sweep(case, "slope.angle", [45], verb="pit", resume=tmp_path).to_dict()["periods"][0]["tonnes"]

    assert tonnes_with(3.0) == pytest.approx(1.5 * tonnes_with(2.0))


def edit(folder, change):
    record = json.loads((folder / "result.json").read_text())
    change(record)
    (folder / "result.json").write_text(json.dumps(record))


@pytest.mark.parametrize("verb", [pit, solve])
def test_check_finds_each_edited_figure(verb, tmp_path):
    result = verb(reported(graded(), {"deposit.section.y": 2, "schedule": None, "capacity": None}))
    [row] = result.periods
    edits = {key: row[key] * 1.0001 for key in ("tonnes", "ore", "waste", "strip_ratio")}
    for key, figure in [*edits.items(), ("ore", None), ("grades", row.grades | {"au": row.grades["au"] * 1.0001})]:
        result.save(tmp_path, figures=False)
        edit(tmp_path, lambda record: record["periods"][0].update({key: figure}))  # noqa: B023
        [mismatch] = check(tmp_path).mismatches
        assert mismatch.startswith(f"periods[0].{key}")


def test_check_wants_null_for_what_is_not_defined(tmp_path):
    assert_checks(pit(reported(graded(), {"report.ore": 0})), tmp_path)
    edit(tmp_path, lambda record: record["periods"][0].update(strip_ratio=0))
    assert check(tmp_path).mismatches == ("periods[0].strip_ratio is saved as 0, but the plan gives None",)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"report.tonnes": "tones"}, "report.tonnes: unknown name 'tones'; did you mean 'tonnes'"),
        ({"report.grades.zn": "zinc"}, "report.grades.zn: unknown name 'zinc'"),
        ({"report.tonnes": "tonnes - 6"}, "report.tonnes: must not be negative, but is -0.* at tonnes = 5"),
        ({"report.tonnes": None}, "report.tonnes: is missing"),
        ({"report.ore": "tonnes"}, "report.ore: is .* give a test"),
        ({"report.ore": []}, "report.ore: must be a formula, or a list"),
        ({"report.ore": ["plant"]}, "report.ore: unknown destination 'plant'; the case has none"),
        (PLANTS | {"report.ore": ["mil"]}, "report.ore: unknown destination 'mil'; did you mean 'mill'"),
        ({"report.grades": ["cu"]}, "report.grades: must be a table"),
        ({"report.grade": {}}, "report.grade: unknown key; did you mean 'grades'"),
        ({"report.tonnes": np.ones(3)}, "report.tonnes: gives 3 values"),
        ({"report.tonnes": "holed"}, "report: 'holed' has 1 missing number.*deposit.missing"),
        ({"report.ore": "holed > 0", "report.grades.h": "holed"}, "report: 'holed' has 1 missing number"),
        ({"report.grades.cu": np.full(len(graded()), -99)}, "report.grades.cu: the array holds a code"),
    ],
)
def test_bad_reports_of_blocks(changes, message):
    blocks = graded()
    with pytest.raises(InputError, match=message):
        reported(blocks.assign(holed=blocks.cu.where(blocks.index != 4)), changes)


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ({"tonnes": "100 - depth"}, "report.tonnes: must not be negative"),
        ({"tonnes": 1, "ore": "depth"}, "report.ore: is .* from 0 to 1"),
        ({"tonnes": 1, "grades": {"cu": "cu"}}, "report.grades.cu: unknown name 'cu'"),
        ({"tonnes": np.ones(3)}, "report.tonnes: arrays are for block models"),
    ],
)
def test_bad_reports_of_formulas(report, message):
    with pytest.raises(InputError, match=message):
        layered({"report": report})


def test_the_terminal_the_page_and_the_spreadsheet(tmp_path):
    blocks = graded().eval("tonnes = 1e7 * tonnes\nvalue = 1e8 * value")
    schedule(reported(blocks, {"report": None, "capacity.mine.limit": 15e8}), "greedy").save(tmp_path, figures=False)
    grades = ", ".join(f'{name} = "cu"' for name in ("cu", "b", "c", "d", "e", "f"))
    keys = ["report.tonnes=tonnes", "report.ore=value > 0", f"report.grades={{{grades}}}"]
    out = tmp_path / "out"
    words = ["schedule", tmp_path / "resolved-case.toml", "--method", "greedy", "--out", out]
    done = CliRunner().invoke(app, [*map(str, words), *(f"--set={key}" for key in keys)], catch_exceptions=False)

    shown = done.stdout[done.stdout.index("Production\n") : done.stdout.index("Value and use")]
    assert max(map(len, done.stdout[: done.stdout.index("\nNPV")].splitlines())) <= 100
    assert "Production, continued" in shown
    total, more = (line.split() for line in shown.splitlines() if "total" in line)
    dug = pd.read_csv(out / "blocks.csv").query("period > 0")
    ore = dug.query("value > 0")
    waste = dug.tonnes.sum() - ore.tonnes.sum()
    npv = (dug.value / 1.1 ** (dug.period - 1)).sum()
    figures = [float(cell.replace(",", "")) for cell in total[1:] + more[1:]]
    assert figures[:3] == pytest.approx([dug.tonnes.sum(), ore.tonnes.sum(), waste])
    assert figures[3] == round(waste / ore.tonnes.sum(), 2) and total[-1] == f"{npv:,.0f}"
    assert f"\nNPV            {npv:,.0f}\n" in done.stdout and f"\ntonnes of ore  {total[2]}\n" in done.stdout
    assert figures[4:].count(round(np.average(ore.cu, weights=ore.tonnes), 4)) == 6

    page = (out / "report.html").read_text("utf-8")
    assert "<h2>Production</h2>" in page and f"<th>{total[2]}</th>" in page
    table = pd.read_csv(out / "periods.csv")
    assert {"tonnes", "waste", "strip_ratio", "grades.cu"} < set(table)
    assert table.ore.tolist() == pytest.approx(ore.groupby("period").tonnes.sum().tolist())

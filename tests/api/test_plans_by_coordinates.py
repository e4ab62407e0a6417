"""A plan by x, y and z is the plan by id, in whatever frame the blocks stand."""

import re

import numpy as np
import pandas as pd
import pytest

from pitcontrol import Case, InputError, MineLibCase, evaluate, schedule, solve
from tests.formats.forms import SIZE, deposit, rotated, sub_blocked
from tests.support import FAULTS, block_case, random_blocks

TABLES = {"slope": {"angle": 45, "border": "open"}, "schedule": {"periods": 3, "discount_rate": 0.1}}


def case_of(blocks, **keys):
    return Case(deposit={"blocks": blocks, "value": "value"} | keys, **TABLES)


def with_periods(blocks):
    return blocks.assign(period=np.random.default_rng(0).integers(0, 4, len(blocks)))


def periods(case, plan):
    return evaluate(case, plan, time_limit=0.01).blocks.period.tolist()


@pytest.mark.parametrize("degrees", [0, 27])
@pytest.mark.parametrize("marks", [{}, {"sep": ";", "decimal": ","}])
def test_a_rounded_export_in_utm(tmp_path, degrees, marks):
    blocks = rotated(deposit(0), degrees)
    whole = with_periods(blocks)
    plan = whole.query("period > 0").sample(frac=1, random_state=0)[["Z", "X", "Y", "period"]].round(1)
    plan.set_axis(["RL", "East (m)", "North (m)", "PERIOD"], axis=1).to_csv(tmp_path / "plan.csv", index=False, **marks)
    assert periods(case_of(blocks), tmp_path / "plan.csv") == whole.period.tolist()


def test_indices_may_be_repeated_or_given_as_the_centres_that_they_stand_for():
    plan = with_periods(random_blocks(0))
    case = block_case(plan.drop(columns="period"), TABLES)
    assert periods(case, plan) == plan.period.tolist()
    in_the_world = evaluate(case, plan.assign(x=10 * plan.x, y=10 * plan.y, z=10 * plan.z), time_limit=0.01)
    assert in_the_world.blocks.period.tolist() == plan.period.tolist()
    assert "read as points in the world" in in_the_world.to_dict()["warning"]


def test_corners_may_be_repeated_or_given_as_centres():
    plan = with_periods(deposit(1))
    corners = plan.assign(X=plan.X - SIZE / 2, Y=plan.Y - SIZE / 2, Z=plan.Z - SIZE / 2)
    case = case_of(corners.drop(columns="period"), corners=True)
    assert periods(case, corners) == periods(case, plan) == plan.period.tolist()


def test_depths_may_be_repeated():
    plan = with_periods(deposit(1)).assign(Z=lambda table: 400 - table.Z)
    assert periods(case_of(plan.drop(columns="period"), z_down=True), plan) == plan.period.tolist()


def test_sub_blocks_may_each_be_listed_or_their_parents():
    parents = deposit(2)
    parts = sub_blocked(parents)

    def by_bench(table):
        return table.assign(period=np.clip(5 - (table.filter(regex="^ZC?$").squeeze() - 300) // SIZE, 1, 3))

    case = case_of(parts)
    assert periods(case, by_bench(parts)) == periods(case, by_bench(parents)) == by_bench(parts).period.tolist()


def test_rows_outside_a_section_are_left_out_and_said():
    plan = deposit(0).assign(period=1)
    result = evaluate(case_of(deposit(0), section={"y": plan.Y[0]}), plan, time_limit=0.01)
    assert result.blocks.period.tolist() == (plan.Y[0] == plan.Y).tolist()
    assert f"left out {(plan.Y[0] != plan.Y).sum()} row(s)" in result.to_dict()["warning"]


def test_several_mines_on_the_same_coordinates():
    plans = {"a": with_periods(deposit(0)), "b": with_periods(deposit(1))}
    mines = [{"name": name, "blocks": own.drop(columns="period"), "value": "value"} for name, own in plans.items()]
    case = Case(deposit=mines, **TABLES)
    plan = pd.concat([own.assign(mine=name) for name, own in plans.items()])
    assert periods(case, plan[::-1]) == plan.period.tolist()
    with pytest.raises(InputError, match="need the column 'mine'"):
        evaluate(case, plan.drop(columns="mine"))


@pytest.mark.parametrize(
    ("point", "said"),
    [
        ("640006.25,8426506.25,406.25", r"line 3: the point \(640006.25, 8426506.25, 406.25\) lies in no block"),
        ("640008,8426507,307", "lines 2, 3: the point .* lies in the same block as another"),
        ("640025,8426506.25,306.25", "line 3: the point .* lies on a face"),
        ("640018.75,,306.25", "line 3: the y '' must be a number"),
    ],
)
def test_a_faulty_point_is_refused(tmp_path, point, said):
    (tmp_path / "plan.csv").write_text(f"x,y,z,period\n640006.25,8426506.25,306.25,1\n{point},1\n0,0,0,0\n")
    with pytest.raises(InputError, match=said):
        evaluate(case_of(deposit(0)), tmp_path / "plan.csv")


def test_a_shifted_grid_is_said():
    plan = deposit(0).assign(period=1, X=lambda table: table.X + 0.4 * SIZE)
    assert "40% of a block off" in evaluate(case_of(deposit(0)), plan, time_limit=0.01).to_dict()["warning"]


def test_blocks_without_a_geometry_need_ids():
    with pytest.raises(InputError, match="give the column 'id'"):
        evaluate(MineLibCase(FAULTS / "32-split-block.pcpsp"), {"x": [0], "y": [0], "z": [0], "period": [1]})


def test_it_starts_a_schedule_and_an_unused_pushback_is_said():
    blocks = rotated(deposit(0), 27)
    result = schedule(case_of(blocks), start=blocks.assign(period=2, pushback=1), work=1e-3)
    assert result.start_value == pytest.approx(blocks.Value.sum() / 1.1)
    assert "set mining.pushbacks" in result.to_dict()["warning"]


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        (lambda plan: plan, None),
        (lambda plan: plan.assign(X=plan.X + 0.04), None),
        (lambda plan: plan.assign(id=plan.id.to_numpy()[::-1]), "the id and the coordinates name different blocks"),
        (lambda plan: plan.assign(X=plan.X + 1e5), "coordinates are left out"),
    ],
)
@pytest.mark.parametrize("separator", [None, ",", ";"])
def test_ids_win_over_coordinates_and_a_difference_is_said(tmp_path, changed, said, separator):
    blocks = deposit(0).assign(id=lambda table: np.arange(len(table)))
    plan = changed(with_periods(blocks))
    plan.to_csv(tmp_path / "plan.csv", sep=separator or ",", index=False)
    result = evaluate(case_of(blocks), tmp_path / "plan.csv" if separator else plan, time_limit=0.01)
    assert result.blocks.period.tolist() == plan.sort_values("id").period.tolist()
    warning = result.to_dict()["warning"] or ""
    assert said in warning if said else "coordinates" not in warning


def test_a_block_without_an_id_is_named_by_its_place_in_the_world():
    blocks = rotated(deposit(0), 27)
    lowest = blocks.nsmallest(1, "Z")
    result = evaluate(case_of(blocks), lowest.assign(period=1), time_limit=0.01)
    named = re.match(r"block \d+ at \((.*?)\) is dug before", result.violations[0])[1]
    assert list(map(float, named.split(","))) == pytest.approx(lowest[["X", "Y", "Z"]].iloc[0].tolist(), abs=0.02)


@pytest.mark.parametrize(("degrees", "label"), [(0, "x"), (27, "grid x")])
def test_figures_of_a_turned_grid_say_that_their_axes_are_its_own(degrees, label):
    case = case_of(rotated(deposit(0), degrees))
    for figure in schedule(case, "greedy").figures()["blocks"], solve(case, time_limit=0.01).figures()["plan"]:
        assert figure.axes[0].get_xlabel() == label

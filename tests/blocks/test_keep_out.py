"""`mining.keep_out` for the block methods, against enumeration."""

import numpy as np
import pandas as pd
import pytest

import pitcontrol
from pitcontrol import Case, InputError, MineLibCase
from pitcontrol.case.boundary import contents_of
from pitcontrol.formats.minelib.writer import instance_files
from tests.blocks.twins import CHOICE, DISCOUNT, all_schedules, block_limits, full_cones, small_mine, transitive
from tests.formats.mines import Mine, saved_case
from tests.support import block_case, layered

RULE = "x == 1 and z == 1"
SHAPE = (3, 1, 3)


def kept_out(case):
    return contents_of(case).block_problem.kept_out


def is_dug(result):
    return result.blocks["period"].to_numpy() > 0


def rich_mine(seed, shape=SHAPE, changes=None):
    """The blocks that are kept out, and those that need them, are worth digging."""
    blocks, case = small_mine(seed, shape, changes={"mining.keep_out": RULE, **(changes or {})})
    blocks["value"] += 3
    is_kept = blocks.eval(RULE).to_numpy()
    is_lost = is_kept | transitive(full_cones(blocks))[:, is_kept].any(axis=1)
    return blocks, case.replace({"deposit.blocks": blocks}), is_lost


def best_by_enumeration(blocks, periods, limit=np.inf):
    steps = all_schedules(full_cones(blocks), periods)
    steps = steps[(steps[:, blocks.eval(RULE)] == periods).all(axis=1)]
    for step in range(periods):
        steps = steps[(steps == step).sum(axis=1) <= limit]
    return (np.append(DISCOUNT[:periods], 0)[steps] @ blocks["value"].to_numpy()).max()


@pytest.mark.parametrize("seed", range(4))
def test_pits_are_the_best_that_keep_out(seed):
    blocks, case, is_lost = rich_mine(seed, (5, 1, 3), block_limits(1, 5))
    best = best_by_enumeration(blocks, 1)
    assert pitcontrol.pit(case.replace({"mining.keep_out": None})).objective > best
    nested = pitcontrol.pit(case, nested=3)
    assert pitcontrol.pit(case).objective == pytest.approx(best) == nested.objective
    assert not is_dug(nested)[is_lost].any()
    assert pitcontrol.pit(case, capacitated=True).objective == pytest.approx(best_by_enumeration(blocks, 1, 5))


@pytest.mark.parametrize(
    "method", ["auto", "dp", "milp", "bridge", "toposort", "greedy", "gittins", "cone", "gershon", "ferland"]
)
def test_every_method_keeps_out(method):
    blocks, case, is_lost = rich_mine(1, changes=block_limits(3, 3))
    best = best_by_enumeration(blocks, 3, 3)
    result = pitcontrol.schedule(case, method)
    assert is_dug(result).any() and not is_dug(result)[is_lost].any()
    assert result.objective <= best + 1e-9 <= result.upper_bound + 2e-9
    assert result.upper_bound < pitcontrol.schedule(case.replace({"mining.keep_out": None}), "milp").objective
    if method in ("auto", "dp", "milp"):
        assert result.objective == pytest.approx(best)


@pytest.mark.parametrize("rules", [{"width": 20}, {"width": 20, "pushbacks": 2}, {"pushbacks": 2, "sinking": 10}])
def test_wide_pushbacks_keep_out(rules):
    _, case, is_lost = rich_mine(2, (6, 4, 3), block_limits(3, 25))
    result = pitcontrol.schedule(case.replace({"mining": {"keep_out": RULE, **rules}}), time_limit=2)
    assert is_dug(result).any() and not is_dug(result)[is_lost].any()


def test_own_pushbacks_may_not_hold_what_is_kept_out():
    _, case, _ = rich_mine(0, changes={"mining.pushbacks": "z > 0"})
    with pytest.raises(InputError, match=r"block 4 of pushback 1 lies in mining\.keep_out"):
        pitcontrol.schedule(case)


def test_values_do_not_change_at_any_destination():
    _, case = small_mine(0, SHAPE, changes=CHOICE)
    kept = case.replace({"mining.keep_out": RULE})
    assert np.array_equal(contents_of(kept).block_problem.layers, contents_of(case).block_problem.layers)
    assert not is_dug(pitcontrol.schedule(kept, "milp"))[kept_out(kept)].any()


def test_risk_keeps_out_and_refuses_a_plan_that_does_not(tmp_path):
    prices = {"price": {"paths": [[1.0, 2.0], [2.0, 1.0], [1.5, 0.5]]}, "holdout": 0}
    _, case, is_lost = rich_mine(1, (5, 1, 3), block_limits(2, 8))
    case = case.replace({"deposit.value": "price * value", "uncertainty": prices})
    result = pitcontrol.risk(case, adaptive=True)
    assert is_dug(result).any() and not is_dug(result)[is_lost].any() and not result.failures
    result.save(tmp_path / "risk", figures=False)
    assert pitcontrol.check(tmp_path / "risk").passed
    for verb in (pitcontrol.schedule, pitcontrol.solve):
        verb(case.replace({"mining.keep_out": None})).save(tmp_path / "free", figures=False)
        with pytest.raises(InputError, match=r"mining\.keep_out"):
            pitcontrol.risk(case, plan=tmp_path / "free")


@pytest.mark.parametrize("form", ["function", "array"])
def test_a_function_or_an_array_is_saved_and_a_breach_is_named(form, tmp_path):
    blocks, case, _ = rich_mine(0)
    given = blocks.eval(RULE).to_numpy() if form == "array" else lambda x, z: x == 1 and z == 1
    result = pitcontrol.pit(case.replace({"mining.keep_out": given}))
    assert result.objective == pytest.approx(best_by_enumeration(blocks, 1))
    result.save(tmp_path, figures=False)
    assert pitcontrol.check(tmp_path).passed
    pd.read_csv(tmp_path / "blocks.csv").assign(period=1).to_csv(tmp_path / "blocks.csv", index=False)
    assert pitcontrol.check(tmp_path).violations == ("1 block(s) of mining.keep_out are dug; the first is block 4",)


def test_minelib_files_bar_the_blocks(tmp_path):
    blocks, case, _ = rich_mine(3, changes=block_limits(3, 3))
    for name, content in instance_files(contents_of(case).block_problem, "mine", "mine").items():
        (tmp_path / name).write_bytes(content)
    again = pitcontrol.schedule(MineLibCase(tmp_path / "mine.cpit"), "milp")
    assert again.objective == pytest.approx(best_by_enumeration(blocks, 3, 3))


def test_several_mines(tmp_path):
    blocks, _, _ = rich_mine(0)
    metres = blocks.assign(x=10.0 * blocks.x, z=10.0 * blocks.z)
    places = {"west": metres, "east": metres.assign(x=metres.x + 1000)}
    deposits = [{"name": n, "blocks": b, "value": "value", "block_size": (10, 10, 10)} for n, b in places.items()]
    case = Case(deposit=deposits, slope={"angle": 45, "border": "open"})
    whole = pitcontrol.pit(block_case(blocks, {"slope.border": "open"})).objective
    by_name = case.replace({"mining.keep_out": "mine == 'east' and x == 1010 and z == 10"})
    assert pitcontrol.pit(by_name).objective == pytest.approx(whole + best_by_enumeration(blocks, 1))
    lease = case.replace({"mining.keep_out.outside": [[-9, -9], [99, -9], [99, 9], [-9, 9]]})
    assert "east: mining.keep_out keeps out every block" in lease.notes
    result = pitcontrol.pit(lease)
    assert result.objective == pytest.approx(whole)
    result.save(tmp_path, figures=False)
    assert pitcontrol.check(tmp_path).passed


def test_a_reblocked_block_is_kept_out_if_any_of_it_is():
    _, case = small_mine(0, (6, 4, 4), changes={"mining.keep_out": "x == 2 and y == 0 and z == 1"})
    problem = contents_of(case.replace({"deposit.reblock": [20, 20, 20]})).block_problem
    assert problem.model.cell[:, problem.kept_out].T.tolist() == [[1, 0, 0]]
    problem = contents_of(case.replace({"deposit.reblock": [15, 40, 5]})).block_problem
    assert sorted(problem.model.cell[:, problem.kept_out].T.tolist()) == [[1, 0, 2], [1, 0, 3]]


def test_a_parent_is_kept_out_with_any_of_its_sub_blocks(tmp_path):
    table = Mine().blocks(split=0.5)
    rule = "u > 36 and u < 39 and w < 20"
    case = saved_case(tmp_path, table[[*"xyzuw", "dx", "dy", "dz", "worth"]]).replace({"mining.keep_out": rule})
    problem = contents_of(case).block_problem
    expected = set(map(tuple, table.query(rule)[[*"ijk"]].to_numpy()))
    assert 0 < len(expected) < 14
    assert set(map(tuple, problem.model.cell[:, problem.kept_out].T)) == expected


def test_formulas_are_read_at_the_centres_of_their_blocks():
    changes = {"deposit.block_size": [20, 1, 10], "deposit.ground": "20 + x / 10"}
    case = layered(changes | {"mining.keep_out": "x > 305 and depth > 98 or depth < 30"})
    problem = contents_of(case).block_problem
    x, z = problem.listing["x"], problem.listing["z"]
    assert np.array_equal(problem.kept_out, (x > 305) & (z < -98) | (z > -30))


def test_the_border_and_the_floor_are_not_blamed():
    x, y, z = np.indices((7, 7, 3)).reshape(3, -1)
    case = block_case(pd.DataFrame({"x": x, "y": y, "z": z, "value": 1.0}))
    warning = pitcontrol.pit(case).to_dict()["warning"]
    assert "border" in warning and "floor" in warning
    assert (
        not pitcontrol.pit(case.replace({"mining.keep_out": "max(abs(x - 3), abs(y - 3)) > 1"}))
        .to_dict()
        .get("warning")
    )


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("village.dxf", r'keep_out: say which side.*inside = "village.dxf"'),
        ({"within": "a.dxf"}, r"mining\.keep_out\.within: unknown key"),
        ({}, r"mining\.keep_out: give inside, outside or both"),
        ({"inside": 3}, r"mining\.keep_out\.inside: must be a file's name"),
        ({"inside": ["a.dxf", "b.dxf"]}, r"mining\.keep_out\.inside: must be one file's name"),
        ({"inside": "absent.dxf"}, r"mining\.keep_out\.inside: 'absent.dxf' was not found"),
        ({"inside": "a.dxf", "margin": -1}, r"mining\.keep_out\.margin: must be"),
        ("est > 3", r"mining\.keep_out: unknown name 'est'"),
        (np.ones(4), r"mining\.keep_out: gives 4 values where 9"),
    ],
)
def test_bad_input(given, said):
    with pytest.raises(InputError, match=said):
        small_mine(0, SHAPE, changes={"mining.keep_out": given})

"""Plans under the mining rules, against enumeration and against rules that share no code with the package."""

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

from pitcontrol import InputError, NoPlanError, check, compare, load_case, pit, risk, schedule
from pitcontrol.blocks.exact.milp import solve_whole
from pitcontrol.case.boundary import contents_of
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import evaluate_blocks
from pitcontrol.pushbacks import design_search, planner
from tests.blocks.twins import all_schedules, full_cones
from tests.pushbacks.deposits import LIMITS, OPEN, in_periods, ore_bodies
from tests.pushbacks.twins import Mine
from tests.support import block_case, interrupted_at, random_blocks

SECONDS = 600  # never reached: small mines end after a count of moves


def _tiny(seed):
    """A section of 6 × 2 blocks, with two pushbacks that part at a wall."""
    blocks = random_blocks(seed, (6, 1, 2), relief=0)
    return blocks.assign(phase=np.where(blocks.x - blocks.z < 2 + seed % 2, 1, 2))


def _best_by_enumeration(blocks, periods, limit, **rules):
    mine = Mine(blocks)
    discount = np.r_[0, 1.25 ** -np.arange(periods)]
    schedules = (all_schedules(full_cones(blocks), periods) + 1) % (periods + 1)
    tonnes = [(schedules == period) @ blocks.tonnes.to_numpy() for period in range(1, periods + 1)]
    schedules = schedules[np.max(tonnes, axis=0) <= limit]
    values = discount[schedules] @ blocks.value.to_numpy()
    return next(values[nth] for nth in np.argsort(-values) if not mine.faults(schedules[nth].tolist(), **rules))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("keys", ["pushbacks", "width", "pushbacks width", "pushbacks width sinking"])
def test_tiny_mines_match_enumeration(seed, method, keys):
    blocks = _tiny(seed)
    mining = {key: {"pushbacks": "phase", "width": 20, "sinking": 10}[key] for key in keys.split()}
    result = schedule(block_case(blocks, OPEN | in_periods(2, 36) | {"mining": mining}), method)
    rules = {"width": mining.get("width"), "sinking": mining.get("sinking")}
    best = _best_by_enumeration(blocks, 2, 36, pushback=blocks.phase if "pushbacks" in mining else None, **rules)
    assert result.objective == pytest.approx(best)
    assert result.status == "optimal"


@pytest.mark.parametrize("seed", range(3))
def test_the_evaluator_agrees_with_plain_rules(seed):
    blocks = _tiny(seed)
    mining = {"pushbacks": "phase", "width": 20, "sinking": 10}
    problem = contents_of(block_case(blocks, OPEN | in_periods(2, 1e9) | {"mining": mining})).block_problem
    mine = Mine(blocks)
    words = {"width": "no square", "bench order": "higher block", "sinking": "lowers"}
    schedules = list(mine.schedules(2))
    seen = set()
    for place in np.random.default_rng(seed).choice(len(schedules), 300):
        period = schedules[place]
        said = " ".join(evaluate_blocks(problem, np.where(period, period - 1, 2)[problem.rows]).violations)
        faults = mine.faults(period, blocks.phase, width=20, sinking=10)
        assert {rule for rule, word in words.items() if word in said} == faults
        seen |= faults
    assert seen == set(words)


@pytest.mark.parametrize(("seed", "limits"), list(enumerate(LIMITS)))
@pytest.mark.parametrize("pushbacks", [3, None])
def test_plans_keep_to_every_rule(seed, limits, pushbacks, tmp_path, monkeypatch):
    monkeypatch.setattr(design_search, "_MOVES_PER_BLOCK", 4)
    size = [(10, 10, 10), (10, 15, 10), (12, 8, 6)][seed % 3]
    blocks = ore_bodies(seed, (8, 7, 3) if seed < 2 else (13, 11, 4), holes=0.05 * (seed % 2))
    is_open = seed != 2
    sinking = 2 * size[2] if pushbacks or seed % 2 else None
    changes = OPEN | in_periods(4, 500) | LIMITS[limits] | {"slope.border": "open" if is_open else "closed"}
    case = block_case(blocks, changes | {"mining": {"width": 20, "pushbacks": pushbacks, "sinking": sinking}}, size)
    result = schedule(case, time_limit=SECONDS)
    table = result.blocks
    mine = Mine(blocks, size, is_open=is_open)
    assert mine.faults(table.period, table.pushback if pushbacks else None, 20, sinking) == set()
    assert 0.5 * result.upper_bound < result.objective <= result.upper_bound
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_separate_pits_do_not_wait_for_each_other():
    """The second pushback is a rich pit of its own, so it goes first."""
    blocks = random_blocks(0, (40, 1, 30), relief=0).assign(tonnes=1.0)
    cone = (29 - blocks.z) + np.minimum(abs(blocks.x - 8), abs(blocks.x - 30)) <= 4
    blocks = blocks.assign(phase=cone * np.where(blocks.x < 20, 1, 2), value=np.where(blocks.x < 20, 1.0, 3.0))
    result = schedule(block_case(blocks, OPEN | in_periods(50, 25) | {"mining.pushbacks": "phase"}), time_limit=SECONDS)
    assert result.objective == pytest.approx(75 + 25 / 1.25)
    assert [(row.first_period, row.last_period, row.blocks) for row in result.pushbacks] == [(2, 2, 25), (1, 1, 25)]


@pytest.mark.parametrize("seed", range(3))
def test_a_pit_with_a_wide_floor_matches_enumeration(seed, tmp_path):
    blocks = random_blocks(seed, (8, 1, 3), relief=0)
    result = pit(block_case(blocks, OPEN | {"mining.width": 30}))
    assert result.objective == pytest.approx(_best_by_enumeration(blocks, 1, np.inf, width=30))
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_a_larger_pit_has_a_wide_floor_and_says_its_cost():
    blocks = ore_bodies(0, (26, 20, 5))
    free = pit(block_case(blocks, OPEN))
    result = pit(block_case(blocks, OPEN | {"mining": {"width": 40, "pushbacks": 3}}))
    assert Mine(blocks).faults(result.blocks.period, width=40) == set()
    assert 0.9 * free.objective < result.objective < free.objective == pytest.approx(result.upper_bound)
    record = result.to_dict()
    assert record["cost_of_rules"]["at_most"] == pytest.approx(free.objective - result.objective)
    assert "mining.pushbacks is left out" in record["warning"]


def test_narrow_blocks_of_ones_own_pushbacks_are_counted_and_excused():
    blocks = random_blocks(0, (30, 1, 12), relief=0).assign(value=1.0, tonnes=1.0)
    to_the_axis = (11 - blocks.z) + abs(blocks.x - 15)
    blocks = blocks.assign(phase=np.select([to_the_axis <= 5, to_the_axis <= 9], [10, 20], 0))
    mine = Mine(blocks)
    own = dict(zip(mine.cells, blocks.phase, strict=True))
    narrow = {cell for phase in (10, 20) for cell in mine.narrow({cell for cell in own if own[cell] == phase}, 30)}
    case = block_case(blocks, OPEN | in_periods(8, 16) | {"mining": {"pushbacks": "phase", "width": 30}})
    result = schedule(case, time_limit=SECONDS)
    assert f"{len(narrow)} block(s) of your pushbacks lie in no square" in result.to_dict()["warning"]
    assert (result.blocks.pushback == blocks.phase).all()
    assert ((result.blocks.period > 0) == (blocks.phase > 0)).all()
    assert mine.faults(result.blocks.period, blocks.phase, 30, excused=narrow) == set()


def test_the_folder_holds_the_pushbacks_and_check_reads_them(tmp_path):
    case = block_case(ore_bodies(1, (13, 11, 4)), OPEN | in_periods(4, 500) | {"mining": {"width": 20, "pushbacks": 2}})
    result = schedule(case, time_limit=SECONDS)
    result.save(tmp_path)
    names = {"pushbacks.png", "benches.png", "pushbacks_3d.png", "pushbacks_by_period.png", "surfaces/pushback_02.dxf"}
    assert all((tmp_path / name).is_file() for name in names)
    assert "includes what they cost" in (tmp_path / "report.html").read_text("utf-8")
    table = pd.read_csv(tmp_path / "blocks.csv")
    benches = pd.read_csv(tmp_path / "benches.csv")
    dug = table[table.period > 0].groupby(["pushback", "period"]).tonnes.sum()
    assert benches.groupby(["pushback", "period"])["use.mine"].sum().to_dict() == pytest.approx(dug.to_dict())

    table.assign(pushback=(3 - table.pushback) % 3).to_csv(tmp_path / "blocks.csv", index=False)
    assert "lies under block" in check(tmp_path).violations[0]


@pytest.mark.parametrize(
    ("mining", "fault"),
    [
        ({"width": 70}, "wider than the model"),
        ({"pushbacks": "3 - phase"}, "not nested"),
        ({"pushbacks": "phase / 2"}, "give 1, 2"),
        ({"pushbacks": "0 * phase"}, "gives 0 pushbacks"),
        ({"pushbacks": 2.5}, "whole number"),
        ({"pushbacks": "99"}, "whole number"),
        ({"pushbacks": 2, "sinking": 5}, "less than a bench"),
    ],
)
def test_bad_rules_are_refused(mining, fault):
    with pytest.raises(InputError, match=fault):
        schedule(block_case(_tiny(0), OPEN | in_periods(2, 36) | {"mining": mining}))


@pytest.mark.parametrize("pushbacks", ["phase", 2])
def test_limits_that_the_rules_make_impossible(pushbacks):
    """A period must dig two blocks, but a floor takes three."""
    changes = in_periods(2, 2) | {"capacity.mine": {"use": 1, "minimum": 2, "limit": 2}, "slope.border": "closed"}
    blocks = _tiny(0).assign(phase=lambda table: table.z)
    with pytest.raises(NoPlanError, match=r"rules of \[mining\]"):
        schedule(block_case(blocks, changes | {"mining": {"pushbacks": pushbacks, "width": 30}}))


@pytest.mark.parametrize("mining", [{"width": 20}, {"pushbacks": 2}], ids=str)
def test_no_method_ignores_a_rule(mining, tmp_path):
    case = block_case(_tiny(0), OPEN | in_periods(2, 36) | {"mining": mining})
    for method in ("bridge", "toposort", "greedy", "gittins", "cone", "gershon", "ferland"):
        with pytest.raises(InputError, match="use method 'auto'"):
            schedule(case, method)
    with pytest.raises(InputError, match="use method 'auto'"):
        schedule(case, index="value")
    with pytest.raises(InputError, match="use the command schedule"):
        risk(case.replace({"uncertainty.price.paths": [[1, 1], [2, 2]], "deposit.value": "price * value"}))
    with pytest.raises(InputError, match="MineLib file cannot hold"):
        schedule(case).save(tmp_path, minelib=True)


def _deep_ore():
    """Too large for the binary program to follow by itself, and with its value at the bottom."""
    blocks = random_blocks(0, (20, 18, 6), relief=0).assign(tonnes=1.0)
    nearness = np.exp(-((blocks.x - 9.5) ** 2 + (blocks.y - 8.5) ** 2) / 14 - (blocks.z - 2) ** 2 / 5)
    return blocks.assign(value=np.maximum(12 * nearness - 3, 0) - 1)


def test_a_width_alone_does_as_well_as_one_pushback_when_time_is_short():
    case = block_case(_deep_ore(), OPEN | in_periods(2, 85) | {"mining.width": 30})
    stricter = schedule(case.replace({"mining.pushbacks": 1}), time_limit=SECONDS)
    assert schedule(case, time_limit=SECONDS).objective >= 0.97 * stricter.objective > 0


def test_the_binary_program_starts_from_a_plan_that_keeps_the_width(monkeypatch):
    blocks = _deep_ore()
    case = block_case(blocks, OPEN | in_periods(1, 170) | {"mining.width": 30})
    searched = schedule(case, time_limit=SECONDS)
    too_short = 0.5  # to find a plan
    monkeypatch.setattr(
        planner, "solve_whole", lambda problem, start, *_: solve_whole(problem, start, Monitor(too_short))
    )
    for result in (schedule(case, "milp", time_limit=SECONDS), pit(case, capacitated=True, time_limit=SECONDS)):
        assert result.method == "milp" and result.objective > 0.8 * searched.objective > 0
        assert Mine(blocks).narrow({*map(tuple, blocks[result.blocks.period > 0][["x", "y", "z"]].values)}, 30) == set()


def test_a_partly_dug_bench_is_one_face_and_leaves_no_skins():
    """The richest rock is in the middle of a square bench. A tiny mine's binary program would dig it in rings."""
    blocks = random_blocks(0, (12, 12, 1), relief=0).assign(tonnes=1.0)
    blocks = blocks.assign(value=20 - np.hypot(blocks.x - 5.5, blocks.y - 5.5))
    mining = {"mining": {"width": 30, "pushbacks": "1 + 0 * x"}}
    period = schedule(block_case(blocks, OPEN | in_periods(20, 17) | mining)).blocks.period.to_numpy().reshape(12, 12)
    assert period.min() == 1
    for end in range(1, period.max()):
        assert ndimage.label(period <= end)[1] == 1 and ndimage.label(period > end)[1] <= 2


def test_compare_runs_the_search():
    case = block_case(_tiny(0), OPEN | in_periods(2, 36) | {"mining": {"width": 20, "pushbacks": "phase"}})
    schedules = compare(case).schedules
    assert schedules["auto"].objective == pytest.approx(schedules["milp"].objective)


def test_an_interrupted_pit_leaves_the_earlier_result(tmp_path):
    ore_bodies(0, (40, 40, 8)).to_csv(tmp_path / "blocks.txt", index=False)
    deposit = 'file = "blocks.txt"\nblock_size = [10, 10, 10]\nvalue = "value + 2"'
    case = tmp_path / "case.toml"
    case.write_text(f"[deposit]\n{deposit}\n[slope]\nangle = 45\n")
    pit(load_case(case)).save(tmp_path / "out", figures=False)
    earlier = (tmp_path / "out/result.json").read_bytes()
    status, _ = interrupted_at("best so far", "pit", case, "--set", "mining.width=50", "--out", tmp_path / "out")
    assert status == 130 and (tmp_path / "out/result.json").read_bytes() == earlier

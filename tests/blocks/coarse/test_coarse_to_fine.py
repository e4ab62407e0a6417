import numpy as np
import pytest

import pitcontrol
from pitcontrol.blocks.bounds import linear_relaxation
from pitcontrol.blocks.coarse import merging
from pitcontrol.blocks.coarse.merging import Merged
from pitcontrol.blocks.pits.nested_pits import NestedPits, final_pit
from pitcontrol.case.boundary import contents_of
from pitcontrol.core.monitor import Monitor

SLOPE = {"angle": 45, "benches": 4, "border": "open"}


def problem_of(values):
    deposit = {"blocks": values, "block_size": [1, 1, 1], "value": "value"}
    return contents_of(pitcontrol.Case(deposit=deposit, slope=SLOPE)).block_problem


def ore_body(has_cut_off=False):
    """Both limits bind."""
    x, y, z = np.indices((20, 20, 8))
    noise = np.random.default_rng(0).lognormal(0, 0.2, x.shape)
    grade = 12 * np.exp(-((x - 9) ** 2 + (y - 10) ** 2) / 30 - (z - 3) ** 2 / 8) * noise
    tables = {
        "deposit": {"blocks": grade, "block_size": [1, 1, 1], "value": "max(value - 2, 0) - 1"},
        "capacity": {"mine": {"use": "1", "limit": 162}, "plant": {"use": "value > 2", "limit": 90}},
    }
    if has_cut_off:
        del tables["deposit"]["value"]
        tables["destination"] = {"plant": {"value": "value - 3"}, "dump": {"value": "-1"}}
        tables["capacity"]["plant"] = {"use": "1", "limit": 60, "destination": "plant"}
    return pitcontrol.Case(slope=SLOPE, schedule={"periods": 5, "discount_rate": 0.15}, **tables)


@pytest.fixture
def merges_by_two(monkeypatch):
    monkeypatch.setattr(merging, "_FEWEST_BLOCKS", 600)
    monkeypatch.setattr(merging, "_MERGED_BLOCKS", 500)


@pytest.mark.usefixtures("merges_by_two")
def test_merging_a_split_model_gives_the_model_back():
    values = np.random.default_rng(1).normal(size=(9, 8, 5))
    whole = problem_of(values)
    split = problem_of(np.kron(values, np.ones((2, 2, 2))) / 8)
    merged = Merged.of(split, split.best_destination[None]).problem
    merged_order, whole_order = merged.value.argsort(), whole.value.argsort()
    assert merged.value[merged_order] == pytest.approx(whole.value[whole_order])
    cones = merged.graph.cone_sums(merged.value[None])[0]
    assert cones[merged_order] == pytest.approx(whole.graph.cone_sums(whole.value[None])[0, whole_order])


@pytest.mark.usefixtures("merges_by_two")
def test_steps_keep_to_precedence_on_the_way_up_and_down():
    fine = contents_of(ore_body()).block_problem
    merged = Merged.of(fine, fine.best_destination[None])
    coarse_step = merged.steps_from(np.random.default_rng(2).integers(0, 3, fine.size) + fine.model.bench // 2)
    block, needed = merged.problem.graph.pairs
    assert (coarse_step[block] >= coarse_step[needed]).all()
    expected_step = merged.expected_step(fine.graph, coarse_step)
    block, needed = fine.graph.pairs
    assert (expected_step[block] >= expected_step[needed]).all()
    assert np.abs(expected_step - coarse_step[merged.merged_of]).mean() < 0.5


@pytest.mark.usefixtures("merges_by_two")
@pytest.mark.parametrize("has_cut_off", [False, True])
def test_the_bound_at_merged_blocks_prices_is_just_over_the_linear_relaxation(monkeypatch, has_cut_off):
    problem = contents_of(ore_body(has_cut_off)).block_problem
    exact = linear_relaxation.relax(problem, Monitor()).bound
    monkeypatch.setattr(linear_relaxation, "ends_in_time", lambda *_: False)
    assert exact * (1 + 1e-5) < linear_relaxation.relax(problem, Monitor()).bound < exact * 1.02  # of 400 merged blocks


def test_a_search_through_merged_blocks_is_as_good_and_repeats(request):
    plain = pitcontrol.schedule(ore_body(), work=0.6)
    request.getfixturevalue("merges_by_two")
    said = []
    first = pitcontrol.schedule(ore_body(), work=0.6, progress=said.append)
    assert any(line.startswith("searching among") for line in said)
    assert first.objective == pytest.approx(plain.objective, rel=0.01)
    assert pitcontrol.schedule(ore_body(), work=0.6).objective == first.objective


def test_a_large_mine_with_a_stockpile_goes_through_merged_blocks(request, monkeypatch):
    case = ore_body(has_cut_off=True).replace({"stockpile.low": {"feeds": "plant", "tonnes": 1, "rehandle": 0.1}})
    plain = pitcontrol.schedule(case, work=1)
    request.getfixturevalue("merges_by_two")
    monkeypatch.setattr(linear_relaxation, "ends_in_time", lambda *_: False)
    said = []
    merged = pitcontrol.schedule(case, work=1, progress=said.append)
    assert any(line.startswith("searching among") for line in said)
    assert merged.objective == pytest.approx(plain.objective, rel=0.01)
    assert plain.upper_bound * (1 - 1e-3) < merged.upper_bound < plain.upper_bound * 1.03


def test_nested_pits_that_were_cut_short_still_bound_every_pit():
    problem = contents_of(ore_body()).block_problem
    pit = np.flatnonzero(final_pit(problem))
    weights = np.linspace(0, len(pit), 12)
    complete, partial = (NestedPits(problem.graph, problem.value, problem.use[0], pit) for _ in range(2))
    exact = np.array([complete.most_within(weight) for weight in weights])
    excesses = []
    for shells in (1, 3, 8):
        partial.split_into(shells)
        excesses.append([partial.most_without_splitting(weight) for weight in weights] - exact)
    assert np.min(excesses) > -1e-6
    assert np.sum(excesses[2]) < np.sum(excesses[1]) < np.sum(excesses[0])

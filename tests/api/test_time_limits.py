"""With no time at all, every verb still ends in a plan that passes, and says what it left undone."""

import pytest

import pitcontrol
from pitcontrol import InputError, NoPlanError
from tests.blocks.twins import SCHEDULE, small_mine
from tests.support import layered

NO_TIME = 1e-9
MINE = small_mine(3, (6, 1, 3), 0, SCHEDULE | {"capacity.blocks": {"use": 1, "limit": 3}})[1]
SECTION = layered({"solver.nodes": 41, "capacity.mine.limit": 1e4})


@pytest.mark.parametrize("method", ["dp", "cone", "gershon", "ferland"])
def test_a_method_without_a_plan_until_its_end_gives_way_to_greedy(method):
    hurried = pitcontrol.schedule(MINE, method, time_limit=NO_TIME)
    assert (hurried.method, hurried.status) == ("greedy", "time_limit")
    assert hurried.objective == pitcontrol.schedule(MINE, "greedy").objective
    assert f"'{method}' did not end in time" in hurried.to_dict()["warning"]
    assert pitcontrol.schedule(MINE, method, time_limit=600).objective == pitcontrol.schedule(MINE, method).objective


def test_nested_pits_are_fewer_but_end_at_the_final_pit():
    hurried = pitcontrol.pit(MINE, nested=4, time_limit=NO_TIME)
    assert (hurried.status, len(hurried.nested)) == ("time_limit", 1)
    assert hurried.objective == pytest.approx(pitcontrol.pit(MINE).objective)


def test_a_fine_grid_gives_way_to_the_default_one():
    hurried = pitcontrol.solve(SECTION.replace({"solver.grid.depth_steps": 40}), "hjb", time_limit=NO_TIME)
    assert hurried.status == "time_limit"
    assert hurried.objective == pitcontrol.solve(SECTION, "hjb").objective


def test_the_argument_of_solve_comes_before_the_cases_own(tmp_path):
    hurried = SECTION.replace({"solver.time_limit": NO_TIME})
    assert pitcontrol.solve(hurried, time_limit=600).status == "optimal"
    result = pitcontrol.solve(SECTION, time_limit=NO_TIME)
    assert result.status == "time_limit"
    result.save(tmp_path / "hurried", figures=False)
    assert pitcontrol.check(tmp_path / "hurried", time_limit=600).passed


def test_a_sweep_keeps_its_first_run_and_names_the_limit_for_the_rest():
    first, second = pitcontrol.sweep(SECTION, "slope.angle", [40, 50], time_limit=NO_TIME).runs
    assert first["objective"] > 0
    assert "time limit" in second["failure"]


def test_a_comparison_keeps_its_first_method():
    comparison = pitcontrol.compare(SECTION, time_limit=NO_TIME)
    assert len(comparison.results) == 1
    assert "raise the time limit" in comparison.failures["greedy"]


def test_revenue_factors_are_all_or_nothing():
    priced = MINE.replace({"parameters.price": 9, "deposit.value": "price * grade - 3"})
    with pytest.raises(NoPlanError, match="raise the time limit"):
        pitcontrol.pit(priced, nested=3, revenue="price", time_limit=NO_TIME)


@pytest.mark.parametrize("verb", ["solve", "compare", "pit", "schedule", "check"])
@pytest.mark.parametrize("seconds", [0, float("nan"), "5"])
def test_a_limit_must_be_a_number_above_zero(verb, seconds):
    with pytest.raises(InputError, match="time limit: must be above 0"):
        getattr(pitcontrol, verb)("folder" if verb == "check" else MINE, time_limit=seconds)

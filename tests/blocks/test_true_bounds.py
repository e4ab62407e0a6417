"""No bound falls under a feasible plan, and no plan is wrongly called optimal, whatever the sizes of the numbers."""

from itertools import product

import pytest

from pitcontrol import NoPlanError, load_case, schedule
from pitcontrol.blocks import starts
from tests.blocks.awkward import LIMITS, OPTIMAL, SEEDS, VALUES, awkward_mine, gapped_case
from tests.support import FAULTS


@pytest.mark.parametrize(("value_kind", "limit_kind"), list(product(VALUES, LIMITS)))
@pytest.mark.parametrize("seed", SEEDS)
def test_schedules_and_their_bounds_against_enumeration(seed, value_kind, limit_kind):
    own_seed = [seed, VALUES.index(value_kind), LIMITS.index(limit_kind)]
    mine = awkward_mine(own_seed, value_kind, limit_kind, has_choice=seed % 2 == 1)
    if not len(mine.worth):
        with pytest.raises(NoPlanError, match="cannot be met"):
            schedule(mine.case, "milp")
        return
    best = mine.npv.max()
    rounding = mine.rounding(mine.npv.argmax())

    result = schedule(mine.case, "milp")

    assert min(result.upper_bound, *result.bounds.values()) >= best - rounding
    assert result.objective <= best + rounding
    if result.status == "optimal":
        assert result.objective >= best - OPTIMAL * abs(best) - rounding
    else:
        assert value_kind in ("prize", "residue")
        assert "differ too widely" in result.to_dict()["warning"]


def test_waste_worth_a_rounding_residue():
    result = schedule(load_case(FAULTS / "31-rounding-residue.toml"), "milp")
    assert (round(result.objective), result.status) == (3_141_322, "optimal")


def test_a_bound_under_its_plan_is_withheld_and_never_raised(monkeypatch):
    monkeypatch.setattr(starts, "upper_bounds", lambda problem: {"wrong": 1e-3})
    record = schedule(gapped_case(), "greedy").to_dict()
    assert (record["upper_bound"], record["gap"], record["status"], record["bounds"]) == (None, None, "feasible", {})
    assert "no upper bound is given" in record["warning"]

"""No bound on a criterion falls under a feasible plan, whatever the sizes of the numbers."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from pitcontrol import NoPlanError, risk
from pitcontrol.blocks.exact import milp
from pitcontrol.uncertainty import exact_plan, planning, polishing
from tests.blocks.awkward import OPTIMAL, ROUNDING, SEEDS, VALUES, awkward_mine


@pytest.mark.parametrize(("value_kind", "criterion"), list(product(VALUES, ["expected", "worst", "cvar", "chance"])))
@pytest.mark.parametrize("seed", SEEDS)
def test_risk_and_its_bounds_against_enumeration(seed, value_kind, criterion, monkeypatch):
    keys = {"column": "value", "scenarios": "value_*", "holdout": 0, "effort": 0.01, "criterion": criterion}
    keys |= {"alpha": 0.5, "threshold": 0, "probability": 0.5}
    own_seed = [seed, VALUES.index(value_kind), len(criterion)]
    mine = awkward_mine(own_seed, value_kind, ["one", "blend", "minimum"][seed // 2 % 3], uncertainty=keys)
    ordered = np.sort(mine.npv)
    scores = {
        "expected": ordered.mean(axis=1),
        "worst": ordered[:, 0],
        "cvar": ordered[:, :2].mean(axis=1),
        "chance": np.where(ordered[:, 2] > 0, ordered.mean(axis=1), -np.inf),
    }[criterion]
    is_exact = seed % 2 == 0
    if not is_exact:
        monkeypatch.setattr(planning, "_SMALL_PROGRAM", 0)
        monkeypatch.setattr(polishing, "_NEIGHBOURHOODS", 4)
    try:
        result = risk(mine.case)
    except NoPlanError as error:
        result = str(error)
    if isinstance(result, str):
        assert "cannot be met" not in result or scores.max(initial=-np.inf) == -np.inf
        return
    best = scores.max()
    rounding = mine.rounding(scores.argmax())

    assert result.upper_bound >= best - rounding
    assert (
        result.strategies[-1]["upper_bound"] >= mine.npv.max(axis=0).mean() - ROUNDING * np.abs(mine.npv.max(0)).sum()
    )
    if result.status == "optimal" or (is_exact and value_kind in ("ordinary", "tiny")):
        assert result.objective >= best - OPTIMAL * abs(best) - rounding


def test_a_risk_bound_under_its_plan_is_withheld_too(monkeypatch):
    def understated(*arguments, **options):
        return replace(milp.solve_milp(*arguments, **options), bound=-1.0)

    monkeypatch.setattr(exact_plan, "solve_milp", understated)
    keys = {"column": "value", "scenarios": "value_*", "holdout": 0, "effort": 0.01}
    record = risk(awkward_mine(3, "ordinary", "one", uncertainty=keys).case).to_dict()
    assert (record["upper_bound"], record["status"]) == (None, "feasible")
    assert record["strategies"][-1]["upper_bound"] is None
    assert "no upper bound is given" in record["warning"]

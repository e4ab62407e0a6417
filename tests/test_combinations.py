"""Each method on each kind of deposit, slope and limit: it passes `check`, or says which method to use.

Shooting must converge on final pits. Those and a seeded sample run by default, and all of them with
PITCONTROL_ALL_COMBINATIONS=1.
"""

import os
import re
from itertools import product

import numpy as np
import pytest

from pitcontrol import Case, InputError, NoPlanError, check, pit, schedule, solve
from tests.support import random_blocks

GAIN = "6 * exp(-((x - 40)**2 + (depth - 22)**2) / 400) - 1"


def _blocks(shape, **keys):
    return {"blocks": random_blocks(1, shape, **keys), "block_size": [10, 10, 10], "value": "value"}


DEPOSITS = {
    "formula section": {"x": [0, 80], "max_depth": 40, "gain": GAIN, "ground": "3 * sin(x / 9)"},
    "layered section": {"x": [0, 80], "max_depth": 40, "gain": "6 - depth / 4"},
    "formula plan": {"x": [0, 80], "y": [0, 50], "max_depth": 40, "gain": GAIN},
    "block section": _blocks((9, 1, 4), relief=1),
    "blocks": _blocks((6, 6, 4), relief=1, holes=0.05),
    "no ore": _blocks((6, 5, 3), relief=0) | {"value": "-tonnes"},
    "no value": _blocks((7, 1, 3), relief=0) | {"value": 0},
    "one column": _blocks((1, 1, 4), relief=0),
    "two columns": _blocks((2, 1, 3), relief=0),
    "one bench": _blocks((6, 5, 1), relief=0),
    "one block": _blocks((1, 1, 1), relief=0),
}
SLOPES = {"45": 45, "by depth": "55 - depth / 2", "by azimuth": [[0, 40], [90, 55], [200, 45]]}
_THREE = {"periods": 3, "discount_rate": 0.1}
LIMITS = {
    "none": lambda volume: {},
    "one limit": lambda volume: {"capacity": {"v": {"limit": volume}}},
    "two limits": lambda volume: {
        "schedule": _THREE,
        "capacity": {"v": {"limit": volume}, "w": {"use": "depth", "limit": [60, 99, 99]}},
    },
    "minimum": lambda volume: {"schedule": _THREE, "capacity": {"v": {"limit": volume, "minimum": volume / 4}}},
    "blend": lambda volume: {
        "schedule": _THREE,
        "capacity": {"v": {"limit": volume}, "b": {"use": "depth - 14", "limit": 0}},
    },
    "substeps": lambda volume: {
        "schedule": {"discount_factors": [1, 0.5], "substeps": 2},
        "capacity": {"v": {"limit": 2 * volume}},
    },
    "zero capacity": lambda volume: {"schedule": _THREE, "capacity": {"v": {"limit": 0}}},
    "zero discount": lambda volume: {"schedule": {"periods": 3}, "capacity": {"v": {"limit": volume}}},
    "more periods than ore": lambda volume: {
        "schedule": _THREE | {"periods": 9},
        "capacity": {"v": {"limit": 20 * volume}},
    },
}
CONTINUOUS = ("auto", "continuous", "semicontinuous", "hjb", "shooting")
BLOCKS = ("auto", "bridge", "toposort", "greedy", "gittins", "cone", "gershon", "ferland", "dp", "milp")
METHODS = {f"solve {name}": lambda case, name=name: solve(case, name) for name in CONTINUOUS}
METHODS |= {f"schedule {name}": lambda case, name=name: schedule(case, name, time_limit=2, gap=0.1) for name in BLOCKS}
METHODS |= {
    "pit": pit,
    "nested": lambda case: pit(case, nested=3),
    "capacitated": lambda case: pit(case, capacitated=True),
}

EVERY = list(product(METHODS, DEPOSITS, SLOPES, LIMITS))
SAMPLE = [EVERY[nth] for nth in np.random.default_rng(0).choice(len(EVERY), 100, replace=False)]

# Shooting may fail, and say so, where many plans are worth the same, the blocks are white noise, or no node can be dug.
DEGENERATE_LIMITS = ("zero capacity", "zero discount", "blend")
DEGENERATE_DEPOSITS = ("block section", "no value", "two columns")
SECTIONS = ("formula section", "layered section", "block section", "no value")
SHOTS = list(product(["solve shooting"], SECTIONS, SLOPES, ["none", "one limit"]))
CHOSEN = EVERY if os.environ.get("PITCONTROL_ALL_COMBINATIONS") else SAMPLE


def _case(deposit, slope, limits):
    nodes = {"formula section": [17], "layered section": [33], "formula plan": [7, 5]}.get(deposit)
    tables = LIMITS[limits]({"formula section": 200, "layered section": 800}.get(deposit, 3000))
    return Case(deposit=DEPOSITS[deposit], slope={"angle": SLOPES[slope]}, solver={"nodes": nodes}, **tables)


@pytest.mark.parametrize(("deposit", "slope", "limits"), [shot[1:] for shot in SHOTS])
def test_shooting_converges_on_final_pits(tmp_path, deposit, slope, limits):
    solve(_case(deposit, slope, limits), "shooting").save(tmp_path, figures=False)
    found = check(tmp_path)
    assert found.passed and found.pmp["passed"]


@pytest.mark.parametrize(("method", "deposit", "slope", "limits"), [each for each in CHOSEN if each not in SHOTS])
def test_it_works_or_names_a_method_that_does(tmp_path, method, deposit, slope, limits):
    try:
        METHODS[method](_case(deposit, slope, limits)).save(tmp_path, figures=False)
    except (InputError, NoPlanError) as error:
        refusal = str(error)
    else:
        found = check(tmp_path)
        assert found.passed
        # `check` excuses a plan that owns up to missing the conditions, but IPOPT's must meet them here.
        assert found.pmp is None or found.pmp["passed"] or method == "solve hjb"
        return
    assert "did not converge" not in refusal or limits in DEGENERATE_LIMITS or deposit in DEGENERATE_DEPOSITS
    is_impossible = limits == "minimum" and "cannot be met" in refusal
    assert is_impossible or re.search(
        r"(use|try) (the )?(method |command )?'?(auto|continuous|semicontinuous|milp|pit|schedule)", refusal
    )


ROUTED = list(product(DEPOSITS, SLOPES, LIMITS, (False, True)))
ROUTED_SAMPLE = [ROUTED[nth] for nth in np.random.default_rng(0).choice(len(ROUTED), 12, replace=False)]


@pytest.mark.parametrize(("deposit", "slope", "limits", "has_a_pile"), ROUTED if CHOSEN is EVERY else ROUTED_SAMPLE)
def test_solve_routes_the_rock_of_any_case(tmp_path, deposit, slope, limits, has_a_pile):
    is_of_blocks = "blocks" in DEPOSITS[deposit]
    key = "value" if is_of_blocks else "gain"
    use = "tonnes" if is_of_blocks else 1
    most = 2 * DEPOSITS[deposit]["blocks"].tonnes.mean() if is_of_blocks else 100
    changes = {
        f"deposit.{key}": f"-0.1 * {use}",
        "destination": {"plant": {"value": DEPOSITS[deposit][key]}, "dump": {"value": 0}},
        "capacity.plant": {"use": use, "limit": most, "destination": "plant"},
    }
    if has_a_pile and limits not in ("none", "one limit", "substeps"):
        changes["stockpile.low"] = {"feeds": "plant", "tonnes": use}
    try:
        solve(_case(deposit, slope, limits).replace(changes)).save(tmp_path, figures=False)
    except (InputError, NoPlanError) as error:
        refusal = str(error)
    else:
        found = check(tmp_path)
        assert found.passed and found.pmp["passed"]
        return
    assert "use the command pit" in refusal or (limits == "minimum" and "cannot be met" in refusal)

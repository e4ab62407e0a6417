import json

import pytest

from pitcontrol import InputError, check, pit, schedule, solve, sweep
from tests.continuous.routed.mines import mine
from tests.support import block_case, layered, random_blocks

LIMITED = {"schedule": {"periods": 2, "discount_rate": 0.2}, "capacity.t": {"use": "tonnes", "limit": 70}}
BURIED = {
    "deposit": {"x": [0, 300], "y": [0, 300], "max_depth": 60, "gain": "where(depth < 20, -1, 5)"},
    "schedule": {"periods": 2, "discount_rate": 0.2},
    "capacity.v.limit": 4e5,
    "solver.nodes": [6, 6],
}


def _blocks():
    return block_case(random_blocks(4, (6, 5, 4)), LIMITED)


RUNS = {
    "section": lambda: solve(layered({"capacity.v.limit": 2e4, "solver.nodes": 21})),
    "branched": lambda: solve(layered(BURIED)),
    "routed": lambda: solve(mine(1)),
    "final pit": lambda: pit(_blocks()),
    "nested pits": lambda: pit(_blocks(), nested=3),
    "capacitated": lambda: pit(_blocks(), capacitated=True),
    "relaxed": lambda: schedule(_blocks(), "toposort"),
    "exact": lambda: schedule(_blocks(), "milp"),
}


@pytest.mark.parametrize("name", RUNS)
def test_a_true_bound_is_proven_again_and_a_lowered_one_is_not(name, tmp_path):
    result = RUNS[name]()
    result.save(tmp_path, figures=False)
    found = check(tmp_path, bound=True)
    assert found.passed
    assert result.objective * (1 - 1e-9) <= found.upper_bound <= result.upper_bound * (1 + 1e-6)
    assert check(tmp_path).upper_bound is None

    record = json.loads((tmp_path / "result.json").read_text())
    record["upper_bound"] = 0.999 * result.objective
    (tmp_path / "result.json").write_text(json.dumps(record))
    assert "could be proven" in check(tmp_path, bound=True).mismatches[-1]


def test_a_claim_of_no_gap_passes_only_a_check_that_does_not_prove_it(tmp_path):
    result = solve(layered(BURIED))
    result.save(tmp_path, figures=False)
    record = json.loads((tmp_path / "result.json").read_text())
    (tmp_path / "result.json").write_text(json.dumps(record | {"upper_bound": result.objective}))
    assert check(tmp_path).passed
    assert not check(tmp_path, bound=True).passed


def test_each_run_of_a_sweep_is_proven(tmp_path):
    sweep(layered({"solver.nodes": 21}), "slope.angle", [40, 45]).save(tmp_path, figures=False)
    assert check(tmp_path, bound=True).passed
    path = tmp_path / "run_2" / "result.json"
    record = json.loads(path.read_text())
    path.write_text(json.dumps(record | {"upper_bound": record["objective"]}))
    assert check(tmp_path, bound=True).mismatches[0].startswith("run_2: upper_bound")


def test_a_sol_file_has_no_bound(tmp_path):
    (tmp_path / "mine.sol").write_text("0 0\n")
    with pytest.raises(InputError, match="holds none"):
        check(tmp_path / "mine.sol", bound=True)

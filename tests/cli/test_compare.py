import json
from pathlib import Path

import pytest


def test_compare_sets_the_methods_side_by_side(run):
    done = run("compare", "case.toml", "--set", "schedule.periods=1", "--out", "out")
    rows = {row["method"]: row for row in json.loads(Path("out/result.json").read_text())["comparison"]}
    for method in ("hjb", "continuous", "semicontinuous", "shooting"):
        assert method in done.stdout
        assert rows[method]["objective"] == pytest.approx(rows["continuous"]["objective"], rel=0.01)
    assert Path("out/compare.png").exists()
    assert run("check", "out").exit_code == 0

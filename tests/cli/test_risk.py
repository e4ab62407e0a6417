from pathlib import Path

from pitcontrol import risk
from tests.uncertainty.mines import uncertain


def test_risk_and_a_chance_constraint_that_cannot_be_met(run):
    risk(uncertain(0, (4, 1, 2), 5, {"holdout": 0.4})[2]).save("first", figures=False)
    done = run("risk", "first/resolved-case.toml", "--jobs", 1, "--adaptive", "--out", "out")
    assert (done.exit_code, "2 held-out" in done.stdout, "adaptive" in done.stdout) == (0, True, True)
    assert all(Path("out", f"{name}.png").is_file() for name in ("npv", "percentiles", "pit_probability"))
    before = Path("out/result.json").read_text()
    chance = ["--set", "uncertainty.criterion=chance", "--set", "uncertainty.threshold=1e9"]
    refused = run("risk", "first/resolved-case.toml", *chance, "--jobs", 1, "--out", "out")
    assert (refused.exit_code, "chance constraint" in refused.stderr) == (1, True)
    assert Path("out/result.json").read_text() == before
    assert run("risk", "case.toml").exit_code == 2

"""The text and the page claim no more than is known."""

import pytest

from pitcontrol import solve, sweep
from pitcontrol.continuous import groundwork
from pitcontrol.report import text
from tests.support import layered

# A limit that buys a part of a deep body, which the bound mixes with no pit at all.
DEEP_ORE = {
    "deposit.y": [0, 500],
    "deposit.gain": "where(abs(x - 250) < 150 and abs(y - 250) < 150 and depth > 60, 12, -1)",
    "capacity.mine.limit": 1.2e6,
    "solver.nodes": [11, 11],
}


@pytest.mark.parametrize(
    ("method", "gap", "said"),
    [
        ("continuous", 0.01, "locally optimal"),
        ("semicontinuous", None, "locally optimal"),
        ("hjb", 0.01, "optimal on its grid"),
        ("continuous", 0.0, "optimal"),
        ("milp", 0.0, "optimal"),
    ],
)
def test_optimal_is_said_in_full(method, gap, said):
    assert text.status({"method": method, "status": "optimal", "gap": gap}) == said


def test_a_wide_gap_is_warned_of_in_the_text_and_on_the_page(tmp_path):
    result = solve(layered(DEEP_ORE))
    result.save(tmp_path)
    page, warning = (tmp_path / "report.html").read_text(), f"the gap is {result.gap:.2%}"
    assert result.gap > 0.05 and result.status == "optimal"
    assert any(warning in each for each in text.warnings(result.to_dict()))
    assert warning in page and "locally optimal" in page


def test_a_sweep_warns_of_each_wide_gap():
    record = sweep(layered(DEEP_ORE), "capacity.mine.limit", [1.2e6, 1e9]).to_dict()
    about_gaps = [each for each in text.warnings(record) if "the gap is" in each]
    assert len(about_gaps) == 1 and "limit = 1200000" in about_gaps[0]


def test_a_bound_under_its_plan_is_withheld_and_not_clamped(monkeypatch):
    monkeypatch.setattr(groundwork, "lattice_bounds", lambda lattice, monitor: iter([1.0]))
    result = solve(layered({"solver.nodes": 21}))
    assert (result.upper_bound, result.gap) == (None, None)
    assert "defect" in result.warning

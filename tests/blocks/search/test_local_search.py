import pytest

from pitcontrol import NoPlanError, schedule
from tests.blocks.twins import small_mine


def test_the_search_beats_its_starts_and_stops_at_the_gap():
    case = small_mine(
        3,
        (14, 14, 5),
        0,
        {"schedule": {"periods": 5, "discount_rate": 0.2}, "capacity.t": {"use": "tonnes", "limit": 150}},
    )[1]
    start = schedule(case, "toposort")
    result = schedule(case, gap=0.8 * start.gap, work=5)
    assert result.gap <= 0.8 * start.gap
    assert result.status == "feasible"


@pytest.mark.parametrize(
    "changes",
    [
        {"capacity.ore": {"use": "tonnes * grade", "minimum": 50, "limit": 50.05}},
        {"capacity.blend": {"use": "tonnes * (grade - 0.43)", "limit": 0}, "capacity.t.minimum": 140},
        {"exposed": {"amount": "tonnes * (value > 0)", "minimum": 35}},
    ],
)
def test_the_search_meets_limits_that_its_starts_break(changes):
    limits = {"schedule": {"periods": 4, "discount_rate": 0.2}, "capacity.t": {"use": "tonnes", "limit": 150}}
    case = small_mine(3, (14, 14, 5), 0, limits | changes)[1]
    with pytest.raises(NoPlanError, match="try 'auto'"):
        schedule(case, "toposort")
    assert schedule(case, gap=0.4).gap <= 0.4

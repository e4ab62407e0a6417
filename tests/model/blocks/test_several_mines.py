import numpy as np
import pytest

from pitcontrol import Case, check, schedule
from tests.blocks.twins import DISCOUNT, SCHEDULE, all_schedules, full_cones, small_mine


@pytest.mark.parametrize("seed", range(4))
def test_two_mines_that_share_a_plant_equal_enumeration(seed, tmp_path):
    north, south = small_mine(seed, (2, 1, 2))[0], small_mine(seed + 9, (2, 1, 2))[0]
    deposits = [
        {"name": "north", "blocks": north, "block_size": [10, 10, 10], "value": "value + 2"},
        {"name": "south", "blocks": south, "block_size": [30, 30, 10], "value": "value"},
    ]
    capacity = {"plant": {"use": "tonnes", "limit": 6}, "north": {"use": "tonnes * (mine == 'north')", "limit": 3}}
    result = schedule(Case(deposit=deposits, slope={"angle": 45, "border": "open"}, capacity=capacity, **SCHEDULE))
    needs = np.zeros((8, 8), bool)
    needs[:4, :4], needs[4:, 4:] = full_cones(north), full_cones(south, size=(30, 30, 10))
    steps, tonnes = all_schedules(needs, 3), np.r_[north.tonnes, south.tonnes]
    dug = steps[:, None] == np.arange(3)[:, None]
    fits = ((dug @ tonnes <= 6) & (dug[..., :4] @ tonnes[:4] <= 3)).all(axis=1)
    assert result.objective == pytest.approx((DISCOUNT[steps] @ np.r_[north.value + 2, south.value])[fits].max())
    assert result.blocks.mine.tolist() == ["north"] * 4 + ["south"] * 4
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed

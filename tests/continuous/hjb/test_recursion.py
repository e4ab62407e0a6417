from dataclasses import replace

import numpy as np
import pytest

from pitcontrol.continuous.hjb.grid import Moves, StateGrid
from pitcontrol.continuous.hjb.recursion import BellmanRecursion


@pytest.mark.parametrize("cells", [2, 2048, 2049, 2050, 5000])
def test_a_sweep_in_strips_of_cells_equals_one_by_segment_trees(cells):
    rng = np.random.default_rng(cells)
    levels = np.tile(np.arange(12), (1, 8, 1))
    moves = Moves(np.zeros(9, int), np.r_[0, np.full(7, 11), 0], levels - 3, levels + 3)
    amounts = rng.random((2, 9, 12)).cumsum(axis=2) - 0.05 * rng.random((2, 9, 12))
    use = np.maximum(amounts[1] - amounts[1, :, :1], 0)
    grid = StateGrid(np.arange(12.0), amounts, moves)
    in_strips = BellmanRecursion(grid, use, np.linspace(0, 20, cells))
    by_trees = replace(in_strips, grid=replace(grid, moves=moves._replace(is_sliding=False)))
    assert np.ptp(by_trees.at_start()) > 0
    assert (in_strips.at_start() == by_trees.at_start()).all()

from itertools import product

import numpy as np
import pytest

from pitcontrol.case.boundary import contents_of
from pitcontrol.continuous.hjb.grid import StateGrid
from pitcontrol.continuous.hjb.labels import best_pit_between
from tests.support import layered


@pytest.mark.parametrize("seed", range(12))
def test_labels_find_the_best_pit_in_the_windows_as_enumeration_does(seed):
    rng = np.random.default_rng(seed)
    case = layered({"deposit.x": [0, 140], "deposit.max_depth": 40, "solver.nodes": 8})
    shape = StateGrid.of(contents_of(case).problem, 10.0)
    amounts = np.cumsum(rng.normal([[[0]], [[1]], [[0]]], 1, (3, *shape.amounts.shape[1:])), axis=-1)
    grid = StateGrid(shape.depth, amounts, shape.moves)

    paths = np.array(list(product(*(range(bottom + 1) for bottom in grid.bottom))))
    paths = paths[(np.abs(np.diff(paths)) <= 2).all(axis=1)]  # nodes are 20 apart, and levels 10
    totals = amounts[:, np.arange(8), paths].sum(axis=-1)
    least, most = np.quantile(totals[1:], [0.3, 0.6], axis=1)
    is_inside = ((least[:, None] <= totals[1:]) & (totals[1:] <= most[:, None])).all(axis=0)

    path = best_pit_between(grid, least, most, labels=3e6)
    assert amounts[0, np.arange(8), path].sum() == pytest.approx(totals[0, is_inside].max())

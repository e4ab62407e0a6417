import numpy as np
import pytest

from pitcontrol.continuous.bound.capacity_sweep import best_gains
from pitcontrol.continuous.hjb.grid import Moves, StateGrid

NODES, LEVELS = 6, 7


def every_path(moves):
    paths = np.indices([LEVELS] * NODES).reshape(NODES, -1).T
    intervals = np.arange(NODES - 1)
    here, ahead = paths[:, :-1], paths[:, 1:]
    is_stable = (moves.highest[0, intervals, here] <= ahead) & (ahead <= moves.lowest[0, intervals, here])
    return paths[is_stable.all(axis=1) & ((moves.top <= paths) & (paths <= moves.bottom)).all(axis=1)]


@pytest.mark.parametrize("cells", [2, 30, 1024, 1025, 3000])
@pytest.mark.parametrize("seed", range(4))
def test_the_sweep_gives_the_best_of_all_paths_on_whole_cells(cells, seed):
    rng = np.random.default_rng([cells, seed])
    levels = np.arange(LEVELS)
    up, down = rng.integers(1, 4, (2, 1, NODES - 1, 1))
    top = rng.integers(0, 2, NODES)
    moves = Moves(top, rng.integers(2, LEVELS, NODES), levels - up, levels + down)
    gain = rng.normal(0.3, 1, (NODES, LEVELS)).cumsum(axis=1)
    use = (rng.random((NODES, LEVELS)) * (levels > top[:, None])).cumsum(axis=1)
    grid = StateGrid(levels.astype(float), gain[None], moves)
    cell = 8 / cells

    paths = every_path(moves)
    gains, uses = grid.total(gain, paths), grid.total(np.floor(use / cell), paths)
    by_enumeration = [gains[uses <= capacity].max() for capacity in range(cells)]
    assert best_gains(grid, use, cell, cells) == pytest.approx(by_enumeration, abs=1e-5)

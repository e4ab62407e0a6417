"""The axis of capacity left: its cells, the best pit within a limit, and the limit's shadow price λ = ∂V/∂c."""

import numpy as np

from pitcontrol.continuous.hjb.forward_pass import best_paths
from pitcontrol.continuous.hjb.grid import StateGrid
from pitcontrol.continuous.hjb.recursion import BellmanRecursion
from pitcontrol.core.arrays import Floats, Ints

FEWEST_CELLS = 200  # with fewer, interpolation smears the limit
_MOST_CELLS = 6000  # more gain nothing beside the depth step
# Interpolation makes a traced profile cautious, so profiles also set out with a little more than the limit.
HEADROOM = 1.05
_TRACES = 41  # from as far under the limit as the headroom is over it
USE_ROUNDING = 1e-12  # relative: a sum of uses that passes a limit by less meets it
_NEXT_TO_NOTHING = 1e-9  # of the largest use: the axis for a limit of 0


def recursion_up_to(
    grid: StateGrid, use: Floats, capacity: float, states: float, cells: int | None = None
) -> BellmanRecursion:
    """The recursion for every capacity up to this one, in `cells` cells or else in about `states` states."""
    if np.isinf(capacity):
        return BellmanRecursion(grid, 0 * use, np.zeros(1))
    most = min(capacity, float(grid.total(use, grid.bottom)))
    most = most or _NEXT_TO_NOTHING * float(use.max()) or 1.0
    cells = cells or int(np.clip(states / grid.state_count, FEWEST_CELLS, _MOST_CELLS))
    return BellmanRecursion(grid, use, most / cells * np.arange(int(HEADROOM * cells) + 1))


def best_within(recursion: BellmanRecursion, capacity: float, others: Ints | None = None) -> Ints:
    """The most valuable path whose true use is within the capacity, of those that set out near it and any others."""
    grid = recursion.grid
    near = min(capacity, recursion.capacities[-1]) * np.linspace(2 - HEADROOM, HEADROOM, _TRACES)
    traced = best_paths(recursion, near, limits=np.full(_TRACES, capacity))
    paths = np.vstack([grid.top, traced] if others is None else [grid.top, traced, others])
    fits = grid.total(recursion.use, paths) <= capacity * (1 + USE_ROUNDING)
    gains = np.where(fits, grid.total(grid.gain, paths), -np.inf)
    return np.asarray(paths[gains.argmax()])


def shadow_price(recursion: BellmanRecursion, capacity: float) -> float:
    """∂V/∂c at the start, across the headroom either side of the limit."""
    most = recursion.capacities[-1]
    if capacity > most or capacity == 0:
        return 0.0
    under = capacity * (2 - HEADROOM)
    over = min(capacity * HEADROOM, most)
    less, more = np.interp([under, over], recursion.capacities, recursion.at_start())
    return max(float((more - less) / (over - under)), 0.0)

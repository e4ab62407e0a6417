"""The squares by which a width is read on blocks.

A square is ⌈width/dx⌉ by ⌈width/dy⌉ neighbouring cells of one bench, and in a section it is one cell thick. A cell is
free if any square may hold it: air, a gap inside a column, or a cell beyond an open border. Under a column's lowest
block lies solid rock, which no square may hold.
"""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pitcontrol.core.arrays import Ints, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.block_model import BlockModel

_ROUNDING = 1e-9  # of a block: a width of just three blocks must not come out as four


@dataclass(frozen=True, eq=False)
class Squares:
    """Its grid is [bench, x, y], with a margin all round for the squares that reach over the border."""

    shape: tuple[int, int]
    is_free: Mask

    @classmethod
    def of(cls, model: BlockModel, width: float | None, is_open: bool) -> "Squares":
        """Without a width, a square is one cell."""
        shape = (_cells_across(model, 0, width), _cells_across(model, 1, width))
        is_block = model.by_column(np.ones(len(model.rows))) > 0
        is_above_a_block = np.logical_or.accumulate(is_block[:, ::-1], axis=1)[:, ::-1]
        is_beyond_the_border = ~is_block.any(axis=1, keepdims=True)
        is_free = (is_above_a_block & ~is_block) | (is_beyond_the_border & is_open)
        margin = [(0, 0), *((cells - 1, cells - 1) for cells in shape)]
        return cls(shape, np.pad(is_free.T.reshape(-1, *model.grid.shape), margin, constant_values=is_open))

    def places(self, model: BlockModel) -> tuple[Ints, Ints, Ints]:
        """Of its blocks, in the grid. They may be only some of those that the squares were made for."""
        return model.bench, model.cell[0] + self.shape[0] - 1, model.cell[1] + self.shape[1] - 1

    def on_grid(self, model: BlockModel, by_block: Ints, free: int, solid: int) -> Ints:
        """A block that the model leaves out is solid."""
        grid = np.where(self.is_free, free, solid).astype(np.int32)
        grid[self.places(model)] = by_block
        return grid

    def first_in_a_square(self, model: BlockModel, time: Ints, never: int) -> Ints:
        """When each block first lies in a square of dug blocks, from when each is dug. It is a grey-scale closing."""
        times = self.on_grid(model, time, free=0, solid=never).astype(np.min_scalar_type(never))
        for axis, cells in enumerate(self.shape, 1):
            times = _over_windows(np.maximum, times, cells, axis)  # when each square is whole
        for axis, cells in enumerate(self.shape, 1):
            times = _over_windows(np.minimum, times, cells, axis)  # the first such around each cell
        return np.asarray(times[model.bench, model.cell[0], model.cell[1]], np.int64)

    def in_none_of_their_own(self, model: BlockModel, pushback: Ints) -> Mask:
        """[block]: whether it has a pushback, from 1, and lies in no square of that."""
        is_narrow = np.zeros(len(pushback), bool)
        for number in np.unique(pushback[pushback > 0]):
            is_member = pushback == number
            is_narrow |= is_member & (self.first_in_a_square(model, np.where(is_member, 0, 1), never=1) > 0)
        return is_narrow


def _over_windows(extreme: np.ufunc, times: Ints, cells: int, axis: int) -> Ints:
    """Shift by shift, since NumPy is slow to reduce so short an axis."""
    return np.asarray(reduce(extreme, np.moveaxis(sliding_window_view(times, cells, axis), -1, 0)))


def _cells_across(model: BlockModel, axis: int, width: float | None) -> int:
    is_across_a_section = model.shape[axis] == 1 and (axis == 1 or model.shape[1] > 1)
    if width is None or is_across_a_section:
        return 1
    cells = max(math.ceil(width / model.size[axis] - _ROUNDING), 1)
    if cells > model.shape[axis]:
        extent = model.shape[axis] * model.size[axis]
        raise InputError(f"mining.width: {width:g} is wider than the model, which is {extent:g} along {'xy'[axis]}")
    return cells

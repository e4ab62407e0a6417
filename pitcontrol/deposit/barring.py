"""Blocks that may not be dug, because their value is a loss such as −1e30.

Such a value is a rule and not an amount. It is taken out of the sums, where it would drown every other number.
"""

from typing import Any

import numpy as np

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.deposit.block_model import BlockModel

BARRING = -1e18  # and below, as in MineLib
BARS_FOR_A_WHILE = "bars a block in some periods only; bar it in all of them, or give it an ordinary loss"
BARRED = -1e100  # a barring cell as formulas read it: no change of units lifts it over BARRING
_PENALTY = 1e3  # times all the gains together
_INSIDE = 1 - 1e-6  # blocks that only touch do not overlap, whatever the rounding


def penalty(values: Floats) -> float:
    """A finite loss that no pit could make up for."""
    return -_PENALTY * max(float(values.sum(where=values > 0)), 1.0)


def barred_depth(model: BlockModel, barred: Mask) -> Floats:
    """The depth of the top of each column's highest barred block, or infinity."""
    depth = np.full(model.grid.size, np.inf)
    np.minimum.at(depth, model.column[barred], model.bench[barred] * model.size[2])
    return depth


def barred_depth_at_nodes(depth: Floats, reading: Any) -> Floats:
    """`reading` [column, node] interpolates a profile at the columns. No node may take it into a barred block."""
    column, node = reading.nonzero()
    at_nodes = np.full(reading.shape[1], np.inf)
    np.minimum.at(at_nodes, node, depth[column])
    return at_nodes


def barred_after_reblocking(old: BlockModel, barred: Mask, new: BlockModel) -> Mask:
    """The new blocks that overlap a barred one."""
    dense = np.zeros(old.shape, bool)
    dense[tuple(old.cell[:, barred])] = True
    for axis in range(3):
        old_centres = old.origin[axis] + old.size[axis] * np.arange(old.shape[axis])
        new_centres = new.origin[axis] + new.size[axis] * np.arange(new.shape[axis])
        reach = (old.size[axis] + new.size[axis]) / 2 * _INSIDE
        overlaps = np.abs(new_centres[:, None] - old_centres) < reach
        dense = np.moveaxis(np.tensordot(overlaps, dense, axes=(1, axis)), 0, axis)
    return np.asarray(dense[tuple(new.cell)])

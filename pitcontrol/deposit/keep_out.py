"""Blocks that are never dug, and the depth to which that holds a surface. They keep their values and uses.

Where the nodes are the columns, each stands for its own. Between any other nodes a surface is linear, so it stays above
a block's whole top if every node does whose neighbouring intervals overlap the block:

    P_i ≤ max(ground_i, the least depth of those tops).

Where a column is kept out up to the air, those nodes stay at their own ground.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.deposit.barring import barred_after_reblocking, barred_depth
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.mesh import Grid, Mesh

_ROUNDING = 1e-6  # of a block's width: what only touches a block does not overlap it


@dataclass(frozen=True, eq=False)
class KeepOut:
    model: BlockModel
    blocks: Mask

    @cached_property
    def top(self) -> Floats:
        """[column]: the depth under the model's datum at which it starts; −inf in the air, and inf for nowhere."""
        top = barred_depth(self.model, self.blocks)
        return np.where(top < barred_depth(self.model, ~self.blocks), -np.inf, top)

    def among(self, model: BlockModel) -> Mask:
        """Of other blocks in the same place, those that overlap one that is kept out, or cap the ground over it."""
        if model is self.model:
            return self.blocks
        is_in_the_air = self._least_top(model.grid, model.size[:2] / 2) == -np.inf
        is_highest = model.bench * model.size[2] == barred_depth(model, np.ones(len(model.rows), bool))[model.column]
        overlaps = barred_after_reblocking(self.model, self.blocks, model)
        return np.asarray(overlaps | (is_in_the_air[model.column] & is_highest))

    def depth_at(self, mesh: Mesh) -> Floats:
        """[node]: the depth that no profile may pass, or infinity."""
        grid = mesh.grid
        reach = np.zeros(2) if self._are_columns(grid) else np.array(grid.spacing)
        top = self._least_top(grid, reach) + (mesh.datum - self.model.datum)
        return np.asarray(np.maximum(top, mesh.ground))

    def _are_columns(self, grid: Grid) -> bool:
        model = self.model
        is_in_step = np.abs([grid.x[0], grid.y[0]] - model.origin[:2]) < _ROUNDING * model.size[:2]
        return grid.shape == model.grid.shape and bool(is_in_step.all())

    def _least_top(self, grid: Grid, reach: Floats) -> Floats:
        """[place]: over the columns that come within `reach` [x y] of it."""
        model = self.model
        top = self.top.reshape(model.grid.shape)
        for axis, (places, columns) in enumerate([(grid.x, model.grid.x), (grid.y, model.grid.y)]):
            near = reach[axis] + model.size[axis] * (0.5 - _ROUNDING)
            spans = zip(np.searchsorted(columns, places - near), np.searchsorted(columns, places + near), strict=True)
            # Each pass turns the table, so that the next axis comes first.
            top = np.array([top[first:end].min(axis=0, initial=np.inf) for first, end in spans]).T
        return top.ravel()

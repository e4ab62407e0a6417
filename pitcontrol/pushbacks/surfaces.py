"""Stable surfaces round pushbacks of blocks.

A surface digs just the blocks of a pit if, in each column, it passes between the last centre inside and the first
outside. Of the stable surfaces that do so, we take the one midway between the shallowest and the deepest. It runs along
the benches' floors, and through the middle of each wall's steps.

Precedence among blocks is not quite stability, and nodes need not stand in the columns, so it may dig a few other
blocks. It is then raised until each pushback is wide again. It never sinks, so that ends.

Blocks are labelled from 0 by their pushback, and with the number of pushbacks if they are in none.
"""

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.mixing import at_places
from pitcontrol.model.continuous.block_reading import CLEARANCE
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Pushbacks
from pitcontrol.pushbacks.flat_floors import FlatFloors
from pitcontrol.pushbacks.layout import rock_of, valid_layout

_SLIVER = 2e-8  # of the depth range: a pushback that is thinner has no rock there. The evaluator forgives more
_MOSTLY = 0.5 - 1e-7  # a node belongs to a pushback that has half of the columns round it


class SurfaceFit:
    def __init__(self, problem: Problem, pushbacks: int) -> None:
        assert problem.block_reading is not None
        self.floors = FlatFloors.of(problem.mesh, problem.block_reading)
        self._problem = problem
        self._pushbacks = pushbacks
        self._reading = problem.block_reading
        self._model = self._reading.model
        self._walls = problem.walls.smoothed
        self._deepest = problem.clear_of_barriers.deepest
        self._to_nodes = at_places(self._model.grid, problem.mesh.grid)
        self._clearance = CLEARANCE * self._model.size[2]

    def around(self, label: Ints) -> Floats:
        """F [pushback, node]"""
        surfaces = [self._problem.shallowest]
        for pushback in range(self._pushbacks):
            before = surfaces[-1]
            is_own = self._to_nodes @ self._columns_with(label == pushback) > _MOSTLY
            deepest = np.maximum(self._walls.stable_above(self._over(label > pushback)), before)
            shallowest = self._down_to(np.minimum(self._under(label <= pushback), deepest), is_own, before)
            midway = self._down_to((shallowest + deepest) / 2, is_own, before)
            surfaces.append(np.minimum(midway, deepest))
        return self._tidied(self._with_flat_floors(np.array(surfaces[1:])))

    def leeway(self, surfaces: Floats) -> tuple[Floats, Floats]:
        """The depths [pushback, node] between which each surface digs the blocks that it does now."""
        is_dug = self._reading.first_to_dig(surfaces) <= np.arange(self._pushbacks)[:, None]
        shallowest = np.fmax([self._under(pit) for pit in is_dug], self._problem.mesh.ground)
        return shallowest, np.array([self._over(~pit) for pit in is_dug])

    def in_place_of(self, surfaces: Floats, moved: Floats) -> Floats:
        """Moved surfaces, made valid again. The user's own pushbacks keep their blocks, or else do not move."""
        moved = self._tidied(self._with_flat_floors(moved))
        if self._reading.blocks.mining.pushback is None:
            return self.made_wide(moved)
        is_unchanged = (self._reading.first_to_dig(moved) == self._reading.first_to_dig(surfaces)).all()
        return moved if is_unchanged else surfaces

    def made_wide(self, surfaces: Floats) -> Floats:
        blocks = self._reading.blocks
        rock = rock_of(blocks.frozen_at(np.zeros(blocks.size, int)), self._pushbacks)
        while len(self._reading.narrow_blocks(surfaces)):
            surfaces = self.sparing(surfaces, valid_layout(rock, self._reading.first_to_dig(surfaces)).label)
        return surfaces

    def sparing(self, surfaces: Floats, label: Ints) -> Floats:
        """Raised until none digs a block before its pushback does."""
        while (self._reading.first_to_dig(surfaces) < label).any():
            raised = [self._raised(surface, label > pushback) for pushback, surface in enumerate(surfaces)]
            surfaces = self._tidied(np.array(raised))
        return surfaces

    def _with_flat_floors(self, surfaces: Floats) -> Floats:
        mesh = self._problem.mesh
        flat = [mesh.ground]
        for surface, has_rock in zip(surfaces, Pushbacks(mesh.ground, surfaces).has_rock, strict=True):
            flat.append(np.where(has_rock, np.maximum(self.floors.cut_off(surface), flat[-1]), flat[-1]))
        return np.array(flat[1:])

    def _tidied(self, surfaces: Floats) -> Floats:
        """Raised until they are nested and stable, and without slivers of rock between them."""
        mesh = self._problem.mesh
        nested = np.maximum(np.minimum.accumulate(surfaces[::-1])[::-1], mesh.ground)
        tidy = [mesh.ground]
        for surface in self._walls.stable_above(nested):
            tidy.append(np.where(surface > tidy[-1] + _SLIVER * mesh.depth_scale, surface, tidy[-1]))
        return np.array(tidy[1:])

    def _raised(self, surface: Floats, is_spared: Mask) -> Floats:
        """Round each column that is too deep, every node digs less in proportion."""
        ground = self._problem.mesh.ground
        shares = sparse.coo_matrix(self._reading.to_columns)
        dug = shares @ (surface - ground)
        allowed = self._first_centre(is_spared) - self._clearance - shares @ ground
        is_too_deep = dug > allowed + self._clearance / 2
        by_column = np.divide(allowed, dug, out=np.ones(len(dug)), where=is_too_deep)
        by_node = np.ones(len(surface))
        np.minimum.at(by_node, shares.col, by_column[shares.row])
        return np.where(by_node < 1, ground + by_node * (surface - ground), surface)

    def _under(self, is_dug: Mask) -> Floats:
        """[node]: the least depth that digs these blocks; NaN where there are none."""
        return self._at_nodes(self._last_centre(is_dug) + self._clearance)

    def _over(self, is_spared: Mask) -> Floats:
        """[node]: the greatest depth that spares these blocks."""
        under_them_all = self._last_centre(np.ones_like(is_spared)) + self._model.size[2]
        limit = self._at_nodes(np.fmin(self._first_centre(is_spared), under_them_all) - self._clearance)
        return np.maximum(np.fmin(limit, self._deepest), self._problem.mesh.ground)

    def _down_to(self, depths: Floats, is_own: Mask, before: Floats) -> Floats:
        """The shallowest stable surface that holds the one before, and reaches these depths at the pushback's nodes."""
        return self._walls.stable_below(np.where(is_own, np.fmax(depths, before), before))

    def _columns_with(self, is_chosen: Mask) -> Floats:
        return (np.bincount(self._model.column, is_chosen, self._model.grid.size) > 0).astype(float)

    def _last_centre(self, is_chosen: Mask) -> Floats:
        """[column]; NaN where it has none of these blocks."""
        last = np.full(self._model.grid.size, np.nan)
        np.fmax.at(last, self._model.column[is_chosen], self._reading.centre[is_chosen])
        return last

    def _first_centre(self, is_chosen: Mask) -> Floats:
        first = np.full(self._model.grid.size, np.nan)
        np.fmin.at(first, self._model.column[is_chosen], self._reading.centre[is_chosen])
        return first

    def _at_nodes(self, by_column: Floats) -> Floats:
        """From the columns that have a number; NaN at a node with none round it."""
        cover = self._to_nodes @ np.isfinite(by_column).astype(float)
        return np.asarray(self._to_nodes @ np.nan_to_num(by_column) / np.where(cover > 0, cover, np.nan))

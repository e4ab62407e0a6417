"""Boxes of depths on the lattice, and what a limit lets a pit in one of them reach.

A surface that passes level l at node i passes level l − D_ij at node j, where D_ij sums the walls' reach along a path
from i to j. That is the cone of (i, l). Every rounding of the surface holds the cone, as it does the cells that its box
has dug already. Where those together use more than the limit, node i lies above level l.

Any path will do, and any greater reach. So D is taken with each direction's greatest reach, along paths that never turn
back on either axis. It then depends only on the offset from i to j, and the paths stay on the mesh.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.core.arrays import Floats, Ints, inlined, kernel, ranges
from pitcontrol.deposit.slopes.precedence_graph import ImplicitArcs, arcs_from, needed_by

_NO_PATH = 2**30
_TOO_MUCH = 2.0  # in limits: a greater use is cut to this, or its rounding would swamp the others
_CLEARLY_OVER = 1 + 1e-4  # of a limit, whatever the rounding of the sums
_COLUMNS_TRIED = 40  # for a place to branch at
_PARTS = 8  # into which each of those is cut


class Box(NamedTuple):
    """Levels [column] between which every rounding of a surface lies."""

    top: Ints
    bottom: Ints


class _Columns(NamedTuple):
    """The nodes that have cells. The cells of column j down to level l end before the index `start[j] + l`."""

    start: Ints
    place: Ints  # numbered so that differences index `rise`
    rise: Ints  # D by offset, with no offset in the middle
    of_cell: Ints
    level: Ints  # [cell]


@dataclass(frozen=True, eq=False)
class Cones:
    lattice: DepthLattice
    columns: _Columns
    top: Ints  # [column]: its level with no cell dug

    @classmethod
    def of(cls, lattice: DepthLattice) -> "Cones":
        nodes, first_cell, of_cell = np.unique(lattice.node, return_index=True, return_inverse=True)
        walls = lattice.problem.walls
        nx, ny = lattice.problem.mesh.grid.shape
        reach = np.zeros(len(walls.offsets), np.int64)
        np.maximum.at(reach, walls.direction, lattice.reach.max(axis=1)[walls.row])
        rise = _rise_by_offset(walls.offsets, reach, nx, ny)
        i, j = np.divmod(nodes, ny)
        top = lattice.top[nodes]
        return cls(
            lattice, _Columns(first_cell - top, i * rise.shape[1] + j, rise.ravel(), of_cell, lattice.level), top
        )

    @cached_property
    def count(self) -> int:
        return len(self.top)

    def whole(self, step: int) -> Box:
        """All that the rate of sinking allows."""
        return Box(self.top, self.deepened(self.top, np.flatnonzero(self.lattice.first_step <= step)))

    def cells_between(self, top: Ints, bottom: Ints) -> Ints:
        return ranges(self.columns.start + top, self.columns.start + bottom)[1]

    def deepened(self, levels: Ints, cells: Ints) -> Ints:
        """With these cells, which lie just under the levels."""
        return np.asarray(levels + np.bincount(self.columns.of_cell[cells], minlength=self.count))

    def within_limits(self, box: Box, limits: Floats) -> Box | None:
        """Without the depths whose cones pass one of the limits [resource]. None if no pit of the box keeps to them."""
        if (box.top > box.bottom).any():
            return None
        start = self.columns.start
        bottom = box.bottom.copy()
        for use, limit in zip(self.lattice.least_use, limits, strict=True):
            if limit == np.inf:
                continue
            shares = np.minimum(use / limit, _TOO_MUCH) if limit > 0 else _TOO_MUCH * (use > 0)
            summed = _summed(shares)
            left = _CLEARLY_OVER - (summed[start + box.top] - summed[start + self.top]).sum()
            if left < 0:
                return None
            if (summed[start + bottom] - summed[start + box.top]).sum() > left:
                _cut_to_the_limit(self.columns, summed, left, Box(box.top, bottom))
        _raise_until_closed(self.lattice.graph.tables, self.columns, self.top, bottom)
        return None if (box.top > bottom).any() else Box(box.top, bottom)

    def parted(self, box: Box, column: int, level: int) -> tuple[Box, Box]:
        """The surfaces that pass this level of a column, and those that do not."""
        top, bottom = box.top.copy(), box.bottom.copy()
        top[column] = bottom[column] = level
        _lower_until_closed(self.lattice.graph.tables, self.columns, self.top, top)
        _raise_until_closed(self.lattice.graph.tables, self.columns, self.top, bottom)
        return Box(top, box.bottom), Box(box.top, bottom)

    def place_to_part(self, shell: Box, use: Floats, surplus: Floats) -> tuple[int, int] | None:
        """A column and a level in the shell, with much use [cell] in its cone and much surplus [cell] under it."""
        start = self.columns.start
        ore = _summed(np.maximum(surplus, 0))
        richest = np.argsort(ore[start + shell.top] - ore[start + shell.bottom], kind="stable")[:_COLUMNS_TRIED]
        column, level = _best_place(self.columns, _summed(use), ore, shell, richest)
        return None if column < 0 else (column, level)


def _summed(by_cell: Floats) -> Floats:
    return np.append(0.0, np.cumsum(by_cell))


@kernel
def _rise_by_offset(offsets: Ints, reach: Ints, nx: int, ny: int) -> Ints:
    """D [nx − 1 + offset along x, ny − 1 + offset along y]"""
    rise = np.full((2 * nx - 1, 2 * ny - 1), _NO_PATH, np.int32)
    rise[nx - 1, ny - 1] = 0
    for quadrant in range(4):
        sign_x, sign_y = 1 - 2 * (quadrant // 2), 1 - 2 * (quadrant % 2)
        for far_x in range(nx):
            for far_y in range(ny):
                x, y = nx - 1 + sign_x * far_x, ny - 1 + sign_y * far_y
                for direction in range(len(reach)):
                    step_x, step_y = offsets[direction, 0], offsets[direction, 1]
                    if 0 <= sign_x * step_x <= far_x and 0 <= sign_y * step_y <= far_y:
                        rise[x, y] = min(rise[x, y], rise[x - step_x, y - step_y] + reach[direction])
    return rise


@inlined
def _rise(columns: _Columns, deep: int, shallow: int) -> int:
    return int(columns.rise[len(columns.rise) // 2 + columns.place[shallow] - columns.place[deep]])


@inlined
def _in_the_cone(columns: _Columns, summed: Floats, box: Box, column: int, level: int) -> float:
    """The sum over the cone's cells inside the box."""
    total = 0.0
    for other in range(len(columns.start)):
        reached = min(level - _rise(columns, column, other), box.bottom[other])
        if reached > box.top[other]:
            total += summed[columns.start[other] + reached] - summed[columns.start[other] + box.top[other]]
    return total


@kernel
def _cut_to_the_limit(columns: _Columns, summed: Floats, left: float, box: Box) -> None:
    """Raise each bottom to the first level whose cone uses more than is left, and the other bottoms with it."""
    for column in range(len(columns.start)):
        affordable, beyond = box.top[column], box.bottom[column]
        stride = 1
        while beyond - affordable > 1:
            level = max(beyond - stride, (affordable + beyond) // 2)
            stride *= 2
            if _in_the_cone(columns, summed, box, column, level) > left:
                beyond = level
            else:
                affordable = level
        if beyond < box.bottom[column]:
            for other in range(len(columns.start)):
                deepest = max(beyond + _rise(columns, other, column), box.top[other])
                box.bottom[other] = min(box.bottom[other], deepest)


@kernel
def _raise_until_closed(arcs: ImplicitArcs, columns: _Columns, undug: Ints, levels: Ints) -> None:
    has_changed = True
    while has_changed:
        has_changed = False
        for column in range(len(levels)):
            while levels[column] > undug[column] and _lacks_a_cell(arcs, columns, levels, column):
                levels[column] -= 1
                has_changed = True


@inlined
def _lacks_a_cell(arcs: ImplicitArcs, columns: _Columns, levels: Ints, column: int) -> bool:
    """Whether the column's deepest cell needs one under the levels."""
    cell = columns.start[column] + levels[column] - 1
    for arc in arcs_from(arcs, cell):
        needed = needed_by(arcs, cell, arc)
        if needed >= 0 and columns.level[needed] > levels[columns.of_cell[needed]]:
            return True
    return False


@kernel
def _lower_until_closed(arcs: ImplicitArcs, columns: _Columns, undug: Ints, levels: Ints) -> None:
    has_changed = True
    while has_changed:
        has_changed = False
        for column in range(len(levels)):
            if levels[column] > undug[column]:
                cell = columns.start[column] + levels[column] - 1
                for arc in arcs_from(arcs, cell):
                    needed = needed_by(arcs, cell, arc)
                    if needed >= 0 and columns.level[needed] > levels[columns.of_cell[needed]]:
                        levels[columns.of_cell[needed]] = columns.level[needed]
                        has_changed = True


@kernel
def _best_place(columns: _Columns, use: Floats, ore: Floats, shell: Box, tried: Ints) -> tuple[int, int]:
    """By the product of what the deep branch must dig and what the shallow one must leave; −1 if it is always 0."""
    best = 0.0
    best_column = best_level = -1
    for column in tried:
        for part in range(1, _PARTS):
            level = shell.top[column] + max((shell.bottom[column] - shell.top[column]) * part // _PARTS, 1)
            if level >= shell.bottom[column]:
                continue
            left = 0.0
            for other in range(len(columns.start)):
                kept = max(level + _rise(columns, other, column), shell.top[other])
                if kept < shell.bottom[other]:
                    left += ore[columns.start[other] + shell.bottom[other]] - ore[columns.start[other] + kept]
            score = left * _in_the_cone(columns, use, shell, column, level)
            if score > best:
                best, best_column, best_level = score, column, level
    return best_column, best_level

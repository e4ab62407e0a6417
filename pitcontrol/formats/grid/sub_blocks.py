"""Sub-blocks: the grid of their parents, and their merging into those."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.block_model import Parts
from pitcontrol.formats.columns.names import IJK
from pitcontrol.formats.grid.cells import FARTHEST, Cells, along_grid
from pitcontrol.formats.grid.coordinates import Coordinates
from pitcontrol.formats.grid.framework import Framework
from pitcontrol.formats.grid.rounding import rounding_of
from pitcontrol.formats.grid.spacing import simplest
from pitcontrol.formats.tables.table import Table

_OVERHANG = 0.02  # of a parent, by which a sub-block may stand out of it
_MOST_OVERHANG = 0.45  # however coarse the coordinates are
_FULL = 0.999  # of a parent's side
_MOST_SPLITS = 64  # of a parent along an axis
_OVERFULL = 1.02  # of a parent's volume


@dataclass(frozen=True, eq=False)
class _Side:
    """The parents along one axis."""

    corner: float
    cell: Floats
    overhang: Floats  # of each row, in parents


def parent_sizes(table: Table, rows: Coordinates, stated: Framework) -> Iterator[Floats]:
    """The sizes that the parents may have, the likeliest first."""
    assert rows.largest_size is not None
    if stated.size is not None and (stated.size >= _FULL * rows.largest_size).all():
        yield stated.size
    yield rows.largest_size
    if (size := _size_from_ijk(table, rows, stated)) is not None:
        yield size


def _size_from_ijk(table: Table, rows: Coordinates, stated: Framework) -> Floats | None:
    """No sub-block reaches past the far side of its parent, and some reach it."""
    ijk = table.columns.get(IJK)
    counts = stated.counts
    if ijk is None or counts is None or stated.corner is None or rows.sizes is None:
        return None
    if ijk.dtype.kind != "f" or not ((ijk >= 0) & (ijk < counts.prod())).all() or (counts < 1).any():
        return None
    index = np.array([ijk // (counts[1] * counts[2]), ijk // counts[2] % counts[1], ijk % counts[2]])
    reach = rows.points + rows.sizes / 2 - stated.corner[:, None]
    size = np.array([simplest(side, side * (1 - _FULL)) for side in (reach / (index + 1)).max(axis=1)])
    if not (size > 0).all():
        return None
    found = (rows.points - stated.corner[:, None]) // size[:, None]
    return size if np.array_equal(found, index) and (size <= _MOST_SPLITS * rows.sizes.max(axis=1)).all() else None


def parents(rows: Coordinates, size: Floats, azimuth: float, stated: Framework) -> Cells:
    """Along each axis, the parents start at the first likely edge that no sub-block straddles."""
    assert rows.sizes is not None
    points, rotation = along_grid(rows, azimuth)
    centres = points + rows.position * rows.sizes
    stated_corner = None if stated.corner is None else [*rotation.to_grid(*stated.corner[:2]), stated.corner[2]]
    # Both a sub-block's edge and the parents' corner carry the rounding.
    loose = np.minimum(_OVERHANG + 2 * rounding_of(rows.points, azimuth) / size, _MOST_OVERHANG)
    sides = []
    for axis in range(3):
        corners = _likely_corners(centres[axis], rows.sizes[axis], size[axis])
        if stated_corner is not None:
            # Under a rotation, the stated corner may be in another frame than the rows.
            corners.insert(int(azimuth != 0 and rows.sizes[axis].max() > _FULL * size[axis]), stated_corner[axis])
        sides.append(_best_side(centres[axis], rows.sizes[axis], size[axis], corners, loose[axis]))
    cell = np.array([side.cell for side in sides], np.int64)
    overhang = np.array([side.overhang for side in sides])
    reference = np.array([side.corner for side in sides]) + size / 2
    exact = Cells(cell, overhang.max(axis=0) <= _OVERHANG, size, reference, rotation, centres=centres)
    rounded = replace(exact, fits=(overhang - loose[:, None]).max(axis=0) <= 0, is_rounded=True)
    return rounded if rounded.misfits < exact.misfits else exact


def _likely_corners(centres: Floats, sizes: Floats, size: float) -> list[float]:
    """The edge of a block of full size, the lowest edge, and the highest."""
    low = centres - sizes / 2
    full = np.sort(low[sizes > _FULL * size])
    return [*full[len(full) // 2 :][:1], low.min(), (low + sizes).max()]


def _best_side(centres: Floats, sizes: Floats, size: float, corners: list[float], loose: float) -> _Side:
    sides = []
    for corner in corners:
        position = np.clip((centres - corner) / size, -FARTHEST, FARTHEST)
        cell = np.floor(position)
        side = _Side(corner, cell, np.abs(position - cell - 0.5) + sizes / size / 2 - 0.5)
        if side.overhang.max() <= _OVERHANG:
            return side
        sides.append(side)
    return min(sides, key=lambda side: int(np.count_nonzero(side.overhang > loose)))


def filled_shares(rows: Coordinates, cells: Cells) -> Floats:
    """Of each parent that has sub-blocks."""
    assert rows.sizes is not None
    _, parent = np.unique(cells.cell, axis=1, return_inverse=True)
    return np.asarray(np.bincount(parent.ravel(), rows.sizes.prod(axis=0)) / cells.size.prod())


def overfill_parents(rows: Coordinates, cells: Cells) -> bool:
    return cells.centres is not None and bool((filled_shares(rows, cells) > _OVERFULL).any())


def merged(table: Table, rows: Coordinates, cells: Cells, kept: Ints, parent: Ints, z_down: bool) -> Parts:
    """The largest sub-block stands for its parent, and of equal ones the highest. `parent` is of each kept row."""
    assert rows.sizes is not None and cells.centres is not None
    volume = rows.sizes.prod(axis=0)
    x, y, z = cells.centres[:, kept]
    order = np.lexsort((x, y, z if z_down else -z, -volume[kept], parent))
    is_first = np.diff(parent[order], prepend=-1) > 0
    lead = np.arange(len(volume))
    lead[kept[order]] = kept[order][is_first][is_first.cumsum() - 1]
    for crowded in np.flatnonzero(np.bincount(lead[kept], volume[kept]) > _OVERFULL * cells.size.prod())[:1]:
        raise InputError(f"{table.places(np.flatnonzero(lead == crowded))}: these sub-blocks overlap; correct them")
    # Where only the parent's place is known, a sub-block is spread over its height.
    height = np.full(len(lead), cells.size[2]) if rows.are_parents else rows.sizes[2]
    return Parts(lead, volume, cells.centres[2], height, np.ones(len(lead)), np.ones(len(lead)))

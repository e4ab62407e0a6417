"""Each row's point and size, from whichever columns hold them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import CurableError, InputError, suggestion
from pitcontrol.formats.columns import names
from pitcontrol.formats.grid.framework import AT_CENTRE, AT_LOW_CORNER, Framework
from pitcontrol.formats.grid.spacing import Cloud, sample_of
from pitcontrol.formats.tables.table import Table
from pitcontrol.settings.deposit import DepositSettings

EXAMPLE_SIZE = {"block_size": [10, 10, 10]}
_LARGEST = 1e15  # of a coordinate; past it are the codes for a missing number
_SAME_SIZE = 1e-3  # relative, for sizes written with few digits
_SAME_PLAN = 0.01  # of the model's radius, or in radians
_SAME_EXTENT = 0.02  # relative; an extent has the rounding of two coordinates


@dataclass(frozen=True, eq=False)
class Coordinates:
    axes: names.Triple
    points: Floats  # [axis, row], as the file has them
    position: float = AT_CENTRE  # how far each centre lies from its point, in blocks
    sizes: Floats | None = None  # [axis, row]
    size_names: tuple[str, ...] = ()
    spare_size: Floats | None = None  # for an axis along which the points show none

    @cached_property
    def cloud(self) -> Cloud:
        return Cloud(self.points)

    @property
    def are_parents(self) -> bool:
        """Whether each point is the centre of the row's parent, as IJK gives it."""
        return names.bare(self.axes[0]) == names.IJK

    @cached_property
    def largest_size(self) -> Floats | None:
        return None if self.sizes is None else np.asarray(self.sizes.max(axis=1))

    def are_whole(self, size: Floats | None) -> bool:
        """Whether every row is a whole block of this size, as far as the file tells."""
        if self.sizes is None or size is None:
            return True
        return bool(np.allclose(self._size_range, size, rtol=_SAME_SIZE, atol=0))

    @cached_property
    def _size_range(self) -> Floats:
        assert self.sizes is not None
        return np.array([self.sizes.min(axis=1), self.largest_size])


def read_coordinates(table: Table, given: DepositSettings, stated: Framework, notes: list[str]) -> Coordinates:
    axes = _named_axes(table, given.coordinates) if given.coordinates else _found_axes(table, given, notes)
    sides = given.sizes or _found_sizes(table, axes) or ()
    sizes = _sizes(table, sides) if sides else None
    size_names = tuple(map(str, sides))
    if names.bare(axes[0]) == names.IJK:
        return Coordinates(axes, _from_ijk(table, axes[0], sizes, given, stated), AT_CENTRE, sizes, size_names)
    position = _position(axes, given, stated)
    found = Coordinates(axes, numbers_of(table, axes), position, sizes, size_names, stated.size)
    return _with_extents(table, found) if sizes is None else found


def numbers_of(table: Table, columns: Sequence[str]) -> Floats:
    """[axis, row]"""
    found = np.empty((len(columns), len(table.columns[columns[0]])))
    for axis, name in enumerate(columns):
        values = table.columns[name]
        is_text = values.dtype.kind != "f"
        found[axis] = pd.to_numeric(np.char.replace(values, ",", "."), errors="coerce") if is_text else values
        if not -_LARGEST < found[axis].min() <= found[axis].max() < _LARGEST:
            row = int(np.argmin(np.abs(found[axis]) < _LARGEST))
            word = "" if str(values[row]) == "nan" else values[row]
            raise InputError(f"{table.places([row])}: {name} must be a number, not '{word}'; correct it or remove it")
    return found


def _column(table: Table, key: str, wanted: str) -> str:
    name = " ".join(wanted.split()).lower()
    if name not in table.columns:
        raise InputError(f"deposit.{key}: there is no column '{name}'; {suggestion(name, table.columns)}")
    return name


def _named_axes(table: Table, wanted: names.Triple) -> names.Triple:
    x, y, z = (_column(table, "coordinates", name) for name in wanted)
    return x, y, z


def _found_axes(table: Table, given: DepositSettings, notes: list[str]) -> names.Triple:
    columns = list(table.columns)
    axes = names.coordinate_columns(columns, has_block_size=given.block_size is not None)
    if axes is None and names.IJK in columns:
        return names.IJK, names.IJK, names.IJK
    if axes is None:
        raise InputError(
            f"found no coordinates among the columns ({', '.join(table.given):.300}); name them in deposit.coordinates"
        )
    axes = axes[0], axes[1], _elevation_column(table, axes, notes)
    if note := _doubt_about_frame(table, axes):
        notes.append(note)
    needs_lengths = given.block_size is None or given.topography is not None
    return (_lengths_beside(table, axes) if needs_lengths else None) or axes


def _doubt_about_frame(table: Table, axes: names.Triple) -> str | None:
    """A note, where another pair of columns holds the same plan, turned: one pair is the grid's own."""
    others = names.coordinate_columns([name for name in table.columns if name not in axes[:2]])
    if others is None or "world" in axes[0] or "angle1" in table.columns:
        return None
    if not all(_has_numbers(table, name) for name in (*axes[:2], *others[:2])):
        return None
    plans = np.array([[sample_of(table.columns[name]) for name in own[:2]] for own in (axes, others)])
    if not (np.abs(plans) < _LARGEST).all():
        return None
    own, other = (x - x.mean() + 1j * (y - y.mean()) for x, y in plans)
    turn = np.angle(np.vdot(own, other))
    if abs(turn) < _SAME_PLAN or not np.abs(own * np.exp(1j * turn) - other).max() < _SAME_PLAN * np.abs(own).max():
        return None
    return (
        f"'{axes[0]}' and '{axes[1]}' are taken for the easting and northing, but '{others[0]}' and '{others[1]}' "
        f"are turned {abs(np.degrees(turn)):.3g}° from them; if those are the world's, name them in deposit.coordinates"
    )


def _lengths_beside(table: Table, axes: names.Triple) -> names.Triple | None:
    """Real coordinates under rarer names, where `axes` hold the indices of the same grid."""
    others = names.coordinate_columns([name for name in table.columns if name not in axes])
    if others is None or not all(_counts_by_one(table.columns[name]) for name in axes):
        return None
    if not all(_has_numbers(table, name) and not _counts_by_one(table.columns[name]) for name in others):
        return None
    indices, lengths = (np.array([sample_of(table.columns[name]) for name in own]).T for own in (axes, others))
    if not (np.abs(lengths) < _LARGEST).all():
        return None
    indices = indices - indices.mean(axis=0)
    lengths = lengths - lengths.mean(axis=0)
    steps = np.linalg.lstsq(indices, lengths, rcond=None)[0]
    # A sub-block lies within half a step of its parent's centre.
    is_linear = (np.abs(indices @ steps - lengths) <= np.abs(steps).sum(axis=0)).all()
    return others if is_linear and np.linalg.matrix_rank(steps) == 3 else None


def _elevation_column(table: Table, axes: names.Triple, notes: list[str]) -> str:
    """Of several, the likeliest that is of x's own kind: a length, or an index."""
    rivals = [name for name in names.elevation_columns(list(table.columns), axes) if _has_numbers(table, name)]
    if len(rivals) < 2:
        return rivals[0] if rivals else axes[2]
    is_index = _counts_by_one(table.columns[axes[0]])
    chosen, *others = sorted(rivals, key=lambda name: _counts_by_one(table.columns[name]) != is_index)
    for other in others:
        values = table.columns[other]
        if _counts_by_one(values) == is_index and not np.array_equal(
            sample_of(values), sample_of(table.columns[chosen])
        ):
            notes.append(
                f"'{chosen}' is taken for the blocks' z, and not '{other}'; deposit.coordinates can name either"
            )
    return chosen


def _has_numbers(table: Table, name: str) -> bool:
    values = table.columns[name]
    return values.dtype.kind == "f" and bool(np.isfinite(sample_of(values)).any())


def _counts_by_one(values: Floats) -> bool:
    if values.dtype.kind != "f":
        return False
    levels = np.unique(sample_of(values))
    if not (np.abs(levels) < _LARGEST).all() or (levels % 1).any():
        return False
    return bool(np.median(np.diff(levels)) == 1) if len(levels) > 1 else levels[0] in (0, 1)


def _found_sizes(table: Table, axes: names.Triple) -> names.Triple | None:
    found = names.size_columns(list(table.columns))
    return None if found is None or set(found) & set(axes) else found


def _sizes(table: Table, sides: Sequence[str | float]) -> Floats:
    """Each side is a column, or one number."""
    sizes = np.empty((3, len(next(iter(table.columns.values())))))
    for axis, side in enumerate(sides):
        sizes[axis] = numbers_of(table, [_column(table, "sizes", side)])[0] if isinstance(side, str) else side
    if sizes.min() <= 0:
        rows = np.flatnonzero((sizes <= 0).any(axis=0))
        raise InputError(f"{table.places(rows)}: a block's size must be above 0; correct it or remove it")
    return sizes


def _position(axes: names.Triple, given: DepositSettings, stated: Framework) -> float:
    if given.corners is not None:
        return AT_LOW_CORNER if given.corners else AT_CENTRE
    if stated.position is not None:
        return stated.position
    return AT_LOW_CORNER if names.are_corners(axes) else AT_CENTRE


def _with_extents(table: Table, found: Coordinates) -> Coordinates:
    """Sizes from each block's lowest and highest corner, unless those are something else, such as the model's."""
    extents = names.extent_columns(list(table.columns))
    if extents is None or not all(_has_numbers(table, name) for corner in extents for name in corner):
        return found
    low, high = (np.array([sample_of(table.columns[name]) for name in corner]) for corner in extents)
    sizes = high - low
    if not (np.abs(sizes) < _LARGEST).all() or not (np.median(sizes, axis=1) > 0).all():
        return found
    misses = sample_of(found.points) + found.position * sizes - (low + high) / 2
    if not (np.abs(misses) <= _SAME_EXTENT * np.abs(sizes)).mean(axis=1).min() > 0.9:
        return found
    sizes = _without_residue(numbers_of(table, extents[1]) - numbers_of(table, extents[0]))
    if sizes.min() <= 0:
        rows = np.flatnonzero((sizes <= 0).any(axis=0))
        raise InputError(
            f"{table.places(rows)}: a block must end above where it starts; correct it or remove it. "
            "For a rotated grid, export centres and sizes"
        )
    # Equal extents say no more than the spacing does, and on a rotated grid they are not the sizes.
    if np.allclose(sizes.min(axis=1), sizes.max(axis=1), rtol=_SAME_EXTENT, atol=0):
        return replace(found, spare_size=np.median(sample_of(sizes), axis=1))
    return replace(found, sizes=sizes, size_names=(*extents[0], *extents[1]))


def _without_residue(differences: Floats) -> Floats:
    """A difference of two northings is good to some 1e-9."""
    return np.round(differences, 7)


def _from_ijk(table: Table, name: str, sizes: Floats | None, given: DepositSettings, stated: Framework) -> Floats:
    """The parents' centres, from IJK = NY·NZ·i + NZ·j + k."""
    counts = stated.counts if given.shape is None else np.array(given.shape)
    if counts is None or (counts < 1).any() or (counts % 1).any():
        raise InputError("IJK needs the numbers of blocks along the axes; give deposit.shape = [NX, NY, NZ]")
    if given.block_size is None and sizes is None:
        raise CurableError("IJK does not show the blocks' size; give deposit.block_size", EXAMPLE_SIZE)
    ijk = numbers_of(table, [name])[0]
    for row in np.flatnonzero((ijk < 0) | (ijk >= counts.prod()) | (ijk % 1 != 0))[:1]:
        raise InputError(
            f"{table.places([row])}: IJK must be a whole number from 0 to NX·NY·NZ − 1 = {counts.prod() - 1:.0f}, "
            f"not {ijk[row]:.12g}; correct it, or deposit.shape"
        )
    column, k = np.divmod(ijk, counts[2])
    i, j = np.divmod(column, counts[1])
    size = np.array(given.block_size) if sizes is None or given.block_size else sizes.max(axis=1)
    corner = np.zeros(3) if stated.corner is None else stated.corner
    return np.asarray(corner[:, None] + (np.array([i, j, k]) + 0.5) * size[:, None])

"""Each row's cell, on a grid of a given azimuth."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.errors import CurableError
from pitcontrol.deposit.mesh import UNTURNED, Rotation
from pitcontrol.formats.grid.coordinates import EXAMPLE_SIZE, Coordinates
from pitcontrol.formats.grid.rounding import MOST_ROUNDING, mean_centre, rounded_spacing, rounding_of
from pitcontrol.formats.grid.spacing import NOISE, OFF_GRID, Axis, Cloud, sample_of, simplest

FARTHEST = 2.0**40  # cells; whole numbers stay exact well past it
_CHUNK = 1 << 15  # rows whose arithmetic stays in the processor's cache
_FEW_ROWS = 20  # of which any share may be faulty
_LEAST_FIT = 0.8  # the share of the rows that must fit, for the others to be the faulty ones
_ENOUGH_TO_STACK = 50  # rows
_LEAST_STACKED = 0.1
_SAME_LEVEL = 0.4  # of the distance between neighbours
DIAGONAL = 1.2  # blocks; columns this far from their nearest are no neighbours along an axis
_ROUNDING_MARGIN = 1.9  # for the error that rounding leaves in the grid's own place; 2 would be a whole last digit
_WIDEST_TOLERANCE = 0.46  # of a block


@dataclass(frozen=True, eq=False)
class Cells:
    cell: Ints  # [axis, row], from any corner
    fits: Mask
    size: Floats
    reference: Floats  # the centre of cell (0, 0, 0), along the grid
    rotation: Rotation = UNTURNED
    unit: Floats | None = None  # the length of one of the file's units, where some axis has indices
    centres: Floats | None = None  # of sub-blocks, along the grid
    is_too_fine: bool = False  # whether the rows fit only because most cells are empty
    is_rounded: bool = False  # whether they fit only within the rounding of their coordinates

    @cached_property
    def misfits(self) -> int:
        return len(self.fits) if self.is_too_fine else len(self.fits) - int(np.count_nonzero(self.fits))

    @property
    def mostly_fit(self) -> bool:
        return self.misfits <= (1 - _LEAST_FIT) * len(self.fits)

    @property
    def is_grid(self) -> bool:
        return self.mostly_fit or (len(self.fits) <= _FEW_ROWS and not self.is_too_fine)


def along_grid(rows: Coordinates, azimuth: float) -> tuple[Floats, Rotation]:
    """The points in the grid's own frame, which turns about the first of them."""
    rotation = Rotation(azimuth, float(rows.points[0, 0]), float(rows.points[1, 0]))
    if not azimuth:
        return rows.points, rotation
    return np.array([*rotation.to_grid(*rows.points[:2]), rows.points[2]]), rotation


def whole_blocks(rows: Coordinates, size: Floats | None, azimuth: float) -> Cells:
    """Without a `size`, it is the spacing of the points."""
    points, rotation = along_grid(rows, azimuth)
    cloud = Cloud(points) if azimuth else rows.cloud
    rounding = rounding_of(rows.points, azimuth)
    spacing = np.array([axis.spacing for axis in cloud.axes])
    if azimuth:
        spacing[:2] = [_without_noise(cloud.axes[axis], rounding[axis]) for axis in (0, 1)]
    steps = _filled(spacing, rows.spare_size, cloud) if size is None else size
    reference = np.array([axis.reference(step) for axis, step in zip(cloud.axes, steps, strict=True)])
    cells = _nearest_cells(points, steps, reference, np.full(3, OFF_GRID))
    cells = _allowing_for_rounding(cells, cloud, rounding, is_size_known=size is not None)
    return replace(
        cells,
        reference=cells.reference + rows.position * cells.size,
        rotation=rotation,
        is_too_fine=size is None and _is_too_fine(cells, cloud, rounding),
    )


def _without_noise(axis: Axis, rounding: float) -> float:
    """The spacing. Rounding can stretch a small turned grid evenly, and so leave no misses to show it."""
    if np.isnan(axis.spacing) or axis.spacing == round(axis.spacing, 3):
        return axis.spacing
    return simplest(axis.spacing, 2 * rounding * axis.spacing / float(np.ptp(axis.levels)))


def _is_too_fine(cells: Cells, cloud: Cloud, rounding: Floats) -> bool:
    """Any points fit the grid of their own rounding, and sub-blocks fit one of their smallest offset."""
    side = cells.size[:2].min()
    if side <= 2 * rounding[:2].max() and cloud.column_distance > DIAGONAL * side:
        return True
    is_deep = len(cells.fits) > _ENOUGH_TO_STACK and len(cloud.axes[2].levels) > 2
    return is_deep and not are_stacked(cells.cell)


def _filled(spacing: Floats, spare_size: Floats | None, cloud: Cloud) -> Floats:
    """An axis with one level takes the stated size, or else the least spacing of the others."""
    if spare_size is not None:
        return np.where(np.isnan(spacing), spare_size, spacing)
    if np.isnan(spacing).all() and len(cloud.patch) > 1:
        return np.full(3, cloud.noise / NOISE)  # a turned or tilted grid shows no levels along these axes
    if np.isnan(spacing).all():
        raise CurableError("one block does not show its size; give deposit.block_size", EXAMPLE_SIZE)
    return np.where(np.isnan(spacing), np.nanmin(spacing), spacing)


def _nearest_cells(points: Floats, size: Floats, reference: Floats, tolerance: Floats) -> Cells:
    """`tolerance` is in blocks."""
    cell = np.empty(points.shape, np.int64)
    fits = np.ones(points.shape[1], bool)
    for axis in range(3):
        for start in range(0, len(fits), _CHUNK):
            rows = slice(start, start + _CHUNK)
            position = points[axis, rows] - reference[axis]
            position /= size[axis]
            nearest = np.rint(np.clip(position, -FARTHEST, FARTHEST, out=position))
            cell[axis, rows] = nearest
            position -= nearest
            fits[rows] &= np.abs(position, out=position) <= tolerance[axis]
    return Cells(cell, fits, size, reference)


def _allowing_for_rounding(exact: Cells, cloud: Cloud, rounding: Floats, is_size_known: bool) -> Cells:
    """The cells of a grid that fits better once the coordinates' rounding is allowed, or else the exact ones."""
    size = exact.size.copy()
    reference = exact.reference.copy()
    tolerance = np.full(3, OFF_GRID)
    for axis in np.flatnonzero(rounding):
        is_coarse = rounding[axis] >= OFF_GRID * size[axis]
        if not exact.misfits and (is_size_known or not is_coarse):
            continue
        values = sample_of(cloud.points[axis])
        nearest = cloud.column_distance if axis < 2 else cloud.noise / NOISE
        levels = Axis.of(values, min(2 * rounding[axis], _SAME_LEVEL * nearest)).levels
        step = size[axis] if is_size_known else rounded_spacing(levels, rounding[axis])
        allowed = min(_ROUNDING_MARGIN * rounding[axis] / step, _WIDEST_TOLERANCE)
        is_needed = (allowed > OFF_GRID or step != size[axis]) if exact.misfits else step > size[axis]
        if rounding[axis] <= MOST_ROUNDING * step and is_needed:
            size[axis] = step
            reference[axis] = mean_centre(values, step, rounding[axis])
            tolerance[axis] = max(allowed, OFF_GRID)
    if (tolerance == OFF_GRID).all() and np.array_equal(size, exact.size):
        return exact
    rounded = replace(_nearest_cells(cloud.points, size, reference, tolerance), is_rounded=True)
    return rounded if rounded.misfits < max(exact.misfits, 1) else exact


def are_stacked(cell: Ints) -> bool:
    """Whether blocks often rest on one another, as they do not on a grid that is too fine."""
    middle = np.quantile(cell[0, :: len(cell[0]) // 999 + 1], 0.5, method="lower")
    _, y, z = cell[:, np.flatnonzero(cell[0] == middle)]
    return len(z) < 4 or bool(np.isin(y + 1j * (z + 1), y + 1j * z).mean() > _LEAST_STACKED)

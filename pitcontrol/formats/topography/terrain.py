"""A ground surface, as points, lines, triangles or a raster, and its height over a model's columns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy

from pitcontrol.core.arrays import Floats, Ints, Mask, kernel
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.mesh import Grid, Rotation
from pitcontrol.formats.topography.crossings import notes_on_crossings

_NEIGHBOURS = 12  # points of a dense survey that are kept round each column
_ON_EDGE = 1e-7  # of a triangle or a raster's cell
_TWO_SHEETS = 0.01  # of a block's width, between two faces over one column
_IN_LINE = 0.01  # of a block's width, within which points lie on one straight line
_MOST_PIECES = 1000  # into which one segment of a line is cut


@dataclass(frozen=True, eq=False)
class Columns:
    """The centres of a model's columns."""

    grid: Grid
    rotation: Rotation
    nodes: Ints  # those of the grid that have blocks
    width: float  # of a block, along its longer side

    @cached_property
    def places(self) -> Floats:
        """[column, x or y], in the world."""
        return np.array(self.rotation.to_world(*self.grid.places))[:, self.nodes].T


@dataclass(frozen=True, eq=False)
class Heights:
    z: Floats  # of each column
    is_outside: Mask  # more than a block beyond the surface
    notes: list[str] = field(default_factory=list)
    bare_share: float = 0.0  # of the columns: those under no face or cell


class Terrain(Protocol):
    @property
    def points(self) -> Floats:
        """[point, x y z]"""

    def over(self, columns: Columns) -> Heights: ...


@dataclass(frozen=True, eq=False)
class Points:
    """Linear on the points' Delaunay triangles, and from the nearest point outside them."""

    points: Floats

    def over(self, columns: Columns) -> Heights:
        heights = _from_points(self.points, columns.places, columns.width, may_thin=True)
        return _along_a_line(self.points, columns, heights) if heights.is_outside.mean() > 0.5 else heights


@dataclass(frozen=True, eq=False)
class Lines:
    """Contours and breaklines, with spot heights. Long segments are cut up, so that triangles do not cross them."""

    segments: Floats  # [segment, end, x y z]
    spots: Floats

    @cached_property
    def points(self) -> Floats:
        return np.unique(np.vstack([self.segments.reshape(-1, 3), self.spots]), axis=0)

    def over(self, columns: Columns) -> Heights:
        points = np.vstack([self.points, self._points_between(columns)])
        # Thinning would keep only the nearest contour, and make terraces.
        heights = _from_points(points, columns.places, columns.width, may_thin=False)
        heights = _along_a_line(self.points, columns, heights)
        heights.notes.extend(notes_on_crossings(self.segments, columns.places, columns.width))
        return heights

    def _points_between(self, columns: Columns) -> Floats:
        """On the segments near the model, about a block apart."""
        start = self.segments[:, 0]
        end = self.segments[:, 1]
        margin = np.ptp(columns.places, axis=0).max() / 2 + columns.width
        is_near = (np.maximum(start, end)[:, :2] >= columns.places.min(axis=0) - margin).all(axis=1)
        is_near &= (np.minimum(start, end)[:, :2] <= columns.places.max(axis=0) + margin).all(axis=1)
        length = np.hypot(*(end - start)[:, :2].T)
        pieces = np.clip(np.round(is_near * length / columns.width), 1, _MOST_PIECES).astype(int)
        segment = np.repeat(np.arange(len(pieces)), pieces - 1)
        nth = np.arange(len(segment)) - np.searchsorted(segment, segment) + 1
        return np.asarray(start[segment] + (nth / pieces[segment])[:, None] * (end - start)[segment])


@dataclass(frozen=True, eq=False)
class Triangles:
    """Linear on the surface's own triangles. Of several over one column, the highest counts."""

    corners: Floats  # [triangle, corner, x y z]

    @cached_property
    def points(self) -> Floats:
        """Of corners in one place in plan, the highest."""
        ordered = np.unique(self.corners.reshape(-1, 3), axis=0)
        is_last = np.diff(ordered[:, :2], axis=0, append=np.nan).any(axis=1)
        return np.asarray(ordered[is_last])

    def over(self, columns: Columns) -> Heights:
        x, y = columns.rotation.to_grid(self.corners[..., 0], self.corners[..., 1])
        grid = columns.grid
        sheets = _sheets_over(
            x - grid.x[0], y - grid.y[0], self.corners[..., 2], grid.x - grid.x[0], grid.y - grid.y[0]
        )
        lowest, highest = sheets.reshape(2, -1)[:, columns.nodes]
        heights = _with_holes_filled(np.where(np.isfinite(highest), highest, np.nan), self, columns)
        if stacked := np.count_nonzero(highest - lowest > _TWO_SHEETS * columns.width):
            heights.notes.append(f"the topography has several faces over {stacked:,} column(s); the highest counts")
        return heights


@dataclass(frozen=True, eq=False)
class Raster:
    """Bilinear between the cells' centres, and level from the outer centres to the raster's edge."""

    z: Floats  # [x, y], with NaN for a void
    first: Floats  # the centre of cell (0, 0)
    cell_size: Floats

    @cached_property
    def points(self) -> Floats:
        """Only the cells at the rim, or round a void: no others are needed to fill it."""
        is_known = ~np.isnan(self.z)
        is_rim = is_known & ~scipy.ndimage.binary_erosion(is_known, np.ones((3, 3)))
        return np.column_stack([self.first + np.argwhere(is_rim) * self.cell_size, self.z[is_rim]])

    def over(self, columns: Columns) -> Heights:
        last = np.array(self.z.shape) - 1
        position = (columns.places - self.first) / self.cell_size
        is_inside = ((position >= -0.5 - _ON_EDGE) & (position <= last + 0.5 + _ON_EDGE)).all(axis=1)
        position = np.clip(position, 0, last)
        low = np.floor(position + _ON_EDGE).astype(int)
        high = np.ceil(position - _ON_EDGE).astype(int)
        east, north = (position - low).T
        south_side = (1 - east) * self.z[low[:, 0], low[:, 1]] + east * self.z[high[:, 0], low[:, 1]]
        north_side = (1 - east) * self.z[low[:, 0], high[:, 1]] + east * self.z[high[:, 0], high[:, 1]]
        z = (1 - north) * south_side + north * north_side
        return _with_holes_filled(np.where(is_inside, z, np.nan), self, columns)


def _with_holes_filled(z: Floats, terrain: Terrain, columns: Columns) -> Heights:
    """Columns whose `z` is NaN take it from the surface's points."""
    is_bare = np.isnan(z)
    is_outside = np.zeros(len(z), bool)
    if not is_bare.any():
        return Heights(z, is_outside)
    filling = _from_points(terrain.points, columns.places[is_bare], columns.width, may_thin=False)
    z[is_bare] = filling.z
    is_outside[is_bare] = filling.is_outside
    bridged = np.count_nonzero(~filling.is_outside)
    note = f"{bridged:,} column(s) lie in a gap of the topography or at its edge, and take the ground round them"
    return Heights(z, is_outside, [note] if bridged else [], float(is_bare.mean()))


def _from_points(points: Floats, places: Floats, width: float, may_thin: bool) -> Heights:
    if not len(points):
        raise InputError("has no points with a height")
    middle = places.mean(axis=0)
    plan = points[:, :2] - middle
    places = places - middle
    distance, near = scipy.spatial.cKDTree(plan).query(places, range(1, min(_NEIGHBOURS, len(plan)) + 1))
    # A dense survey is thinned to the points that matter, which keeps the triangulation small.
    is_dense = may_thin and len(plan) > 20 * len(places) > 1000
    chosen = np.unique(near) if is_dense else np.arange(len(plan))
    z = np.full(len(places), np.nan)
    if ((places >= plan.min(axis=0)) & (places <= plan.max(axis=0))).all(axis=1).any():
        z = _triangulated(plan[chosen], points[chosen, 2], places)
    # On the rim, triangles can be slivers that blur even a point's own height.
    is_surveyed = (distance[:, 0] < _ON_EDGE * width) & (distance[:, :2].max(axis=1) >= _ON_EDGE * width)
    is_bare = np.isnan(z) | is_surveyed
    return Heights(np.where(is_bare, points[near[:, 0], 2], z), is_bare & (distance[:, 0] > width))


def _triangulated(plan: Floats, z: Floats, places: Floats) -> Floats:
    try:
        return np.asarray(scipy.interpolate.LinearNDInterpolator(plan, z)(places))
    except (scipy.spatial.QhullError, ValueError):
        return np.full(len(places), np.nan)


def _along_a_line(points: Floats, columns: Columns, otherwise: Heights) -> Heights:
    """A section's profile has no triangles: it is linear along its one line."""
    middle = points[:, :2].mean(axis=0)
    plan = points[:, :2] - middle
    directions = np.linalg.eigh(plan.T @ plan)[1]
    across, along = (plan @ directions).T
    if np.ptp(across) > _IN_LINE * columns.width:
        return otherwise
    aside, places = ((columns.places - middle) @ directions).T
    order = np.argsort(along)
    beyond = places - np.clip(places, along.min(), along.max())
    return Heights(np.interp(places, along[order], points[order, 2]), np.hypot(aside, beyond) > columns.width)


@kernel
def _nodes_under(corners: Floats, margin: float, nodes: Floats) -> tuple[int, int]:
    """The first along one axis, and the one after the last."""
    return int(np.searchsorted(nodes, corners.min() - margin)), int(np.searchsorted(nodes, corners.max() + margin))


@kernel
def _sheets_over(x: Floats, y: Floats, z: Floats, grid_x: Floats, grid_y: Floats) -> Floats:
    """[lowest or highest, x, y]: the triangles' heights over the nodes, and ±∞ where there are none."""
    sheets = np.full((2, len(grid_x), len(grid_y)), np.inf)
    sheets[1] = -np.inf
    for face in range(len(x)):
        ax = x[face, 1] - x[face, 0]
        ay = y[face, 1] - y[face, 0]
        bx = x[face, 2] - x[face, 0]
        by = y[face, 2] - y[face, 0]
        area = ax * by - ay * bx
        span = max(abs(ax), abs(ay), abs(bx), abs(by))
        if abs(area) <= _ON_EDGE * span**2:
            continue  # a vertical face
        margin = _ON_EDGE * span
        west, east = _nodes_under(x[face], margin, grid_x)
        south, north = _nodes_under(y[face], margin, grid_y)
        for i in range(west, east):
            for j in range(south, north):
                dx = grid_x[i] - x[face, 0]
                dy = grid_y[j] - y[face, 0]
                along_a = (dx * by - dy * bx) / area
                along_b = (ax * dy - ay * dx) / area
                if min(along_a, along_b, 1 - along_a - along_b) >= -_ON_EDGE:
                    height = z[face, 0] + along_a * (z[face, 1] - z[face, 0]) + along_b * (z[face, 2] - z[face, 0])
                    sheets[0, i, j] = min(sheets[0, i, j], height)
                    sheets[1, i, j] = max(sheets[1, i, j], height)
    return sheets

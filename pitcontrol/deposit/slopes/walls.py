"""The slope rule between neighbouring nodes.

A surface Q is stable when, on every edge of length ℓ,

    Q[deep] − Q[shallow] ≤ ℓ·κ,    with κ read at the edge's midpoint in place and depth.

ℓ·κ is the edge's reach. A profile is max(Q, ground), so natural ground stands until it is cut.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.densities.cubic_fit import even_breaks, tabulate
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.densities.polynomials import Table
from pitcontrol.deposit.mesh import Grid, Mesh
from pitcontrol.deposit.slopes.angles import KEY
from pitcontrol.deposit.slopes.directions import azimuth, offsets
from pitcontrol.deposit.slopes.slope import Slope
from pitcontrol.deposit.slopes.smoothing import without_jumps
from pitcontrol.deposit.slopes.stability import drops, raise_until_stable

_ABRUPT = 2  # the gradient of reach by depth that keeps pace with a wall, whose midpoint moves half as far as its end
_ROUNDING = 1e-10  # of a reach
_SETTLING = 50  # rounds: each carries a wall one node further, and a few more let a varying κ settle


@dataclass(frozen=True, eq=False)
class Walls:
    """Directed edges, sorted by their shallow node."""

    deep: Ints
    shallow: Ints
    row: Ints  # each edge's row of `reach`
    reach: Piecewise  # ℓ·κ, by the depth of the midpoint
    offsets: Ints  # [direction, axis], from the deep node to the shallow one
    direction: Ints  # of each edge
    keeps_jumps: bool = False  # whether `smoothed` leaves them as they are

    @classmethod
    def on_mesh(cls, mesh: Mesh, slope: Slope, directions: int | None) -> "Walls":
        steps = np.array(offsets(mesh, slope, directions), dtype=np.int64).reshape(-1, 2)
        deep, shallow, direction = _edges(mesh.grid, steps)
        return cls._with_reach(mesh, slope, deep, shallow, steps, direction)

    @classmethod
    def _with_reach(cls, mesh: Mesh, slope: Slope, deep: Ints, shallow: Ints, steps: Ints, direction: Ints) -> "Walls":
        # Where κ is the same all over the plan, the edges of one direction share a row.
        row = np.arange(len(deep)) if slope.varies_in_plan else direction.copy()
        examples = np.unique(row, return_index=True)[1]
        reach = _fitted_reach(mesh, slope, deep[examples], shallow[examples], steps[direction[examples]])
        return cls(deep, shallow, row, reach, steps, direction)

    def with_slope(self, mesh: Mesh, slope: Slope) -> "Walls":
        """On the same edges."""
        walls = self._with_reach(mesh, slope, self.deep, self.shallow, self.offsets, self.direction)
        return replace(walls, keeps_jumps=self.keeps_jumps)

    @property
    def varies_with_depth(self) -> bool:
        return bool(self.reach.coefficients.shape[-1] > 1)

    @cached_property
    def smoothed(self) -> "Walls":
        """The same rule with each jump of κ eased on its steep side, for solvers that need gradients."""
        has_jumps = len(self.reach.jumps[0]) > 0
        return replace(self, reach=without_jumps(self.reach)) if has_jumps and not self.keeps_jumps else self

    @cached_property
    def has_gaps(self) -> bool:
        """Whether a wall may be stable although a lower one, from the same crest or to the same toe, is not."""
        if not self.varies_with_depth:
            return False
        gradient = self.reach.derivative
        steepest = max(np.abs(gradient.at_starts).max(), np.abs(gradient.at_ends).max())
        return len(self.reach.jumps[0]) > 0 or bool(steepest >= _ABRUPT)

    @cached_property
    def least_reach(self) -> Floats:
        """Each edge's reach where it is the same at every depth, and otherwise 0."""
        return np.zeros(len(self.row)) if self.varies_with_depth else self.reach.at_starts[0, self.row]

    @cached_property
    def gentlest_reach(self) -> float:
        return float(min(self.reach.at_starts.min(), self.reach.at_ends.min()))

    @cached_property
    def opposite(self) -> Ints:
        """Each edge's reverse."""
        opposite = np.empty_like(self.deep)
        opposite[np.lexsort((self.shallow, self.deep))] = np.lexsort((self.deep, self.shallow))
        return opposite

    @cached_property
    def section_edges(self) -> tuple[Ints, Ints]:
        """For each interval of a section: the edge that limits its descent, and the one for its climb."""
        return np.flatnonzero(self.deep > self.shallow), np.flatnonzero(self.deep < self.shallow)

    @cached_property
    def table(self) -> Table:
        """The reach, for compiled loops."""
        return self.reach.table(0)

    def midpoints(self, surface: Floats) -> Floats:
        return (surface[..., self.deep] + surface[..., self.shallow]) / 2

    def slack(self, surface: Floats) -> Floats:
        """[..., edge]: how much steeper each wall could be, in depth; negative where it is too steep."""
        reach = self.reach(self.row, self.midpoints(surface))[0] if self.varies_with_depth else self.least_reach
        slack = np.take(surface, self.shallow, axis=-1).astype(float, copy=False)
        slack -= np.take(surface, self.deep, axis=-1)
        slack += reach
        return np.asarray(slack)

    def drop(self, edges: Ints, depths: Floats) -> Floats:
        """[edge, depth]: how far below its shallow node, at each depth, an edge lets its deep node lie."""
        rows, of_edge = np.unique(self.row[edges], return_inverse=True)
        return np.asarray(drops(self.table, rows, depths)[of_edge])

    def stable_above(self, limit: Floats) -> Floats:
        """The deepest stable surface that nowhere passes `limit` [..., node]."""
        surfaces = np.array(limit, dtype=float, ndmin=2, order="C")
        first_edge = np.searchsorted(self.shallow, np.arange(surfaces.shape[1] + 1))
        for surface in surfaces:
            raise_until_stable(surface, first_edge, self.deep, self.row, self.table, self.least_reach)
        return surfaces.reshape(limit.shape)

    def stable_below(self, limit: Floats) -> Floats:
        """The shallowest stable surface that everywhere reaches `limit` [node]. Where κ varies with depth, nearly."""
        surface = limit.copy()
        rounding = _ROUNDING * self.gentlest_reach
        for _ in range(len(surface) + _SETTLING):
            too_steep_by = -self.slack(surface)
            edges = np.flatnonzero(too_steep_by > rounding)
            if not len(edges):
                break
            np.maximum.at(surface, self.shallow[edges], surface[self.shallow[edges]] + too_steep_by[edges])
        return surface


def _edges(grid: Grid, steps: Ints) -> tuple[Ints, Ints, Ints]:
    """The deep node, the shallow node and the direction of every edge that lies inside the grid."""
    nx, ny = grid.shape
    shallow_i, shallow_j = np.divmod(np.arange(grid.size)[:, None], ny)
    i = shallow_i - steps[:, 0]
    j = shallow_j - steps[:, 1]
    shallow, direction = np.nonzero((i >= 0) & (i < nx) & (j >= 0) & (j < ny))
    deep = i[shallow, direction] * ny + j[shallow, direction]
    return deep, shallow.copy(), direction.copy()


def _fitted_reach(mesh: Mesh, slope: Slope, deep: Ints, shallow: Ints, steps: Ints) -> Piecewise:
    """A row for each of these edges, over the whole depth range."""
    x, y = ((axis[deep] + axis[shallow]) / 2 for axis in mesh.grid.places)
    east, north = (steps * mesh.grid.spacing).T
    length = np.hypot(east, north)
    heading = azimuth(east, north)

    def sample(rows: Ints, depth: Floats) -> Floats:
        return np.asarray(length[rows] * slope.tangent(x[rows], y[rows], depth, heading[rows]))[None]

    rows = np.arange(len(deep))
    top = np.full(len(rows), mesh.ground.min())
    bottom = np.full(len(rows), mesh.floor.max())
    if not slope.varies_with_depth:
        return Piecewise(rows, top, bottom, sample(rows, top)[..., None].copy())
    if slope.breaks is None:
        return tabulate(sample, even_breaks(top, bottom), [KEY])
    breaks = np.unique(np.clip(slope.breaks, top[0], bottom[0]))
    return tabulate(sample, np.tile(breaks, (len(rows), 1)), [KEY])

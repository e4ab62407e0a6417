"""The slope rule between neighbouring nodes.

A surface Q is stable when Q[deep] − Q[shallow] ≤ length·κ on every edge, with κ read at the edge's
midpoint in place and depth. A profile is max(Q, ground), so natural ground stands until it is cut.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.deposit.densities.cubic_fit import even_breaks, tabulate
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.densities.polynomials import cell_value, find_cell
from pitcontrol.deposit.mesh import Mesh
from pitcontrol.deposit.slopes.directions import azimuth, offsets
from pitcontrol.deposit.slopes.slope import KEY, Slope, smoothstep

_Table = tuple[Ints, Floats, Floats, Floats]


@dataclass(frozen=True, eq=False)
class Walls:
    """Directed edges, sorted by their shallow node."""

    deep: Ints
    shallow: Ints
    row: Ints  # each edge's row of `reach`
    reach: Piecewise  # length·κ, by the depth of the midpoint
    offsets: Ints  # [direction, axis], from the deep node to the shallow one
    direction: Ints  # of each edge

    @classmethod
    def on_mesh(cls, mesh: Mesh, slope: Slope, directions: int | None) -> "Walls":
        grid = mesh.grid
        steps = np.array(offsets(mesh, slope, directions), dtype=np.int64).reshape(-1, 2)
        i, j = np.divmod(np.arange(grid.size)[:, None], grid.shape[1]) - steps.T[:, None, :]
        shallow, step = np.nonzero((i >= 0) & (i < grid.shape[0]) & (j >= 0) & (j < grid.shape[1]))
        deep = i[shallow, step] * grid.shape[1] + j[shallow, step]
        if slope.varies_in_plan:
            row = examples = np.arange(len(deep))
        else:
            row, examples = step.copy(), np.unique(step, return_index=True)[1]
        east, north = (steps[step[examples]] * grid.spacing).T
        x, y = ((axis[deep[examples]] + axis[shallow[examples]]) / 2 for axis in grid.places)
        length, heading = np.hypot(east, north), azimuth(east, north)

        def sample(rows: Ints, depth: Floats) -> Floats:
            return np.asarray(length[rows] * slope.tangent(x[rows], y[rows], depth, heading[rows]))[None]

        rows = np.arange(len(examples))
        top, bottom = np.full(len(rows), mesh.ground.min()), np.full(len(rows), mesh.floor.max())
        if not slope.varies_with_depth:
            reach = Piecewise(rows, top, bottom, sample(rows, top)[..., None].copy())
        elif slope.breaks is None:
            reach = tabulate(sample, even_breaks(top, bottom), [KEY])
        else:
            breaks = np.unique(np.clip(slope.breaks, top[0], bottom[0]))
            reach = tabulate(sample, np.tile(breaks, (len(rows), 1)), [KEY])
        return cls(deep, shallow.copy(), row, reach, steps, step.copy())

    @property
    def varies_with_depth(self) -> bool:
        return bool(self.reach.coefficients.shape[-1] > 1)

    @cached_property
    def least_reach(self) -> Floats:
        """Each edge's reach where it is the same at every depth, and otherwise 0."""
        return np.zeros(len(self.row)) if self.varies_with_depth else self.reach.coefficients[0, self.row, 0]

    @cached_property
    def gentlest_reach(self) -> float:
        return float(min(self.reach.coefficients[0, :, 0].min(), self.reach.at_ends.min()))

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

    def midpoints(self, surface: Floats) -> Floats:
        return (surface[..., self.deep] + surface[..., self.shallow]) / 2

    def slack(self, surface: Floats) -> Floats:
        """[..., edge]: how much steeper each wall could be, in depth; negative where it is too steep."""
        reach = self.reach(self.row, self.midpoints(surface))[0] if self.varies_with_depth else self.least_reach
        return np.asarray(reach - (surface[..., self.deep] - surface[..., self.shallow]))

    @cached_property
    def _table(self) -> _Table:
        return self.reach.first, self.reach.start, self.reach.end, self.reach.coefficients[0]

    def drop(self, edges: Ints, depths: Floats) -> Floats:
        """[edge, depth]: how far below its shallow node, at each depth, an edge lets its deep node lie."""
        rows, same = np.unique(self.row[edges], return_inverse=True)
        return np.asarray(_drops(self._table, rows, depths)[same])

    def stable_above(self, limit: Floats) -> Floats:
        """The deepest stable surface that nowhere passes `limit` [..., node]."""
        surfaces = np.array(limit, dtype=float, ndmin=2, order="C")
        first = np.searchsorted(self.shallow, np.arange(surfaces.shape[1] + 1))
        for surface in surfaces:
            _raise_until_stable(surface, first, self.deep, self.row, self._table)
        return surfaces.reshape(limit.shape)

    @cached_property
    def smoothed(self) -> "Walls":
        """The same rule with each jump of κ smoothed on its steep side, for solvers that need gradients.

        The ramp spans about one wall step and only ever flattens, so it keeps to the stated rule.
        """
        reach = self.reach
        cells, (steps,) = reach.jumps
        if not len(cells):
            return self
        first = np.searchsorted(reach.row[cells], np.arange(len(reach.first)))
        gentle = np.minimum(reach.coefficients[0, cells, 0], reach.at_ends[0, cells - 1])

        def sample(rows: Ints, depth: Floats) -> Floats:
            stated = reach(rows, depth)[0]
            smoothed = stated
            for nth in range(np.diff(first).max()):
                jump = np.minimum(first[rows] + nth, len(cells) - 1)
                share = (depth - reach.start[cells[jump]]) / (1.5 * steps[jump])
                ramp = gentle[jump] + (stated - gentle[jump]) * smoothstep(share)
                applies = (first[rows] + nth < first[rows + 1]) & (share >= 0)
                smoothed = np.where(applies, np.minimum(smoothed, ramp), smoothed)
            # The fit errs by up to 1e-7 either way, and must stay on the safe side.
            return np.asarray(smoothed * (1 - 3e-7))[None]

        breaks = even_breaks(reach.start[reach.first[:-1]], reach.end[reach.first[1:] - 1])
        return replace(self, reach=tabulate(sample, breaks, [KEY]))


@kernel
def _reach_at(table: _Table, row: int, depth: float) -> float:
    first, start, end, coefficients = table
    cell = find_cell(first, start, row, depth)
    return cell_value(coefficients, cell, min(max(depth, start[cell]), end[cell]) - start[cell])


@kernel
def _drop(table: _Table, row: int, shallow: float) -> float:
    """Solve drop = reach(shallow + drop/2), from the safe side."""
    high = _reach_at(table, row, shallow)
    if table[3].shape[1] == 1:
        return high
    low = 0.0
    while high <= _reach_at(table, row, shallow + high / 2):
        low, high = high, 2 * high
    for _ in range(48):
        middle = (low + high) / 2
        if middle <= _reach_at(table, row, shallow + middle / 2):
            low = middle
        else:
            high = middle
    return low


@kernel
def _drops(table: _Table, rows: Ints, shallow: Floats) -> Floats:
    drops = np.empty((len(rows), len(shallow)))
    for row in range(len(rows)):
        for level in range(len(shallow)):
            drops[row, level] = _drop(table, rows[row], shallow[level])
    return drops


@kernel
def _raise_until_stable(surface: Floats, first: Ints, deep: Ints, row: Ints, table: _Table) -> None:
    """Sweep to and fro, raising the deep end of every edge that is too steep."""
    count = len(surface)
    changed = np.ones(count, np.bool_)
    forwards = True
    while changed.any():
        for turn in range(count):
            node = turn if forwards else count - 1 - turn
            if not changed[node]:
                continue
            changed[node] = False
            for edge in range(first[node], first[node + 1]):
                below = deep[edge]
                rise = surface[below] - surface[node]
                if rise > 0 and rise > _reach_at(table, row[edge], surface[node] + rise / 2):
                    allowed = surface[node] + _drop(table, row[edge], surface[node])
                    if allowed < surface[below]:
                        surface[below] = allowed
                        changed[below] = True
        forwards = not forwards

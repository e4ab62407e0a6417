"""Integrals of a deposit's own formulas, so that a plan's value does not rest on their fit.

The fit gives only the cells, which break at every kink and jump. Inside one, Gauss's rule is exact to degree 7.
"""

from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.mesh import Mesh

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Quadrature:
    def __init__(self, deposit: Deposit, mesh: Mesh, cells: Piecewise) -> None:
        self._deposit = deposit
        self._mesh = mesh
        self._cells = cells

    def totals(self, profiles: Floats) -> Floats:
        """[field, step]: the gain and use of everything above profiles [step, node]."""
        mesh = self._mesh
        cells = self._cells
        nodes = np.arange(mesh.grid.size)
        depths = np.clip(profiles, mesh.ground, mesh.floor)
        last = cells.cells(nodes, depths)
        return np.asarray((self._above[:, last] + self.between(nodes, cells.start[last], depths)) @ mesh.area)

    @cached_property
    def _above(self) -> Floats:
        """[field, cell]: the integral from the ground to each cell."""
        cells = self._cells
        return cells.sums_above(self.between(cells.row, cells.start, cells.end))

    def between(self, nodes: Ints, top: Floats, bottom: Floats) -> Floats:
        """[field, ...] for a unit of area, between two depths in one cell."""
        top = np.maximum(top, self._mesh.ground[nodes])
        half = np.maximum(bottom - top, 0) / 2
        x, y = (axis[nodes, None] for axis in self._mesh.grid.places)
        values = self._deposit.densities_at(x, y, top[..., None] + half[..., None] * (1 + _POINTS))
        return np.asarray(values @ _WEIGHTS * half)

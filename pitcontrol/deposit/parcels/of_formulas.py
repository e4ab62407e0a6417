"""The cells of fitted formulas as parcels. They are thin, and break wherever a formula has a kink or a jump."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.mesh import Mesh
from pitcontrol.deposit.parcels.parcels import Lots, cells_above, stretches_between, stretches_dug
from pitcontrol.deposit.quadrature import Quadrature


@dataclass(frozen=True, eq=False)
class FormulaParcels:
    mesh: Mesh
    cells: Piecewise  # the fit of the deposit's fields
    amounts: Floats
    deposit: Deposit
    parcel: Ints  # of each cell

    @classmethod
    def of(cls, deposit: Deposit, mesh: Mesh, cells: Piecewise) -> Self:
        primitive = cells.primitive
        amounts = (primitive.at_ends - primitive.at_starts) * mesh.area[cells.row]
        return cls(mesh, cells, amounts, deposit, np.arange(len(cells.row)))

    def dug(self, profiles: Floats, deposit: Deposit | None = None) -> Lots:
        """From the formulas themselves, and not from their fit."""
        step, cell, top, bottom = stretches_dug(self.cells, self.mesh, profiles)
        node = self.cells.row[cell]
        per_area = Quadrature(deposit or self.deposit, self.mesh, self.cells).between(node, top, bottom)
        return Lots(step, self.parcel[cell], per_area * self.mesh.area[node])

    def shares_between(self, node: Ints, top: Floats, bottom: Floats) -> Any:
        cut, cell, top, bottom = stretches_between(self.cells, node, np.maximum(top, self.mesh.ground[node]), bottom)
        share = (bottom - top) * self.mesh.area[node[cut]] * self._per_volume[cell]
        return sparse.csr_matrix((share, (cut, self.parcel[cell])), shape=(len(node), self.amounts.shape[1]))

    def spread(self, amounts: Floats) -> Floats:
        coefficients = np.zeros(self.cells.coefficients.shape[1:])
        coefficients[:, 0] = amounts[self.parcel] * self._per_volume
        return coefficients

    @cached_property
    def _per_volume(self) -> Floats:
        cells = self.cells
        volume = (cells.end - np.maximum(cells.start, self.mesh.ground[cells.row])) * self.mesh.area[cells.row]
        return np.divide(1, volume, out=np.zeros(len(volume)), where=volume > 0)

    def mixed(self, worth: Floats, share: Floats) -> Floats:
        fields = np.flatnonzero(worth.any(axis=0))
        weights = worth[:, fields].T @ share[:, self.parcel]
        return np.asarray(np.einsum("fc,fcp->cp", weights, self.cells.coefficients[fields]))

    def ceiling(self, worth: Floats, allowed: Mask) -> Floats:
        return self.cells.above_all(worth, allowed[:, self.parcel])

    def with_amounts(self, amounts: Floats) -> Self:
        return replace(self, amounts=amounts)

    def above(self, depths: Floats) -> Self:
        kept = cells_above(self.cells, depths)
        return replace(self, cells=self.cells.among(kept), parcel=self.parcel[kept])

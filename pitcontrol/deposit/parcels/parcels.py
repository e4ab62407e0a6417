"""What parcels of every kind offer.

A parcel is a block, or for formulas a thin cell under a node. A lot is the part of a parcel that one step digs.
Densities are given as a `Piecewise`'s coefficients [cell, power], on the parcels' `cells`.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask, ranges
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Lots:
    """In order of their steps."""

    step: Ints
    parcel: Ints
    amounts: Floats  # [field, lot]


class Parcels(Protocol):
    @property
    def mesh(self) -> Mesh: ...

    @property
    def cells(self) -> Piecewise:
        """A row for each node, air included."""

    @property
    def amounts(self) -> Floats:
        """[field, parcel]"""

    def dug(self, profiles: Floats, deposit: Deposit | None = None) -> Lots:
        """By nested profiles [step, node]. With another deposit of the same shape, the lots hold its fields."""

    def shares_between(self, node: Ints, top: Floats, bottom: Floats) -> Any:
        """Sparse [cut, parcel]: about how much of each parcel lies under a node, between two depths."""

    def spread(self, amounts: Floats) -> Floats:
        """The density that gives each parcel this amount. It is nowhere negative unless an amount is."""

    def mixed(self, worth: Floats, share: Floats) -> Floats:
        """The density of worth [route, field] · the fields, for the routes' shares [route, parcel]."""

    def ceiling(self, worth: Floats, allowed: Mask) -> Floats:
        """A density that is nowhere less than that of any route that is `allowed` [route, parcel]."""

    def with_amounts(self, amounts: Floats) -> Self:
        """Only `amounts` changes."""

    def above(self, depths: Floats) -> Self:
        """For densities down to these depths [node] alone. Parcels keep their numbers."""


class Stretches(NamedTuple):
    """Each lies in one cell, and is dug in one step."""

    step: Ints
    cell: Ints
    top: Floats
    bottom: Floats


def stretches_dug(cells: Piecewise, mesh: Mesh, profiles: Floats) -> Stretches:
    depths = np.maximum.accumulate(np.clip(np.vstack([mesh.ground, profiles]), mesh.ground, mesh.floor))
    step, node = np.nonzero(depths[1:] > depths[:-1])
    of_cuts = stretches_between(cells, node, depths[step, node], depths[step + 1, node])
    return of_cuts._replace(step=step[of_cuts.step])


def stretches_between(cells: Piecewise, node: Ints, before: Floats, after: Floats) -> Stretches:
    """Each cut, from one depth to another under a node, counts as a step."""
    cut, cell = ranges(cells.cells(node, before), np.maximum(cells.cells(node, after), cells.cells(node, before)) + 1)
    top = np.maximum(cells.start[cell], before[cut])
    bottom = np.minimum(cells.end[cell], after[cut])
    has_rock = bottom > top
    return Stretches(cut[has_rock], cell[has_rock], top[has_rock], bottom[has_rock])


def integrals_of_powers(cells: Piecewise, cell: Ints, top: Floats, bottom: Floats) -> Floats:
    """[stretch, power]: of (depth − the cell's start) to that power."""
    powers = np.arange(1, cells.coefficients.shape[-1] + 1)
    start = cells.start[cell, None]
    return np.asarray(((bottom[:, None] - start) ** powers - (top[:, None] - start) ** powers) / powers)


def cells_above(cells: Piecewise, depths: Floats) -> Ints:
    """Every row keeps its first."""
    is_kept = cells.start < depths[cells.row]
    is_kept[cells.first[:-1]] = True
    return np.flatnonzero(is_kept)

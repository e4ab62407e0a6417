"""What every kind of deposit offers."""

from collections.abc import Mapping
from typing import Any, Protocol

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.keep_out import KeepOut
from pitcontrol.deposit.mesh import Grid, Mesh, Rotation


class Deposit(Protocol):
    @property
    def default_grid(self) -> Grid: ...

    @property
    def rotation(self) -> Rotation: ...

    @property
    def keep_out(self) -> KeepOut | None: ...

    def on_grid(self, grid: Grid) -> tuple[Mesh, Piecewise]:
        """The mesh, and each node's densities from its ground to its floor: gain, then each resource."""

    def place(self, x: Floats, y: Floats, depth: Floats) -> Mapping[str, Any]:
        """What a formula of place may read at these points."""

    def bounds_at(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The ground and the floor at any points."""

    def densities_at(self, x: Floats, y: Floats, depth: Floats) -> Floats:
        """[field, ...] at any points in the rock."""

    def primitives_at(self, grid: Grid, depths: Floats) -> Floats:
        """[field, place, depth]: the densities' integrals from the ground, on any grid."""

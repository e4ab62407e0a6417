"""The nodes on which profiles live."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pitcontrol.core.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class Grid:
    """A regular grid in plan, numbered with y running fastest. A section has one x or one y."""

    x: Floats
    y: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.x), len(self.y)

    @property
    def size(self) -> int:
        return len(self.x) * len(self.y)

    @property
    def is_section(self) -> bool:
        return 1 in self.shape

    @property
    def section_axis(self) -> str:
        return "x" if len(self.y) == 1 else "y"

    @property
    def along(self) -> Floats:
        """A section's coordinates along its length."""
        return self.x if self.section_axis == "x" else self.y

    @property
    def profile_shape(self) -> tuple[int, ...]:
        return (self.size,) if self.is_section else self.shape

    @property
    def spacing(self) -> tuple[float, float]:
        """0 across a section."""
        dx, dy = (float(np.ptp(axis)) / max(len(axis) - 1, 1) for axis in (self.x, self.y))
        return dx, dy

    @cached_property
    def places(self) -> tuple[Floats, Floats]:
        """Each node's x and y."""
        return np.repeat(self.x, len(self.y)), np.tile(self.y, len(self.x))

    def trapezoid_areas(self, thickness: float) -> Floats:
        """Each node's plan area; `thickness` is a section's."""
        sides = [
            np.r_[step / 2, np.full(count - 2, step), step / 2] if count > 1 else np.array([thickness])
            for count, step in zip(self.shape, self.spacing, strict=True)
        ]
        return np.outer(*sides).ravel()


@dataclass(frozen=True)
class Rotation:
    """A grid whose y axis points `azimuth` degrees clockwise from north, turned about the point (x, y)."""

    azimuth: float = 0.0
    x: float = 0.0
    y: float = 0.0

    def to_world(self, x: Any, y: Any) -> tuple[Any, Any]:
        if not self.azimuth:
            return x, y
        cos = np.cos(np.radians(self.azimuth))
        sin = np.sin(np.radians(self.azimuth))
        across = x - self.x
        along = y - self.y
        return self.x + cos * across + sin * along, self.y - sin * across + cos * along

    def to_grid(self, x: Any, y: Any) -> tuple[Any, Any]:
        return Rotation(-self.azimuth, self.x, self.y).to_world(x, y)

    def along_the_grid(self, label: str) -> str:
        """A figure's label. On a turned grid, x and y are not the world's."""
        return f"grid {label}" if self.azimuth and label in ("x", "y") else label


UNTURNED = Rotation()


@dataclass(frozen=True, eq=False)
class Mesh:
    """The grid with its ground and floor. A node without a column is air down to the deepest floor."""

    grid: Grid
    datum: float  # the elevation of depth 0
    area: Floats  # [node]: the plan area that each stands for
    ground: Floats  # [node], as a depth
    floor: Floats
    present: Mask  # [node]: whether it has any rock
    is_open: bool = False  # whether a profile may dig at the border
    barrier: Floats | None = None  # [node]: a depth at which to stop short of the floor
    kept_out: Floats | None = None  # [node]: the depth at which rock that is kept out starts; inf where there is none

    @cached_property
    def border(self) -> Mask:
        """The nodes that stay at the ground."""
        return np.zeros_like(self.present) if self.is_open else border_of(self.grid, self.present)

    @cached_property
    def allowed_floor(self) -> Floats:
        """The floor, or the top of what is kept out."""
        return self.floor if self.kept_out is None else np.minimum(self.floor, self.kept_out)

    @cached_property
    def bottom(self) -> Floats:
        """The depth that no profile may pass: the allowed floor or a barrier, or the ground on the border."""
        floor = self.allowed_floor if self.barrier is None else np.minimum(self.allowed_floor, self.barrier)
        return np.where(self.border, self.ground, floor)

    @property
    def is_wholly_kept_out(self) -> Mask | None:
        """[node]: whether it is kept out from the ground down. None where nothing is kept out."""
        return None if self.kept_out is None else self.present & (self.kept_out <= self.ground)

    @cached_property
    def volume(self) -> float:
        return float(self.area @ (self.floor - self.ground))

    @cached_property
    def depth_scale(self) -> float:
        """The depth range, of which tolerances on depths are shares."""
        return float(self.floor.max() - self.ground.min())


def border_of(grid: Grid, present: Mask) -> Mask:
    """Places that lack a neighbour along an axis. A section has no border across its thickness."""
    around = np.pad(present.reshape(grid.profile_shape), 1)
    if grid.is_section:
        return ~(around[:-2] & around[2:])
    is_inside_in_x = around[:-2, 1:-1] & around[2:, 1:-1]
    is_inside_in_y = around[1:-1, :-2] & around[1:-1, 2:]
    return ~(is_inside_in_x & is_inside_in_y).ravel()

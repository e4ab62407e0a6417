"""A plan as surfaces in the world's coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.mesh import Grid, Mesh, Rotation
from pitcontrol.model.horizon import Horizon


@dataclass(frozen=True, eq=False)
class Surfaces:
    grid: Grid
    rotation: Rotation
    elevation: Floats  # [period from 0, node], where period 0 is the ground; NaN where there is no column
    pushbacks: Mapping[int, Floats] = field(default_factory=dict)  # the elevations [node] after each, by its number

    @classmethod
    def of_profiles(cls, mesh: Mesh, rotation: Rotation, horizon: Horizon, profiles: Floats) -> "Surfaces":
        depth = np.vstack([mesh.ground, profiles[horizon.substeps - 1 :: horizon.substeps]])
        return cls(mesh.grid, rotation, np.where(mesh.present, mesh.datum - depth, np.nan))

    @classmethod
    def of_blocks(cls, model: BlockModel, horizon: Horizon, step: Ints) -> "Surfaces":
        """At each column's centre: the floor of its lowest dug block, or else the ground."""
        floor, dug = model.datum - (model.bench + 1) * model.size[2], step < horizon.steps
        elevation = np.full((horizon.periods + 1, model.grid.size), np.nan)
        np.fmax.at(elevation[0], model.column, floor + model.rock * model.size[2])
        np.fmin.at(elevation, (step[dug] // horizon.substeps + 1, model.column[dug]), floor[dug])
        return cls(model.grid, model.rotation, np.fmin.accumulate(elevation))

    def with_pushbacks(self, numbers: Sequence[int], elevations: Floats) -> "Surfaces":
        return replace(self, pushbacks=dict(zip(numbers, elevations, strict=True)))

    @property
    def named(self) -> dict[str, Floats]:
        """The elevations [node] of the ground, and after each period and each pushback."""
        ground, *periods = self.elevation
        digits = max(len(str(len(periods))), 2)
        named = {f"period_{period:0{digits}}": elevation for period, elevation in enumerate(periods, 1)}
        return {"ground": ground} | named | {f"pushback_{number:02}": each for number, each in self.pushbacks.items()}

    def points(self, elevation: Floats) -> Floats:
        """[point, x y z]"""
        return np.column_stack([*self.plan, elevation[self.nodes]])

    @cached_property
    def nodes(self) -> Ints:
        return np.flatnonzero(~np.isnan(self.elevation[0]))

    @cached_property
    def plan(self) -> Floats:
        """[x or y, point], for the nodes that have a column."""
        return np.array(self.rotation.to_world(*self.grid.places))[:, self.nodes]

    @cached_property
    def elements(self) -> Ints:
        """[element, corner]: triangles of points that face upwards, or a section's line segments."""
        point = np.full(self.grid.size, -1)
        point[self.nodes] = np.arange(len(self.nodes))
        if self.grid.is_section:
            found = np.column_stack([point[:-1], point[1:]])
        else:
            at = point.reshape(self.grid.shape)
            a, b, c, d = (corner.ravel() for corner in (at[:-1, :-1], at[1:, :-1], at[1:, 1:], at[:-1, 1:]))
            # A cell that lacks a corner of the usual diagonal takes the other one.
            halves = np.where((a >= 0) & (c >= 0), [[a, b, c], [a, c, d]], [[a, b, d], [b, c, d]])
            found = halves.transpose(2, 0, 1).reshape(-1, 3)
        return np.asarray(found[(found >= 0).all(axis=1)])

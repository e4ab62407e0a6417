"""The deposit that is given by formulas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.densities.cubic_fit import even_breaks, tabulate
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.keep_out import KeepOut
from pitcontrol.deposit.mesh import UNTURNED, Grid, Mesh, Rotation
from pitcontrol.settings.deposit import SectionSettings
from pitcontrol.settings.enclosure import Enclosure, enclose
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import Settings

_SECTION_NODES = 201
_PLAN_NODES = 41  # along the longer side
_FEWEST_INTERVALS = 4  # along the shorter, so that a pit has room inside the border

_Extents = dict[str, tuple[float, float]]  # by axis


@dataclass(frozen=True, eq=False)
class FormulaDeposit:
    default_grid: Grid
    has_y: bool
    max_depth: float
    ground: Quantity
    densities: Mapping[str, Quantity]  # by key
    rotation: Rotation = UNTURNED
    keep_out: KeepOut | None = None

    @classmethod
    def from_settings(cls, settings: Settings) -> "FormulaDeposit":
        given = settings.deposit
        assert given.x is not None and given.max_depth is not None and given.gain is not None
        uses = {f"capacity.{name}.use": each.use or Quantity.of(1) for name, each in settings.capacity.items()}
        layers = settings.layer_of_period
        gains = enumerate(settings.by_layer(given.gain))
        later_gains = {f"deposit.gain in period {layers.index(layer) + 1}": gain for layer, gain in gains if layer}
        extents = {"x": given.x, "y": given.y or (0.0, 0.0)}
        if given.section is not None:
            if given.y is None:
                raise InputError("deposit.section: without deposit.y the deposit is a section already; remove it")
            extents = _cut_to(given.section, extents)
        return cls(
            default_grid=_default_grid(extents),
            has_y=given.y is not None,
            max_depth=given.max_depth,
            ground=given.ground or Quantity.of(0),
            densities={"deposit.gain": given.gain, **uses, **later_gains},
        )

    def place(self, x: Floats, y: Floats, depth: Floats) -> Mapping[str, Any]:
        return {**self._plan_place(x, y), "depth": depth}

    def _plan_place(self, x: Floats, y: Floats) -> Mapping[str, Any]:
        return {"x": x, "y": y} if self.has_y else {"x": x}

    def bounds_at(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        ground = self.ground.evaluate("deposit.ground", self._plan_place(x, y)).copy()
        return ground, np.maximum(ground, self.max_depth)

    def densities_at(self, x: Floats, y: Floats, depth: Floats) -> Floats:
        variables = self.place(x, y, depth)
        return np.array([density.evaluate(key, variables) for key, density in self.densities.items()])

    def on_grid(self, grid: Grid) -> tuple[Mesh, Piecewise]:
        ground, floor = self.bounds_at(*grid.places)
        if ground.min() >= self.max_depth:
            raise InputError(
                f"deposit.max_depth: {self.max_depth:g} is not below the ground, whose least depth is {ground.min():g}"
            )
        area = grid.trapezoid_areas(thickness=1.0)
        mesh = Mesh(grid, datum=0.0, area=area, ground=ground, floor=floor, present=np.ones(grid.size, bool))
        return mesh, self._tabulated(grid)

    def primitives_at(self, grid: Grid, depths: Floats) -> Floats:
        return self._tabulated(grid).primitive(np.arange(grid.size)[:, None], depths)

    def _tabulated(self, grid: Grid) -> Piecewise:
        x, y = grid.places

        def sample(nodes: Ints, depth: Floats) -> Floats:
            return self.densities_at(x[nodes], y[nodes], depth)

        def enclosures(nodes: Ints, top: Floats, bottom: Floats) -> list[Enclosure | None]:
            place = self._plan_place(x[nodes], y[nodes])
            formulas = (density.formula for density in self.densities.values())
            return [enclose(formula, place, top, bottom) if formula else None for formula in formulas]

        return tabulate(sample, even_breaks(*self.bounds_at(x, y)), list(self.densities), enclosures)


def _cut_to(section: SectionSettings, extents: _Extents) -> _Extents:
    axis = "x" if section.x is not None else "y"
    wanted = section.x if section.x is not None else section.y or 0.0
    low, high = extents[axis]
    if not low <= wanted <= high:
        raise InputError(
            f"deposit.section: {axis} = {wanted:g} is outside the model, which runs from {low:g} to {high:g}"
        )
    return extents | {axis: (wanted, wanted)}


def _default_grid(extents: _Extents) -> Grid:
    """With cells that are about square."""
    sides = np.array([high - low for low, high in extents.values()])
    most_intervals = (_PLAN_NODES if sides.all() else _SECTION_NODES) - 1
    intervals = np.maximum(np.round(most_intervals * sides / sides.max()), _FEWEST_INTERVALS)
    nx, ny = np.where(sides > 0, intervals + 1, 1).astype(int)
    return Grid(np.linspace(*extents["x"], nx), np.linspace(*extents["y"], ny))

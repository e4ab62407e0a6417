"""The figures of a plan in pushbacks, from its surfaces. They serve blocks and continuous plans alike."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.model.world_surfaces import Surfaces
from pitcontrol.report.colours import pushback_colours
from pitcontrol.report.keep_out import hatch_kept_out
from pitcontrol.report.style import styled
from pitcontrol.report.surfaces import draw_surface, frame
from pitcontrol.settings.tables import UnitSettings

_MOST_PERIODS = 24  # that get a plan view of their own
_MOST_IN_3D = 6
_MOST_CONTOURS = 25
_PLAN_LEVELS = {"upper": 0.2, "lower": 0.55}  # of the way from the highest crest to the lowest floor
_MARGIN = 3  # nodes, around the pit in a plan view
_UNDUG = (0.88, 0.88, 0.88, 1.0)


@dataclass(frozen=True, eq=False)
class PushbackScene:
    name: str
    units: UnitSettings
    surfaces: Surfaces
    bench_height: float
    is_stepped: bool  # whether the surfaces are those of blocks
    is_kept_out: Mask | None  # [node], from the ground down

    @cached_property
    def colours(self) -> Floats:
        return to_rgba_array(pushback_colours(len(self.surfaces.pushbacks)))

    @cached_property
    def shells(self) -> Floats:
        """[the ground then each pushback, node]: the elevation after each, as far as the plan digs it."""
        surfaces = self.surfaces
        return np.asarray(np.maximum([surfaces.elevation[0], *surfaces.pushbacks.values()], surfaces.elevation[-1]))

    @cached_property
    def window(self) -> Floats:
        """[x y, from then to]: the pit in plan, with a margin."""
        grid = self.surfaces.grid
        dug = np.array(grid.places)[:, self.shells[-1] < self.shells[0]]
        margin = _MARGIN * np.array(grid.spacing)
        return np.column_stack([dug.min(axis=1) - margin, dug.max(axis=1) + margin])

    def pushback_at(self, elevation: Floats) -> Floats:
        """[node]: the place among the pushbacks of the one that left this surface; NaN where it is the ground."""
        passed = (self.shells > elevation).sum(axis=0)
        return np.where(passed > 0, passed - 1, np.nan)

    def length(self, label: str) -> str:
        return self.units.of_length(self.surfaces.rotation.along_the_grid(label))


@styled
def pushback_figures(scene: PushbackScene, rows: Sequence[Mapping[str, Any]]) -> dict[str, Figure]:
    """None where nothing is dug."""
    if not (scene.shells[-1] < scene.shells[0]).any():
        return {}
    figures = {"pushbacks": _whole(scene), "benches": _bench_chart(scene, rows)}
    if not scene.surfaces.grid.is_section:
        figures |= {"pushbacks_3d": _in_3d(scene), "pushbacks_by_period": _by_period(scene)}
    return figures


def _whole(scene: PushbackScene) -> Figure:
    """In a section through the deepest cut, and in plan on two benches."""
    is_section = scene.surfaces.grid.is_section
    figure = Figure(figsize=(9, 3.6 if is_section else 7.8))
    figure.suptitle(f"{scene.name}: pushbacks")
    layout: list[Any] = [["section"]] if is_section else [["upper", "lower"], ["section", "section"]]
    panels = figure.subplot_mosaic(layout, height_ratios=[1] if is_section else [1.4, 1])
    _draw_section(panels["section"], scene)
    if not is_section:
        for name, share in _PLAN_LEVELS.items():
            _draw_bench_plan(panels[name], scene, share)
        panels["upper"].set_ylabel(scene.length("y"))
        panels["lower"].set_yticklabels([])
    _add_legend(figure, scene)
    return figure


def _draw_bench_plan(axes: Axes, scene: PushbackScene, share: float) -> None:
    ground, pit = scene.shells[0], scene.shells[-1]
    crest = ground[pit < ground].max()
    benches_down = np.floor((np.nanmax(ground) - crest + share * (crest - np.nanmin(pit))) / scene.bench_height)
    elevation = np.nanmax(ground) - (benches_down + 0.5) * scene.bench_height
    is_dug = (pit < elevation) & (elevation < ground)
    _draw_map(axes, scene, np.where(is_dug, scene.pushback_at(np.full(len(pit), elevation)), np.nan), pit)
    axes.set(title=f"plan at elevation {round(elevation, 1):g}, on the final contours", xlabel=scene.length("x"))


def _draw_section(axes: Axes, scene: PushbackScene) -> None:
    grid = scene.surfaces.grid
    nodes = np.arange(grid.size)
    axis = grid.section_axis if grid.is_section else "x"
    title = "lines: the pit at each period's end"
    if not grid.is_section:
        depth_dug = (scene.shells[0] - scene.shells).sum(axis=0)  # the early pushbacks count most
        row = np.unravel_index(np.nanargmax(depth_dug), grid.shape)[1]
        nodes = nodes.reshape(grid.shape)[:, row]
        title = f"section at {scene.surfaces.rotation.along_the_grid('y')} = {grid.y[row]:.8g}; {title}"
    along = grid.places["xy".index(axis)][nodes]
    shells = scene.shells[:, nodes]
    stepping: dict[str, Any] = {"step": "mid"} if scene.is_stepped else {}
    under_the_pit = np.nanmin(shells) - scene.bench_height
    axes.fill_between(along, under_the_pit, shells[-1], color=_UNDUG, lw=0, **stepping)
    for roof, floor, colour in zip(shells, shells[1:], scene.colours, strict=False):
        axes.fill_between(along, floor, roof, color=colour, lw=0, **stepping)
    ends = scene.surfaces.elevation[:, nodes].T
    axes.plot(along, ends, color="black", lw=0.5, drawstyle="steps-mid" if scene.is_stepped else "default")
    axes.set(xlabel=scene.length(axis), ylabel=scene.length("elevation"), title=title)
    axes.set(xlim=(along[0], along[-1]), ylim=(under_the_pit, None))


def _draw_map(axes: Axes, scene: PushbackScene, pushback: Floats, elevation: Floats) -> None:
    """Each node's pushback, under the contours of a surface."""
    grid = scene.surfaces.grid
    norm = Normalize(-0.5, len(scene.colours) - 0.5)
    axes.pcolormesh(grid.x, grid.y, 0 * elevation.reshape(grid.shape).T, cmap="Greys", vmin=-1.5, vmax=9)
    axes.pcolormesh(grid.x, grid.y, pushback.reshape(grid.shape).T, cmap=ListedColormap(scene.colours), norm=norm)
    top, lowest = np.nanmax(scene.shells), np.nanmin(scene.shells)
    interval = scene.bench_height * math.ceil((top - lowest) / scene.bench_height / _MOST_CONTOURS)
    heights = np.arange(top - scene.bench_height / 2, np.nanmin(elevation), -interval)[::-1]
    if len(heights):
        style: dict[str, Any] = {"colors": "black", "linewidths": 0.3, "linestyles": "solid"}
        axes.contour(grid.x, grid.y, elevation.reshape(grid.shape).T, heights, **style)
    if scene.is_kept_out is not None:
        hatch_kept_out(axes, (grid.x, grid.y), scene.is_kept_out.reshape(grid.shape))
    axes.set(xlim=scene.window[0], ylim=scene.window[1], aspect="equal")


def _by_period(scene: PushbackScene) -> Figure:
    ends = scene.surfaces.elevation
    is_lowered = np.diff(ends, axis=0) < 0
    working = np.flatnonzero(is_lowered.any(axis=1))
    shown = working[np.linspace(0, len(working) - 1, min(len(working), _MOST_PERIODS)).round().astype(int)]
    across, up = np.ptp(scene.window, axis=1)
    tall = float(np.clip(up / across, 0.25, 4))
    columns = min(len(shown), round(4 * math.sqrt(tall)))
    rows = math.ceil(len(shown) / columns)
    panel = 2.6 / math.sqrt(tall)
    figure = Figure(figsize=(max(panel * columns, 7), (panel * tall + 0.2) * rows + 0.8))
    figure.suptitle(f"{scene.name}: what each period digs, with the contours at its end")
    for place, before in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, place)
        after = ends[before + 1]
        _draw_map(axes, scene, np.where(is_lowered[before], scene.pushback_at(after), np.nan), after)
        axes.set(title=f"period {before + 1}", xticks=[], yticks=[])
    _add_legend(figure, scene)
    return figure


def _in_3d(scene: PushbackScene) -> Figure:
    """The pit at the end of each pushback, coloured by the one that left each part of it."""
    grid = scene.surfaces.grid
    shown = list(zip(scene.surfaces.pushbacks, scene.shells[1:], strict=True))[-_MOST_IN_3D:]
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(max(4.2 * columns, 6), 3.2 * rows + 1))
    figure.suptitle(scene.length(f"{scene.name}: elevation of the pit after each pushback"))
    heights = (float(np.nanmin(scene.shells)), float(np.nanmax(scene.shells)))
    for place, (number, shell) in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, place, projection="3d")
        pushback = scene.pushback_at(shell)
        faces = np.where(np.isnan(pushback)[:, None], _UNDUG, scene.colours[np.nan_to_num(pushback).astype(int)])
        draw_surface(axes, grid, shell.reshape(grid.shape), faces.reshape(*grid.shape, 4), heights[1])
        frame(axes, grid, heights, scene.length)
        axes.view_init(58, -65)  # steep enough to see the floor
        axes.set_title(f"pushback {number}", y=0.98)
    return figure


def _add_legend(figure: Figure, scene: PushbackScene) -> None:
    pairs = zip(scene.surfaces.pushbacks, scene.colours, strict=True)
    handles = [Patch(color=colour, label=f"pushback {number}") for number, colour in pairs]
    figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 6), frameon=False)


def _bench_chart(scene: PushbackScene, rows: Sequence[Mapping[str, Any]]) -> Figure:
    """Each period's benches as a bar, side by side for the pushbacks."""
    figure = Figure(figsize=(9, 4.2))
    axes = figure.subplots()
    width = 0.9 / len(rows)
    for rank, (row, colour) in enumerate(zip(rows, scene.colours, strict=True)):
        middles = [bench["period"] + (rank + 0.5) * width - 0.45 for bench in row["benches"]]
        floors = [bench["elevation"] for bench in row["benches"]]
        axes.bar(middles, scene.bench_height, width, floors, color=colour, edgecolor="white", linewidth=0.5)
    axes.set(xlabel="period", ylabel=scene.length("elevation"), title=f"{scene.name}: benches by period")
    axes.xaxis.set_major_locator(MaxNLocator(20, integer=True, min_n_ticks=1))
    _add_legend(figure, scene)
    return figure

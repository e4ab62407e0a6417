"""2D plans: the view from above, and the surfaces."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.mesh import Grid
from pitcontrol.report.keep_out import hatch_kept_out
from pitcontrol.report.scene import Scene
from pitcontrol.report.style import period_bar, period_colours

_DUG = 1e-4  # of the depth range: less is not drawn
_LEAST_RELIEF = 0.1  # of the depth range, so that flat ground has a box too
_MOST_SURFACES = 6
_MOST_NODES = 81  # of a surface in 3D, along each axis


def _period_ends(scene: Scene, profiles: Floats) -> Floats:
    """Depths [period from 0, x, y], where period 0 is the ground."""
    mesh = scene.problem.mesh
    substeps = scene.problem.horizon.substeps
    ends = np.vstack([mesh.ground, profiles[substeps - 1 :: substeps]])
    return np.where(mesh.present, ends, np.nan).reshape(-1, *mesh.grid.shape)


def plan_view(scene: Scene, profiles: Floats) -> Figure:
    mesh = scene.problem.mesh
    grid = mesh.grid
    ends = _period_ends(scene, profiles)
    dug = ends[1:] - ends[0] > _DUG * mesh.depth_scale
    panels = 1 if len(dug) == 1 else 2
    tall = float(np.clip(np.ptp(grid.y) / np.ptp(grid.x), 0.3, 1.6))
    figure = Figure(figsize=(5.6 * panels, 4.3 * tall + 1))
    figure.suptitle(f"{scene.name}: plan view")
    axes = figure.subplots(1, panels, squeeze=False)[0]
    depth = _draw_map(axes[0], scene, np.where(dug[-1], ends[-1], np.nan), ends[-1], cmap="YlGnBu")
    figure.colorbar(depth, ax=axes[0], label=scene.length("depth of the final pit"), shrink=0.8)
    if panels == 2:
        colours = period_colours(len(dug))
        opened = np.where(dug[-1], dug.argmax(axis=0) + 1, np.nan)
        _draw_map(axes[1], scene, opened, ends[-1], cmap=colours.cmap, norm=colours.norm)
        period_bar(axes[1], colours, "period in which the ground is first cut", shrink=0.8)
    return figure


def _draw_map(axes: Axes, scene: Scene, values: Floats, contoured: Floats, **colouring: Any) -> ScalarMappable:
    grid = scene.problem.mesh.grid
    axes.pcolormesh(grid.x, grid.y, 0 * contoured.T, cmap="Greys", vmin=-1, vmax=9, shading="nearest")
    picture = axes.pcolormesh(grid.x, grid.y, values.T, shading="nearest", **colouring)
    if np.nanmax(contoured) > np.nanmin(contoured):
        axes.contour(
            grid.x, grid.y, contoured.T, levels=8, colors="black", linewidths=0.4, linestyles="solid", alpha=0.6
        )
    axes.set(xlabel=scene.length("x"), ylabel=scene.length("y"), aspect="equal")
    is_kept_out = scene.problem.mesh.is_wholly_kept_out
    if is_kept_out is not None:
        hatch_kept_out(axes, (grid.x, grid.y), is_kept_out.reshape(grid.shape))
    return picture


def surfaces(scene: Scene, profiles: Floats) -> Figure:
    """The pit in 3D at the end of a few working periods, coloured by the depth dug."""
    mesh = scene.problem.mesh
    ends = _period_ends(scene, profiles)
    shown = _periods_to_show(ends, _DUG * mesh.depth_scale)
    columns = min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    figure = Figure(figsize=(max(4.2 * columns, 6) + 1, 3.1 * rows + 1))
    figure.suptitle(scene.length(f"{scene.name}: elevation of the surface"))
    elevation = mesh.datum - ends
    depth_dug = ends - ends[0]
    lowest = np.nanmin(elevation)
    heights = (lowest, max(np.nanmax(elevation), lowest + _LEAST_RELIEF * mesh.depth_scale))
    colours = ScalarMappable(Normalize(0, max(np.nanmax(depth_dug), _DUG * mesh.depth_scale)), "YlGnBu")
    for place, period in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, place, projection="3d")
        draw_surface(axes, mesh.grid, elevation[period], colours.to_rgba(np.nan_to_num(depth_dug[period])), heights[1])
        frame(axes, mesh.grid, heights, scene.length)
        axes.set_title(f"end of period {period}" if len(ends) > 2 else "final pit", y=0.98)
    figure.colorbar(colours, ax=figure.axes, label=scene.length("depth dug"), shrink=0.6, pad=0.05)
    return figure


def _periods_to_show(ends: Floats, least_depth: float) -> Ints:
    """Evenly spread among those that dig, or else the last."""
    working = 1 + np.flatnonzero(np.nanmax(np.diff(ends, axis=0), axis=(1, 2)) > least_depth)
    if not len(working):
        return np.array([len(ends) - 1])
    places = np.linspace(0, len(working) - 1, min(len(working), _MOST_SURFACES))
    return np.asarray(working[places.round().astype(int)])


def draw_surface(axes: Any, grid: Grid, elevation: Floats, faces: Floats, top: float) -> None:
    x, y = np.meshgrid(grid.x, grid.y, indexing="ij")
    east, north = np.gradient(np.nan_to_num(elevation, nan=top), *grid.spacing)
    faces[..., :3] *= 0.86 + 0.14 * np.tanh(east + 0.5 * north)[..., None]  # lit from the south-west
    shown = np.ix_(*(np.unique(np.linspace(0, nodes - 1, _MOST_NODES).round().astype(int)) for nodes in grid.shape))
    points = np.stack([x, y, elevation], axis=-1)[shown]
    corners = np.stack([points[:-1, :-1], points[1:, :-1], points[1:, 1:], points[:-1, 1:]], axis=2)
    is_whole = np.isfinite(corners).all(axis=(2, 3))
    colours = faces[shown][:-1, :-1][is_whole]
    # Matplotlib's own plot_surface makes each face in Python, and takes several times as long.
    surface = Poly3DCollection(corners[is_whole], facecolors=colours, linewidths=0, antialiased=False)
    axes.add_collection3d(surface, autolim=False)
    axes.auto_scale_xyz(x, y, elevation, had_data=False)


def frame(axes: Any, grid: Grid, heights: tuple[float, float], with_unit: Callable[[str], str]) -> None:
    sides = np.array([np.ptp(grid.x), np.ptp(grid.y), np.ptp(heights)])
    axes.set_box_aspect(np.maximum(sides / sides.max(), 0.2), zoom=0.95)
    axes.view_init(42, -65)
    axes.set(zlim=heights)
    axes.set_xlabel(with_unit("x"), labelpad=12 * sides[0] / sides.max())
    axes.set_ylabel(with_unit("y"), labelpad=12 * sides[1] / sides.max())
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_major_locator(MaxNLocator(3))

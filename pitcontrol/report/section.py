"""Profiles over the coloured deposit, along one line of nodes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, TwoSlopeNorm

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.report.keep_out import hatch_kept_out
from pitcontrol.report.scene import Scene
from pitcontrol.report.style import GROUND, period_bar, period_colours

GAIN_COLOURS = LinearSegmentedColormap.from_list(
    "gain", [(0, "#b9c4cf"), (0.5, "#f3f1ec"), (0.7, "#fdd08a"), (0.87, "#f58c50"), (1, "#d7402b")]
)
_LEAST_RANGE = 1e-3  # of the largest gain: the scale needs both sides of 0, even if the rock has only one


def gain_norm(gain: Floats) -> TwoSlopeNorm:
    """Grey for waste and warm colours for ore."""
    tiny = _LEAST_RANGE * (np.nanmax(np.abs(gain), initial=0.0) or 1.0)
    return TwoSlopeNorm(0, float(np.nanmin(gain, initial=-tiny)), float(np.nanmax(gain, initial=tiny)))


def section_densities(problem: Problem, nodes: Ints) -> tuple[Floats, Floats]:
    """Depths, and the densities [field, depth, node] at them; NaN outside the rock."""
    mesh = problem.mesh
    depths = np.linspace(mesh.ground[nodes].min(), mesh.floor[nodes].max(), 300)
    rock = (depths[:, None] >= mesh.ground[nodes]) & (depths[:, None] <= mesh.floor[nodes]) & mesh.present[nodes]
    return depths, np.where(rock, problem.density(nodes, depths[:, None]), np.nan)


def draw_deposit(axes: Axes, scene: Scene, nodes: Ints, axis: str) -> Floats:
    """The gain and the ground. Returns the nodes' coordinates along `axis`."""
    mesh = scene.problem.mesh
    along = mesh.grid.places["xy".index(axis)][nodes]
    depths, (gain, *_) = section_densities(scene.problem, nodes)
    picture = axes.pcolormesh(
        along, depths, gain, cmap=GAIN_COLOURS, norm=gain_norm(gain), shading="nearest", rasterized=True
    )
    bar = axes.figure.colorbar(picture, ax=axes, label=scene.money_per("gain", 3), pad=0.015, aspect=14)
    bar.ax.set_yscale("linear")
    axes.plot(along, np.where(mesh.present, mesh.ground, np.nan)[nodes], color=GROUND, lw=1.6, label="ground")
    axes.set(xlabel=scene.length(axis), ylabel=scene.length("depth"), xlim=(along[0], along[-1]))
    axes.set_ylim(depths[-1], depths[0] - 0.05 * np.ptp(depths))
    if mesh.kept_out is not None:
        hatch_kept_out(axes, (along, depths), (depths >= mesh.kept_out[nodes, None]) & ~np.isnan(gain.T))
    return along


def draw_profiles(axes: Axes, scene: Scene, profiles: Floats, nodes: Ints, axis: str) -> None:
    """Each period's profile, with earlier ones on top where they coincide."""
    mesh = scene.problem.mesh
    horizon = scene.problem.horizon
    along = draw_deposit(axes, scene, nodes, axis)
    ends = np.where(mesh.present, profiles[horizon.substeps - 1 :: horizon.substeps], np.nan)[:, nodes]
    colours = period_colours(len(ends))
    # The final pit may be reached in any period, so it has no period's colour.
    axes.plot(
        along,
        ends[-1],
        color="black",
        lw=1.3,
        ls="solid" if len(ends) == 1 else (0, (2, 3)),
        label="final pit",
        zorder=1.6,
    )
    if len(ends) > 1:
        for period in range(len(ends), 0, -1):
            axes.plot(along, ends[period - 1], color=colours.to_rgba(np.array(period)), lw=1.3, zorder=1.5)
        period_bar(axes, colours, "profile at the end of period", pad=0.015, aspect=14)
    axes.legend(loc="lower left")

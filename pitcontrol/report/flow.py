"""The walls' multipliers in 2D, as a flow in plan from the ore to the waste that it pays for."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from pitcontrol.continuous.pmp.extremal import Extremal
from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.report.scene import Scene
from pitcontrol.report.style import INK

_MOST_PANELS = 4
_ARROWS = 22  # along the longer side
_MARGIN = 2  # nodes round the final pit
_FAINT = 0.01  # of the strongest flow: a weaker one gets no arrow
_TOUCHING = 1e-4  # of the depth range


def flow_figure(scene: Scene, extremal: Extremal) -> Figure:
    """For a few of the steps that dig, the first and the last among them. Each has its own scale."""
    assert extremal.flow is not None
    mesh = scene.problem.mesh
    horizon = scene.problem.horizon
    touching = _TOUCHING * mesh.depth_scale
    digging = np.flatnonzero(np.diff(extremal.state, axis=0, prepend=[mesh.ground]).max(axis=1) > touching)
    digging = digging if len(digging) else np.array([0])
    steps = digging[np.unique(np.linspace(0, len(digging) - 1, _MOST_PANELS).round().astype(int))]
    is_dug = (extremal.state > mesh.ground + touching).reshape(-1, *mesh.grid.shape)
    window = _window(is_dug[-1])

    columns = min(len(steps), 2)
    rows = -(-len(steps) // columns)
    width, height = (np.ptp(axis[part]) for axis, part in zip((mesh.grid.x, mesh.grid.y), window, strict=True))
    figure = Figure(figsize=(9, 0.4 + rows * (0.8 + float(np.clip(7 / columns * height / width, 1, 6.5 / columns)))))
    figure.suptitle(f"{scene.name}: the walls' multipliers, as a flow from ore to the waste that it pays for")
    for place, step in enumerate(steps, 1):
        axes = figure.add_subplot(rows, columns, place)
        picture = _draw_flow(axes, scene, extremal.flow[step], is_dug[step], window)
        figure.colorbar(picture, cax=axes.inset_axes((1.02, 0, 0.035, 1)), label=scene.money_per("flow", 2))
        if horizon.steps > 1:
            axes.set_title(f"{'period' if horizon.substeps == 1 else 'step'} {step + 1}")
    return figure


def _window(is_dug: Mask) -> tuple[slice, slice]:
    nodes = np.argwhere(is_dug if is_dug.any() else ~is_dug)
    first, last = np.maximum(nodes.min(axis=0) - _MARGIN, 0), nodes.max(axis=0) + _MARGIN + 1
    return slice(first[0], last[0]), slice(first[1], last[1])


def _draw_flow(axes: Axes, scene: Scene, flow: Floats, is_dug: Mask, window: tuple[slice, slice]) -> QuadMesh:
    grid = scene.problem.mesh.grid
    x, y = grid.x[window[0]], grid.y[window[1]]
    along_x, along_y = flow.reshape(*grid.shape, 2)[window].T
    strength = np.hypot(along_x, along_y)
    picture = axes.pcolormesh(x, y, strength, cmap="YlOrBr", norm=Normalize(0, strength.max() or 1), rasterized=True)
    if 0 < is_dug[window].mean() < 1:
        axes.contour(x, y, is_dug[window].T, [0.5], colors="#0072b2", linewidths=1)
        axes.plot([], [], color="#0072b2", lw=1, label="rim")
        axes.legend(loc="lower left")

    stride = -(-max(len(x), len(y)) // _ARROWS)
    row, column = stride * np.argwhere(strength[::stride, ::stride] > _FAINT * strength.max()).T
    if len(row):
        length = 0.8 * stride * min(grid.spacing) / strength[row, column]
        arrows = along_x[row, column] * length, along_y[row, column] * length
        axes.quiver(
            x[column], y[row], *arrows, color=INK, pivot="middle", angles="xy", scale_units="xy", scale=1, width=0.003
        )
    axes.set(xlabel=scene.length("x"), ylabel=scene.length("y"), aspect="equal")
    return picture

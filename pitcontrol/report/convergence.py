"""How the value settles as the mesh is refined."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pitcontrol.core.arrays import Floats
from pitcontrol.report.scene import Scene
from pitcontrol.report.style import BLUE, INK, ORANGE, log_y, styled
from pitcontrol.report.text import Record


@styled
def convergence_figure(scene: Scene, refinement: Record) -> Figure:
    values = np.array([mesh["objective"] for mesh in refinement["meshes"]])
    spacing = max(scene.problem.mesh.grid.spacing) * 2.0 ** np.arange(len(values))[::-1]
    figure = Figure(figsize=(9, 3.8))
    figure.suptitle(f"{scene.name}: convergence with the mesh")
    of_values, of_errors = panels = figure.subplots(1, 2, sharex=True)
    _draw_values(of_values, spacing, values, refinement)
    of_values.set_ylabel(f"value ({scene.units.money})")
    _draw_errors(of_errors, spacing, values, refinement, scene.units.money)
    for axes in panels:
        axes.set(xlabel=scene.length("node spacing"), xscale="log")
        axes.set_xticks(spacing, [f"{each:.3g}" for each in spacing])
        axes.tick_params("x", which="minor", bottom=False, labelbottom=False)
    return figure


def _draw_values(axes: Axes, spacing: Floats, values: Floats, refinement: Record) -> None:
    axes.plot(spacing, values, "o-", color=INK, label="on each mesh")
    limit, error = refinement["extrapolated"], refinement["error"]
    if limit is not None:
        axes.axhline(limit, color=ORANGE, ls="--", lw=1, label="extrapolated")
        axes.axhspan(limit - error, limit + error, color=ORANGE, alpha=0.2, lw=0, label="its estimated error")
    axes.legend()


def _draw_errors(axes: Axes, spacing: Floats, values: Floats, refinement: Record, money: str) -> None:
    """From the extrapolated value where there is an order, and else from the next mesh's."""
    order = refinement["order"]
    if order is None:
        spacing, errors = spacing[:-1], np.abs(np.diff(values))
        axes.set_ylabel(f"change to the next mesh ({money})")
    else:
        errors = np.abs(values - refinement["extrapolated"])
        axes.set_ylabel(f"distance from the extrapolated value ({money})")
    axes.plot(spacing, errors, "o-", color=INK, label="no order observed" if order is None else f"order {order:.2f}")
    if len(errors) and errors.min() > 0:
        axes.plot(spacing, errors[0] / 2 * (spacing / spacing[0]) ** 2, ":", color=BLUE, label="slope of order 2")
        log_y(axes)
    axes.legend()

"""The HJB value function, and what is read from it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from pitcontrol.continuous.hjb.value_function import ValueFunction
from pitcontrol.continuous.pmp.extremal import Extremal
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.report.scene import Scene
from pitcontrol.report.style import GROUND, INK, ORANGE

_MARGIN = 4  # nodes beside the pit


def value_function_figure(scene: Scene, plan: Plan, function: ValueFunction, extremal: Extremal | None) -> Figure:
    horizon = scene.problem.horizon
    limit = float(horizon.limit.min(initial=np.inf))
    figure = Figure(figsize=(9, 6.4))
    layout: list[Any] = [["value", "value"], ["curve", "costate"]] if horizon.resources else [["value"], ["costate"]]
    panels = figure.subplot_mosaic(layout, height_ratios=[1.3, 1])
    _draw_value(panels["value"], scene, plan, function, limit)
    _draw_costate(panels["costate"], scene, plan, function, extremal)
    if horizon.resources:
        _draw_curve(panels["curve"], scene, function, limit)
    return figure


def _draw_value(axes: Axes, scene: Scene, plan: Plan, function: ValueFunction, limit: float) -> None:
    mesh = scene.problem.mesh
    picture = axes.pcolormesh(function.x, function.depth, function.at(limit).T, cmap="cividis", rasterized=True)
    axes.figure.colorbar(picture, ax=axes, label=f"gain still to come, V ({scene.units.money})", pad=0.015)
    axes.plot(function.x, np.where(mesh.present, plan.profiles[0], np.nan), color=ORANGE, label="best profile")
    ground = np.where(mesh.present, mesh.ground, np.nan)
    halo = withStroke(linewidth=3.5, foreground="white")
    axes.plot(function.x, ground, color=GROUND, lw=1.6, label="ground", path_effects=[halo])
    left = ", with all capacity left" if scene.problem.horizon.resources else ""
    axes.set(xlabel=scene.length(mesh.grid.section_axis), ylabel=scene.length("depth"))
    axes.set_title(f"{scene.name}: value function{left}")
    axes.set_ylim(function.depth[-1], function.depth[0] - 0.05 * np.ptp(function.depth))
    axes.legend(loc="lower right", title="white: out of reach")


def _draw_costate(axes: Axes, scene: Scene, plan: Plan, function: ValueFunction, extremal: Extremal | None) -> None:
    """V has no gradient on the ground or at its own edge, so the integrated costate shows the whole."""
    if extremal and extremal.dynamics:
        axes.plot(extremal.dynamics.along, extremal.dynamics.costate[0], color=INK, lw=1, label="integrated")
    middles = (function.x[1:] + function.x[:-1]) / 2
    axes.plot(middles, function.costate, "o", ms=3, mfc="none", mew=0.7, color=ORANGE, label="−∂V/∂P")
    axes.set(xlabel=scene.length(scene.problem.mesh.grid.section_axis), ylabel=scene.money_per("costate p", 1))
    axes.set_title("costate along the pit")
    dug = np.flatnonzero(plan.profiles[0] > scene.problem.mesh.ground)
    if len(dug):
        axes.set_xlim(*function.x[np.clip([dug[0] - _MARGIN, dug[-1] + _MARGIN], 0, len(function.x) - 1)])
    axes.legend(loc="lower right")


def _draw_curve(axes: Axes, scene: Scene, function: ValueFunction, limit: float) -> None:
    axes.plot(function.capacity, function.curve, color=INK, label="best pit within the capacity")
    if limit <= function.capacity[-1]:
        axes.axvline(limit, color=ORANGE, ls="--", lw=1, label="limit")
    axes.set(xlabel=f"capacity ({scene.problem.horizon.resources[0]})", ylabel=f"value ({scene.units.money})")
    axes.set_title("value against capacity")
    axes.locator_params("x", nbins=5)
    axes.legend(loc="upper left")

"""The figures of a continuous plan."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure

from pitcontrol.continuous.pmp.extremal import Extremal
from pitcontrol.continuous.solver import Solved
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.report.costates import costates_figure
from pitcontrol.report.flow import flow_figure
from pitcontrol.report.optimality import optimality_figure
from pitcontrol.report.periods import draw_values, periods_figure
from pitcontrol.report.scene import Scene
from pitcontrol.report.section import draw_deposit, draw_profiles
from pitcontrol.report.style import styled
from pitcontrol.report.surfaces import plan_view, surfaces
from pitcontrol.report.value_function import value_function_figure

_DASHES = ["solid", (0, (5, 2)), (0, (1, 1.5)), (0, (6, 2, 1, 2))]
_COLOURS = ["#222222", "#0072b2", "#009e73", "#8e44ad", "#d55e00"]


@styled
def plan_figures(scene: Scene, solved: Solved, extremal: Extremal | None) -> dict[str, Figure]:
    plan = solved.plan
    problem = scene.problem
    grid = scene.problem.mesh.grid
    if grid.is_section:
        figures = {"profiles": Figure(figsize=(10, 3.6))}
        axes = figures["profiles"].subplots()
        draw_profiles(axes, scene, plan.profiles, np.arange(grid.size), grid.section_axis)
        axes.set_title(scene.name)
    else:
        views = {"plan": plan_view, "surfaces": surfaces, "sections": _sections}
        figures = {name: draw(scene, plan.profiles) for name, draw in views.items()}
    if solved.value_function is not None:
        figures["value_function"] = value_function_figure(scene, plan, solved.value_function, extremal)
    elif extremal is not None and grid.is_section:
        figures["optimality"] = optimality_figure(scene, plan, solved.optimality, extremal)
        if problem.horizon.steps > 1:
            figures["costates"] = costates_figure(scene, extremal)
    elif extremal is not None:
        figures["flow"] = flow_figure(scene, extremal)
    if problem.horizon.periods > 1:
        account = problem.account(plan.profiles)
        figures["periods"] = periods_figure(scene.name, scene.units.money, account, solved.upper_bound)
    return figures


@styled
def overlay(
    scene: Scene, plans: Mapping[str, tuple[Floats, float]], schedules: Mapping[str, tuple[float, float | None]]
) -> Figure:
    """Each method's profiles and value. In 2D, along x through the richest ore.

    `schedules` holds each block method's value and bound.
    """
    grid = scene.problem.mesh.grid
    substeps = scene.problem.horizon.substeps
    nodes, axis, _ = (np.arange(grid.size), grid.section_axis, "") if grid.is_section else _richest_lines(scene)[0]
    figure = Figure(figsize=(10, 7.4 if schedules else 4.2))
    axes = figure.add_subplot(2 if schedules else 1, 1, 1)
    if schedules:
        continuous = {method: value for method, (_, value) in plans.items()}
        blocks = {method: value for method, (value, _) in schedules.items()}
        bound = {"tightest block bound": min(bound for _, bound in schedules.values() if bound is not None)}
        draw_values(figure.add_subplot(2, 1, 2), scene.units.money, {"continuous": continuous, "blocks": blocks}, bound)
    along = draw_deposit(axes, scene, nodes, axis)
    present = scene.problem.mesh.present
    for (method, (profiles, value)), colour, dashes in zip(
        plans.items(), cycle(_COLOURS), cycle(_DASHES), strict=False
    ):
        ends = np.where(present, profiles[substeps - 1 :: substeps], np.nan)[:, nodes]
        lines = axes.plot(along, ends.T, color=colour, ls=dashes, lw=1.3, zorder=1.5)
        lines[0].set_label(
            f"{method}: {value:,.0f} {scene.units.money}" if abs(value) > 1e3 else f"{method}: {value:.5g}"
        )
    axes.legend(loc="lower right")
    axes.set_title(f"{scene.name}: methods compared")
    return figure


def _richest_lines(scene: Scene) -> list[tuple[Ints, str, str]]:
    """The nodes along x and along y through the column that holds the most gain, with a title."""
    problem = scene.problem
    grid = problem.mesh.grid
    density = problem.density
    cell_gain = density.primitive.at_ends[0] - density.primitive.coefficients[0, :, 0]
    richness = np.bincount(density.row, np.maximum(cell_gain, 0)) - ~problem.mesh.present
    i, j = np.unravel_index(richness.argmax(), grid.shape)
    nodes = np.arange(grid.size).reshape(grid.shape)
    return [(nodes[:, j], "x", f"y = {grid.y[j]:.8g}"), (nodes[i], "y", f"x = {grid.x[i]:.8g}")]


def _sections(scene: Scene, profiles: Floats) -> Figure:
    figure = Figure(figsize=(10, 6.6))
    figure.suptitle(f"{scene.name}: sections through the richest ore")
    for axes, (nodes, axis, title) in zip(figure.subplots(2), _richest_lines(scene), strict=True):
        draw_profiles(axes, scene, profiles, nodes, axis)
        axes.set_title(title)
    return figure

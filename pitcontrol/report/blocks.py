"""The figures of a block plan."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.model.account import Account
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.report.periods import periods_figure
from pitcontrol.report.section import GAIN_COLOURS, gain_norm
from pitcontrol.report.style import period_bar, period_colours, styled
from pitcontrol.settings.tables import UnitSettings

_MOST_NUMBERED = 400  # blocks in a section


@styled
def block_figures(
    name: str,
    units: UnitSettings,
    problem: BlockProblem,
    plan: BlockPlan,
    account: Account,
    bound: float | None,
    nested: Sequence[Mapping[str, float]] | None,
) -> dict[str, Figure]:
    figures = {}
    if problem.model is not None:
        figures["blocks"] = _views(name, units, problem, problem.model, plan, "phase" if nested else "period")
    if nested:
        figures["nested"] = _pit_by_pit(name, units, nested)
    elif problem.horizon.resources or problem.horizon.steps > 1:
        figures["periods"] = periods_figure(name, units.money, account, bound)
    return figures


def _views(
    name: str, units: UnitSettings, problem: BlockProblem, model: BlockModel, plan: BlockPlan, word: str
) -> Figure:
    """Values and periods in a section through the richest column, and in 3D the view from above."""
    horizon, grid = problem.horizon, model.grid
    period = np.where(plan.option < problem.never, plan.option // problem.choices // horizon.substeps + 1, np.nan)
    figure = Figure(figsize=(9, 5.6 if grid.is_section else 9))
    figure.suptitle(f"{name}: {plan.method}")
    panels = figure.subplot_mosaic(
        "v;p" if grid.is_section else "dt;vv;pp", height_ratios=None if grid.is_section else [1.5, 1, 1]
    )
    colours = period_colours(horizon.periods)
    by_period = {"cmap": colours.cmap, "norm": colours.norm}
    axis = "xy".index(grid.section_axis) if grid.is_section else 0
    row = np.unravel_index(model.by_column(np.maximum(problem.value, 0)).sum(axis=1).argmax(), grid.shape)[1 - axis]
    inside = model.cell[1 - axis] == row

    def section(values: Floats) -> Floats:
        cut = np.full((model.shape[axis], model.shape[2]), np.nan)
        cut[model.cell[axis, inside], model.cell[2, inside]] = values[inside]
        return cut

    values = section(problem.value)
    picture = draw_cells(
        panels["v"], units, model, (axis, 2), values, values, cmap=GAIN_COLOURS, norm=gain_norm(values)
    )
    bar = figure.colorbar(picture, label=f"block value ({units.money})", aspect=10).ax
    bar.set_yscale("linear")
    bar.yaxis.set_major_formatter(EngFormatter(sep=""))
    draw_cells(panels["p"], units, model, (axis, 2), section(period), values, **by_period)
    if horizon.periods > 1:
        period_bar(panels["p"], colours, word, aspect=10)
    panels["p"].set_title("dug blocks; grey stays in the ground")
    if grid.is_section and plan.sequence is not None and problem.size <= _MOST_NUMBERED:
        panels["v"].set_title("order of digging")
        for turn, block in enumerate(plan.sequence, 1):
            centre = model.origin + model.cell[:, block] * model.size
            panels["v"].text(
                centre[axis], centre[2], str(turn), ha="center", va="center", size=9 if problem.size < 120 else 5
            )
    if not grid.is_section:
        panels["v"].set_title(f"section at y = {grid.y[row]:.8g}")
        dug, rock = (
            model.by_column(period, np.nan),
            np.where(model.by_column(np.ones(problem.size)).any(axis=1), 0, np.nan),
        )
        depth = np.fmax.reduce(0 * dug + model.size[2] * np.arange(1, model.shape[2] + 1), axis=1).reshape(grid.shape)
        picture = draw_cells(panels["d"], units, model, (0, 1), depth, rock.reshape(grid.shape), cmap="YlGnBu")
        figure.colorbar(picture, shrink=0.8)
        panels["d"].set_title(f"depth of the pit ({units.length})")
        draw_cells(
            panels["t"],
            units,
            model,
            (0, 1),
            np.fmin.reduce(dug, axis=1).reshape(grid.shape),
            rock.reshape(grid.shape),
            **by_period,
        )
        panels["t"].set_title(f"{word} in which the ground is first cut" if horizon.periods > 1 else "outline")
        panels["t"].set(ylabel="", yticklabels=[])
        for panel in "dt":
            panels[panel].set_aspect("equal")
    return figure


def draw_cells(
    axes: Axes,
    units: UnitSettings,
    model: BlockModel,
    shown: tuple[int, int],
    values: Floats,
    rock: Floats,
    **colouring: Any,
) -> ScalarMappable:
    edges = [model.origin[axis] + model.size[axis] * (np.arange(model.shape[axis] + 1) - 0.5) for axis in shown]
    axes.pcolormesh(*edges, 0 * rock.T, cmap="Greys", vmin=-2, vmax=9)
    across, up = (f"{('x', 'y', 'elevation')[axis]} ({units.length})" for axis in shown)
    axes.set(xlabel=across, ylabel=up)
    return axes.pcolormesh(*edges, values.T, **colouring)


def _pit_by_pit(name: str, units: UnitSettings, nested: Sequence[Mapping[str, float]]) -> Figure:
    figure = Figure(figsize=(8, 4))
    axes = figure.subplots()
    pit, tonnes, value = np.array([[row["pit"], row["tonnes"], row["value"]] for row in nested]).T
    counted = all(row["tonnes"] == row["blocks"] for row in nested)
    bars = axes.bar(pit, tonnes, color="#c9d8e6", label="size")
    axes.set(xlabel="pit", ylabel="blocks" if counted else "tonnes", title=f"{name}: pit by pit")
    twin = axes.twinx()
    lines = twin.plot(pit, value, "o-", color="#d55e00", label="value")
    twin.set(ylabel=f"value ({units.money})", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for side in (axes, twin):
        side.yaxis.set_major_formatter(EngFormatter(sep=""))
    twin.legend(handles=[bars, *lines], loc="upper left")
    return figure

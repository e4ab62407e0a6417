"""The figures of a block plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.keep_out import KeepOut
from pitcontrol.model.account import Account
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.report.keep_out import hatch_kept_out
from pitcontrol.report.periods import periods_figure
from pitcontrol.report.section import GAIN_COLOURS, gain_norm
from pitcontrol.report.style import period_bar, period_colours, styled
from pitcontrol.settings.tables import UnitSettings

_MOST_NUMBERED = 400  # blocks in a section
_MOST_IN_LARGE_TYPE = 120
_MOST_FACTORS = 16  # that fit along an axis


@dataclass(frozen=True, eq=False)
class BlockScene:
    """A block plan, with what its figures need to know of the case."""

    name: str
    units: UnitSettings
    problem: BlockProblem
    plan: BlockPlan
    period_word: str = "period"

    @property
    def period(self) -> Floats:
        """Of each block, from 1; NaN where it stays in the ground."""
        problem = self.problem
        period = self.plan.option // problem.choices // problem.horizon.substeps + 1
        return np.where(self.plan.option < problem.never, period, np.nan)


@styled
def block_figures(
    scene: BlockScene, account: Account, bound: float | None, nested: Sequence[Mapping[str, float]] | None
) -> dict[str, Figure]:
    problem = scene.problem
    figures = {}
    if problem.model is not None:
        figures["blocks"] = _views(scene, problem.model)
    if nested:
        figures["nested"] = _pit_by_pit(scene.name, scene.units, nested)
    elif problem.horizon.resources or problem.horizon.steps > 1:
        figures["periods"] = periods_figure(scene.name, scene.units.money, account, bound)
    return figures


def _views(scene: BlockScene, model: BlockModel) -> Figure:
    """Values and periods in a section through the richest column, and in 3D the view from above."""
    is_section = model.grid.is_section
    figure = Figure(figsize=(9, 5.6 if is_section else 9))
    figure.suptitle(f"{scene.name}: {scene.plan.method}")
    if is_section:
        panels = figure.subplot_mosaic([["values"], ["periods"]])
    else:
        layout: list[Any] = [["depth", "first cut"], ["values", "values"], ["periods", "periods"]]
        panels = figure.subplot_mosaic(layout, height_ratios=[1.5, 1, 1])
    section = Section.through_the_richest_column(model, scene.problem.value)
    _draw_values(panels["values"], scene, section)
    _draw_periods(panels["periods"], scene, section)
    if not is_section:
        panels["values"].set_title(f"section at {model.rotation.along_the_grid('y')} = {model.grid.y[section.row]:.8g}")
        _draw_depth(panels["depth"], scene, model)
        _draw_first_cut(panels["first cut"], scene, model)
    elif scene.plan.sequence is not None and scene.problem.size <= _MOST_NUMBERED:
        _number_blocks(panels["values"], section, scene.plan.sequence)
    if scene.problem.kept_out is not None:
        _draw_kept_out(panels, section, scene.problem.kept_out)
    return figure


@dataclass(frozen=True, eq=False)
class Section:
    """One upright row of a model's blocks."""

    model: BlockModel
    axis: int  # along which it runs
    row: int  # on the other axis

    @classmethod
    def through_the_richest_column(cls, model: BlockModel, value: Floats) -> "Section":
        grid = model.grid
        axis = "xy".index(grid.section_axis) if grid.is_section else 0
        richest = model.by_column(np.maximum(value, 0)).sum(axis=1).argmax()
        return cls(model, axis, int(np.unravel_index(richest, grid.shape)[1 - axis]))

    def of(self, by_block: Floats) -> Floats:
        """[along, level]; NaN where there is no block."""
        cell = self.model.cell
        inside = cell[1 - self.axis] == self.row
        cut = np.full((self.model.shape[self.axis], self.model.shape[2]), np.nan)
        cut[cell[self.axis, inside], cell[2, inside]] = by_block[inside]
        return cut


def _draw_values(axes: Axes, scene: BlockScene, section: Section) -> None:
    values = section.of(scene.problem.value)
    colouring = {"cmap": GAIN_COLOURS, "norm": gain_norm(values)}
    picture = draw_cells(axes, scene.units, section.model, (section.axis, 2), values, values, **colouring)
    bar = axes.figure.colorbar(picture, label=f"block value ({scene.units.money})", aspect=10).ax
    bar.set_yscale("linear")
    bar.yaxis.set_major_formatter(EngFormatter(sep=""))


def _draw_periods(axes: Axes, scene: BlockScene, section: Section) -> None:
    periods = scene.problem.horizon.periods
    colours = period_colours(periods)
    dug = section.of(scene.period)
    rock = section.of(scene.problem.value)
    draw_cells(axes, scene.units, section.model, (section.axis, 2), dug, rock, cmap=colours.cmap, norm=colours.norm)
    if periods > 1:
        period_bar(axes, colours, scene.period_word, aspect=10)
    axes.set_title("dug blocks; grey stays in the ground")


def _draw_kept_out(panels: Mapping[str, Axes], section: Section, kept_out: Mask) -> None:
    """From above, the columns that are kept out from the ground down."""
    model = section.model
    centres = [model.origin[axis] + model.size[axis] * np.arange(model.shape[axis]) for axis in range(3)]
    hatch_kept_out(panels["periods"], (centres[section.axis], centres[2]), section.of(kept_out.astype(float)) == 1)
    if "depth" in panels:
        hatch_kept_out(panels["depth"], centres[:2], np.isneginf(KeepOut(model, kept_out).top).reshape(model.shape[:2]))


def _number_blocks(axes: Axes, section: Section, sequence: Ints) -> None:
    model = section.model
    size = 9 if len(model.rows) < _MOST_IN_LARGE_TYPE else 5
    axes.set_title("order of digging")
    for turn, block in enumerate(sequence, 1):
        centre = model.origin + model.cell[:, block] * model.size
        axes.text(centre[section.axis], centre[2], str(turn), ha="center", va="center", size=size)


def _draw_depth(axes: Axes, scene: BlockScene, model: BlockModel) -> None:
    is_dug = ~np.isnan(model.by_column(scene.period, np.nan))
    bench_floors = model.size[2] * np.arange(1, model.shape[2] + 1)
    depth = np.fmax.reduce(np.where(is_dug, bench_floors, np.nan), axis=1)
    picture = draw_from_above(axes, scene.units, model, depth, cmap="YlGnBu")
    axes.figure.colorbar(picture, shrink=0.8)
    axes.set_title(scene.units.of_length("depth of the pit"))


def _draw_first_cut(axes: Axes, scene: BlockScene, model: BlockModel) -> None:
    periods = scene.problem.horizon.periods
    colours = period_colours(periods)
    first = np.fmin.reduce(model.by_column(scene.period, np.nan), axis=1)
    draw_from_above(axes, scene.units, model, first, cmap=colours.cmap, norm=colours.norm)
    axes.set_title(f"{scene.period_word} in which the ground is first cut" if periods > 1 else "outline")
    axes.set(ylabel="", yticklabels=[])


def draw_from_above(
    axes: Axes, units: UnitSettings, model: BlockModel, by_column: Floats, **colouring: Any
) -> ScalarMappable:
    has_rock = model.by_column(np.ones(len(model.rows))).any(axis=1)
    rock = np.where(has_rock, 0, np.nan).reshape(model.grid.shape)
    picture = draw_cells(axes, units, model, (0, 1), by_column.reshape(model.grid.shape), rock, **colouring)
    axes.set_aspect("equal")
    return picture


def draw_cells(
    axes: Axes,
    units: UnitSettings,
    model: BlockModel,
    shown: tuple[int, int],
    values: Floats,
    rock: Floats,
    **colouring: Any,
) -> ScalarMappable:
    """`values` over the two axes `shown`, on grey wherever `rock` is not NaN."""
    edges = [model.origin[axis] + model.size[axis] * (np.arange(model.shape[axis] + 1) - 0.5) for axis in shown]
    axes.pcolormesh(*edges, 0 * rock.T, cmap="Greys", vmin=-2, vmax=9)
    across, up = (units.of_length(model.rotation.along_the_grid(("x", "y", "elevation")[axis])) for axis in shown)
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
    for key, style, colour in (("best_case", "^-", "#0072b2"), ("worst_case", "v--", "#009e73")):
        if key in nested[0]:
            npv = np.array([row[key] for row in nested], float)
            lines += twin.plot(pit, npv, style, color=colour, label=f"NPV, {key.replace('_', ' ')}")
    twin.set(ylabel=f"value ({units.money})", ylim=(min(twin.get_ylim()[0], 0), None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if "revenue_factor" in nested[0]:
        shown = nested[:: -(len(nested) // _MOST_FACTORS + 1)]
        labels = [f"{row['pit']}\n{row['revenue_factor']:.3g}" for row in shown]
        axes.set_xticks([row["pit"] for row in shown], labels)
        axes.set_xlabel("pit, and its revenue factor")
    for side in (axes, twin):
        side.yaxis.set_major_formatter(EngFormatter(sep=""))
    twin.legend(handles=[bars, *lines], loc="upper left")
    return figure

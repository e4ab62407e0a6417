"""The figures of a plan in pushbacks."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.report.blocks import BlockScene, Section, draw_cells, draw_from_above
from pitcontrol.report.style import styled
from pitcontrol.report.surfaces import draw_surface, frame

_MOST_PERIODS = 24  # that get a plan view of their own
_MOST_IN_3D = 6
_MARGIN = 3  # columns, around the pit in a plan view
_UNDUG = (0.88, 0.88, 0.88, 1.0)


@styled
def pushback_figures(scene: BlockScene, rows: Sequence[Mapping[str, Any]]) -> dict[str, Figure]:
    """None where nothing is dug."""
    if np.isnan(scene.period).all():
        return {}
    views = _Views(scene, [row["pushback"] for row in rows])
    figures = {"pushbacks": views.whole(), "benches": _bench_chart(scene, rows, views.colours)}
    if not views.model.grid.is_section:
        figures |= {"pushbacks_3d": views.in_3d(), "pushbacks_by_period": views.by_period()}
    return figures


class _Views:
    def __init__(self, scene: BlockScene, numbers: list[int]) -> None:
        problem = scene.problem
        assert problem.model is not None and problem.mining.pushback is not None
        self._scene = scene
        self._numbers = numbers
        self.model: BlockModel = problem.model
        self.colours = mpl.colormaps["tab10"](np.arange(len(numbers)) % 10)
        self._colouring = {"cmap": ListedColormap(self.colours), "norm": Normalize(-0.5, len(numbers) - 0.5)}
        # [block]: its pushback's place among the numbers; NaN where it stays in the ground.
        self._rank = np.where(np.isnan(scene.period), np.nan, np.searchsorted(numbers, problem.mining.pushback))

    def whole(self) -> Figure:
        """In a section through the richest column, and from above."""
        scene = self._scene
        model = self.model
        is_section = model.grid.is_section
        figure = Figure(figsize=(9, 3.6 if is_section else 7.5))
        figure.suptitle(f"{scene.name}: pushbacks")
        layout: list[Any] = [["section"]] if is_section else [["first", "last"], ["section", "section"]]
        panels = figure.subplot_mosaic(layout, height_ratios=[1] if is_section else [1.5, 1])
        section = Section.through_the_richest_column(model, scene.problem.value)
        rock = section.of(scene.problem.value)
        draw_cells(
            panels["section"], scene.units, model, (section.axis, 2), section.of(self._rank), rock, **self._colouring
        )
        if not is_section:
            panels["section"].set_title(f"section at y = {model.grid.y[section.row]:.8g}")
            ranks = model.by_column(self._rank, np.nan)
            for name, pick, title in (
                ("first", np.fmin, "cuts the ground"),
                ("last", np.fmax, "leaves the final wall"),
            ):
                draw_from_above(panels[name], scene.units, model, pick.reduce(ranks, axis=1), **self._colouring)
                panels[name].set_title(f"the pushback that {title}")
        self._add_legend(figure)
        return figure

    def by_period(self) -> Figure:
        period = self._scene.period
        working = np.unique(period[~np.isnan(period)])
        shown = working[np.linspace(0, len(working) - 1, min(len(working), _MOST_PERIODS)).round().astype(int)]
        columns = min(len(shown), 4)
        rows = math.ceil(len(shown) / columns)
        figure = Figure(figsize=(max(2.6 * columns, 6), 2.6 * rows + 0.8))
        figure.suptitle(f"{self._scene.name}: what each period digs, with the benches' outlines at its end")
        for place, each in enumerate(shown, 1):
            self._draw_a_period(figure.add_subplot(rows, columns, place), each)
        self._add_legend(figure)
        return figure

    def _draw_a_period(self, axes: Axes, period: float) -> None:
        scene = self._scene
        model = self.model
        grid = model.grid
        dug_now = model.by_column(np.where(scene.period == period, self._rank, np.nan), np.nan)
        draw_from_above(axes, scene.units, model, np.fmax.reduce(dug_now, axis=1), **self._colouring)
        is_dug = model.by_column(scene.period <= period) > 0
        for bench in np.flatnonzero(is_dug.any(axis=0) & ~is_dug.all(axis=0)):
            axes.contour(grid.x, grid.y, is_dug[:, bench].reshape(grid.shape).T, [0.5], colors="black", linewidths=0.3)
        in_the_pit = model.cell[:2, ~np.isnan(scene.period)]
        first = model.origin[:2] + (in_the_pit.min(axis=1) - _MARGIN) * model.size[:2]
        last = model.origin[:2] + (in_the_pit.max(axis=1) + _MARGIN) * model.size[:2]
        axes.set(xlim=(first[0], last[0]), ylim=(first[1], last[1]), title=f"period {period:.0f}")
        axes.set(xlabel="", ylabel="", xticks=[], yticks=[])

    def in_3d(self) -> Figure:
        """The pit at the end of each pushback, coloured by the one that left each column's surface."""
        ranks = np.unique(self._rank[~np.isnan(self._rank)])[-_MOST_IN_3D:]
        columns = 2 if len(ranks) == 4 else min(len(ranks), 3)
        rows = math.ceil(len(ranks) / columns)
        figure = Figure(figsize=(max(4.2 * columns, 6), 3.2 * rows + 1))
        figure.suptitle(f"{self._scene.name}: the pit after each pushback")
        heights = (float(np.nanmin(self._elevation(~np.isnan(self._rank)))), self.model.datum)
        for place, rank in enumerate(ranks, 1):
            axes = figure.add_subplot(rows, columns, place, projection="3d")
            is_dug = self._rank <= rank
            last = np.fmax.reduce(self.model.by_column(np.where(is_dug, self._rank, np.nan), np.nan), axis=1)
            faces = np.where(np.isnan(last)[:, None], _UNDUG, self.colours[np.nan_to_num(last).astype(int)])
            draw_surface(
                axes, self.model.grid, self._elevation(is_dug), faces.reshape(*self.model.grid.shape, 4), heights[1]
            )
            frame(axes, self.model.grid, heights)
            axes.set_title(f"pushback {self._numbers[int(rank)]}", y=0.98)
        return figure

    def _elevation(self, is_dug: Mask) -> Floats:
        """[x, y]"""
        model = self.model
        top = model.datum - model.bench * model.size[2]
        ground = np.fmax.reduce(model.by_column(top, np.nan), axis=1)
        floor = np.fmin.reduce(model.by_column(np.where(is_dug, top - model.size[2], np.nan), np.nan), axis=1)
        return np.asarray(np.fmin(ground, floor).reshape(model.grid.shape))

    def _add_legend(self, figure: Figure) -> None:
        pairs = zip(self._numbers, self.colours, strict=True)
        handles = [Patch(color=colour, label=f"pushback {number}") for number, colour in pairs]
        figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 6), frameon=False)


def _bench_chart(scene: BlockScene, rows: Sequence[Mapping[str, Any]], colours: Floats) -> Figure:
    """Each period's benches as a bar, side by side for the pushbacks."""
    assert scene.problem.model is not None
    figure = Figure(figsize=(9, 4.2))
    axes = figure.subplots()
    width = 0.9 / len(rows)
    for rank, (row, colour) in enumerate(zip(rows, colours, strict=True)):
        middles = [bench["period"] + (rank + 0.5) * width - 0.45 for bench in row["benches"]]
        floors = [bench["elevation"] for bench in row["benches"]]
        style = {"color": colour, "edgecolor": "white", "linewidth": 0.5, "label": f"pushback {row['pushback']}"}
        axes.bar(middles, scene.problem.model.size[2], width, floors, **style)
    axes.set(xlabel="period", ylabel=f"elevation ({scene.units.length})", title=f"{scene.name}: benches by period")
    axes.xaxis.set_major_locator(MaxNLocator(20, integer=True, min_n_ticks=1))
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure

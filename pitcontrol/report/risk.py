"""Strategies under uncertainty, and each block's probability of lying in the final pit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.report.blocks import draw_cells
from pitcontrol.report.style import BLUE, ORANGE, styled
from pitcontrol.report.text import Record, judged_on
from pitcontrol.settings.tables import UnitSettings


@styled
def risk_figures(record: Record, units: UnitSettings, model: BlockModel, probability: Floats) -> dict[str, Figure]:
    return {
        "npv": _distributions(record, units.money),
        "percentiles": _percentiles(record, units.money),
        "pit_probability": _probability(record["name"], units, model, probability),
    }


def _distributions(record: Record, money: str) -> Figure:
    rows = record["strategies"]
    figure = Figure(figsize=(10, 1.6 + 0.45 * len(rows)))
    figure.suptitle(f"{record['name']}: {judged_on(record)}")
    spread, gains = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    for place, row in enumerate(rows):
        label = None if place else "a scenario"
        spread.plot(row["npv"], np.full(len(row["npv"]), place), "o", ms=4, alpha=0.45, color=BLUE, label=label)
        _draw_mean(spread, place, row["mean"], row["standard_error"])
        if row["gain"] is not None:
            _draw_mean(gains, place, row["gain"], row["gain_error"])
    spread.set_yticks(range(len(rows)), [row["strategy"] for row in rows])
    spread.set(xlabel=f"NPV ({money})", ylim=(len(rows) - 0.5, -0.5))
    spread.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0)
    gains.axvline(0, color="grey", lw=0.8)
    gains.set_xlabel(f"gain over the estimate's plan ({money})")
    for axes in figure.axes:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    return figure


def _draw_mean(axes: Axes, place: int, mean: float, error: float | None) -> None:
    label = None if place else "mean ± standard error"
    axes.errorbar(mean, place, xerr=error, fmt="D", ms=4, capsize=4, color=ORANGE, label=label)


def _percentiles(record: Record, money: str) -> Figure:
    figure = Figure(figsize=(8, 4.2))
    axes = figure.subplots()
    colours = {record["criterion"]: BLUE, "estimate": ORANGE, "adaptive": "#009e73"}
    for row in record["strategies"]:
        if colour := colours.get(row["strategy"]):
            low, middle, high = (np.r_[0, values] for values in row["by_period"].values())
            axes.fill_between(range(len(low)), low, high, color=colour, alpha=0.15, lw=0)
            axes.plot(np.c_[low, high], color=colour, lw=0.6, ls="--")
            axes.plot(middle, color=colour, label=f"{row['strategy']}: P50, between P10 and P90")
    axes.set(
        xlabel="period", ylabel=f"discounted value so far ({money})", title=f"{record['name']}: {judged_on(record)}"
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend(loc="lower right")
    return figure


def _probability(name: str, units: UnitSettings, model: BlockModel, probability: Floats) -> Figure:
    grid = model.grid
    cube = np.full(model.shape, np.nan)
    cube[tuple(model.cell)] = probability
    axis = "xy".index(grid.section_axis) if grid.is_section else 0
    row = int(np.nansum(cube, axis=(axis, 2)).argmax())
    views = [((axis, 2), cube.take(row, 1 - axis), f"section at {'yx'[axis]} = {(grid.y, grid.x)[axis][row]:.8g}")]
    if not grid.is_section:
        views.append(((0, 1), np.fmax.reduce(cube, axis=2), "the highest in each column"))
    figure = Figure(figsize=(11, 4))
    figure.suptitle(f"{name}: probability of lying in the final pit")
    panels = figure.subplots(1, len(views), squeeze=False, width_ratios=[2, 1][: len(views)])[0]
    for axes, (shown, values, title) in zip(panels, views, strict=True):
        picture = draw_cells(
            axes, units, model, shown, np.where(values > 0, values, np.nan), values, cmap="viridis", vmin=0, vmax=1
        )
        axes.set(title=title, aspect="equal" if shown == (0, 1) else "auto")
    figure.colorbar(picture, ax=panels, label="probability; grey is 0")
    return figure

"""Figures of where each period's rock goes, of the cut-off values, and of what each stockpile holds."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from pitcontrol.report.colours import destination_colours
from pitcontrol.report.style import BLUE, INK, ORANGE, styled
from pitcontrol.report.text import Record


@styled
def flow_figures(name: str, money: str, periods: Sequence[Record]) -> dict[str, Figure]:
    """From the rows of any result's `periods`. There are none without destinations, or for one period."""
    if "destinations" not in periods[0] or len(periods) == 1:
        return {}
    figures = {"destinations": _destinations(name, money, periods)}
    if any(row["cutoff_value"] is not None for period in periods for row in period["destinations"].values()):
        figures["cutoffs"] = _cutoffs(name, money, periods)
    if "stockpiles" in periods[0]:
        figures["stockpiles"] = _stockpiles(name, periods)
    for figure in figures.values():
        for axes in figure.axes:
            axes.set(xlabel="period", xlim=(0.4, len(periods) + 0.6))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, borderaxespad=0)
    return figures


def _by_destination(periods: Sequence[Record]) -> dict[str, list[Record]]:
    return {name: [row["destinations"][name] for row in periods] for name in periods[0]["destinations"]}


def _panels(title: str, count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(10, 2.7 * count + 0.4))
    figure.suptitle(title)
    return figure, [figure.add_subplot(count, 1, place + 1) for place in range(count)]


def _destinations(name: str, money: str, periods: Sequence[Record]) -> Figure:
    """A panel for each resource that several destinations use, and one for the value."""
    rows = _by_destination(periods)
    shown = {}
    for resource in periods[0]["use"]:
        uses = {destination: [row["use"][resource] for row in own] for destination, own in rows.items()}
        if sum(map(any, uses.values())) > 1:
            shown[f"{resource} (use per period)"] = uses
    shown[f"value ({money})"] = {destination: [row["value"] for row in own] for destination, own in rows.items()}
    figure, panels = _panels(f"{name}: where the rock goes", len(shown))
    for axes, (label, amounts) in zip(panels, shown.items(), strict=True):
        _draw_stacked(axes, amounts)
        axes.set_ylabel(label)
    return figure


def _draw_stacked(axes: Axes, amounts: Mapping[str, list[float]]) -> None:
    """Gains are stacked upwards, and losses downwards."""
    heights = np.array(list(amounts.values()))
    gains = np.maximum(heights, 0).cumsum(axis=0)
    losses = np.minimum(heights, 0).cumsum(axis=0)
    bottoms = np.where(heights > 0, gains, losses) - heights
    period = np.arange(1, heights.shape[1] + 1)
    for label, height, bottom, colour in zip(amounts, heights, bottoms, destination_colours(len(amounts)), strict=True):
        axes.bar(period, height, bottom=bottom, color=colour, label=label)
    axes.use_sticky_edges = False
    axes.axhline(0, color=INK, lw=0.6)
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))


def _cutoffs(name: str, money: str, periods: Sequence[Record]) -> Figure:
    rows = _by_destination(periods)
    figure, [axes] = _panels(f"{name}: cut-off values, where one limit binds", 1)
    for (destination, own), colour in zip(rows.items(), destination_colours(len(rows)), strict=True):
        cutoff = np.array([row["cutoff_value"] for row in own], float)
        if not np.isnan(cutoff).all():
            axes.plot(np.arange(1, len(own) + 1), cutoff, "o-", ms=4, color=colour, label=destination)
    axes.set_ylim(min(axes.get_ylim()[0], 0), None)
    axes.set_ylabel(f"{money} per unit of the limit")
    return figure


def _stockpiles(name: str, periods: Sequence[Record]) -> Figure:
    piles = periods[0]["stockpiles"]
    figure, panels = _panels(f"{name}: stockpiles", len(piles))
    period = np.arange(1, len(periods) + 1)
    for axes, pile in zip(panels, piles, strict=True):
        rows = [row["stockpiles"][pile] for row in periods]
        axes.bar(period, [row["added"] for row in rows], color=BLUE, label="added")
        axes.bar(period, [-row["reclaimed"] for row in rows], color=ORANGE, label="reclaimed")
        axes.plot(period, [row["held"] for row in rows], "o-", ms=3, color=INK, label="held at the period's end")
        axes.axhline(0, color=INK, lw=0.6)
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set_ylabel(f"{pile} (tonnes)")
    return figure

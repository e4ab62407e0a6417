"""The planner's chart: ore and waste by period, with the grades under it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from pitcontrol.report.style import BLUE, INK, ORANGE, period_ticks, styled
from pitcontrol.report.text import Record

_WASTE = "#c4c9ce"
_MOST_GRADES = 3  # each has its own unit, and so its own panel


@styled
def production_figures(name: str, periods: Sequence[Record]) -> dict[str, Figure]:
    """None without [report], or for a single period."""
    if "tonnes" not in periods[0] or len(periods) == 1:
        return {}
    period = np.arange(1, len(periods) + 1)
    grades = list(periods[0]["grades"])[:_MOST_GRADES]
    figure = Figure(figsize=(10, 3 + 0.9 * len(grades)))
    panels = figure.subplots(1 + len(grades), sharex=True, squeeze=False, height_ratios=[3, *[1] * len(grades)])[:, 0]
    tonnes = panels[0]
    if periods[0]["ore"] is None:
        tonnes.bar(period, [row["tonnes"] for row in periods], color=BLUE, label="dug")
    else:
        ore = [row["ore"] for row in periods]
        tonnes.bar(period, ore, color=ORANGE, label="ore")
        tonnes.bar(period, [row["waste"] for row in periods], bottom=ore, color=_WASTE, label="waste")
    tonnes.set_title(f"{name}: production", loc="left")
    tonnes.set_ylabel("tonnes")
    tonnes.yaxis.set_major_formatter(EngFormatter(sep=""))
    tonnes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    for axes, grade in zip(panels[1:], grades, strict=True):
        axes.plot(period, np.array([row["grades"][grade] for row in periods], float), "o-", ms=3, color=INK)
        axes.set_ylabel(grade)
        axes.update_datalim([(1, 0)])
        axes.margins(y=0.15)
    panels[-1].set_xlabel("period")
    panels[-1].xaxis.set_major_locator(period_ticks())
    return {"production": figure}

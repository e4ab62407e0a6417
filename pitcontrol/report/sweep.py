"""Value and total use against the key that was varied."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from pitcontrol.core.arrays import Floats
from pitcontrol.report.style import BLUE, ORANGE, styled
from pitcontrol.report.text import Record

_MOST_RESOURCES = 3  # that get a panel


@styled
def sweep_figure(record: Record, money: str) -> Figure:
    """Numbers stand on a scale and are joined by a line. Other values stand side by side."""
    runs = record["runs"]
    is_numeric = all(isinstance(run["value"], int | float) for run in runs)
    runs = sorted(runs, key=lambda run: run["value"]) if is_numeric else runs
    places = np.array([run["value"] for run in runs] if is_numeric else range(len(runs)))
    marks = "o-" if is_numeric else "o"
    resources = list(dict.fromkeys(name for run in runs for name in run.get("use", {})))[:_MOST_RESOURCES]

    figure = Figure(figsize=(8, 3.4 + 1.5 * len(resources)))
    heights = [2.2] + [1] * len(resources)
    top, *others = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    _draw_values(top, places, runs, marks)
    top.set(title=record["name"], ylabel=f"discounted value ({money})")
    for axes, name in zip(others, resources, strict=True):
        axes.plot(places, np.array([run.get("use", {}).get(name) for run in runs], float), marks, color=BLUE)
        axes.axhline(0, color="grey", lw=0.6)
        axes.set_ylabel(f"{name} (total use)")
    for axes in figure.axes:
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    figure.axes[-1].set_xlabel(record["key"])
    if not is_numeric:
        top.set_xticks(places, [f"{run['value']!s:.24}" for run in runs])
    return figure


def _draw_values(axes: Axes, places: Floats, runs: list[Record], marks: str) -> None:
    objectives = np.array([run.get("objective") for run in runs], float)
    bounds = np.array([run.get("upper_bound") for run in runs], float)
    axes.plot(places, objectives, marks, color=BLUE, label="value")
    axes.plot(places, bounds, "_", ms=14, color=ORANGE, label="upper bound")
    for nth, place in enumerate(places[["failure" in run for run in runs]]):
        axes.axvline(place, color="grey", ls=":", label=None if nth else "no plan")
    axes.legend()

"""The extremal of a plan in pushbacks: each floor's level with its arcs, its costate and its switching function."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pitcontrol.core.arrays import Floats
from pitcontrol.report.colours import pushback_colours
from pitcontrol.report.scene import Scene
from pitcontrol.report.style import styled

_ARCS: dict[str, dict[str, Any]] = {"waiting": {"lw": 1, "ls": ":"}, "singular": {"lw": 1.5}, "full rate": {"lw": 4}}


@styled
def levels_figure(scene: Scene, levels: Floats, rows: Sequence[Mapping[str, Any]]) -> Figure:
    """`levels` [pushback, step] begin with each one's top."""
    horizon = scene.problem.horizon
    time = np.arange(horizon.steps + 1) / horizon.substeps
    figure = Figure(figsize=(9, 8))
    figure.suptitle(f"{scene.name}: the levels of the pushbacks' floors")
    state, costate, switching = figure.subplots(3, sharex=True, height_ratios=[1.6, 1, 1])
    for row, level, colour in zip(rows, levels, pushback_colours(len(rows)), strict=True):
        for arc in row["arcs"]:
            on_the_arc = (time >= arc["start"]) & (time <= arc["end"])
            if arc["kind"] in _ARCS:
                state.plot(time[on_the_arc], level[on_the_arc], color=colour, **_ARCS[arc["kind"]])
        last_arc = row["arcs"][-1]
        is_finished = (time[:-1] >= last_arc["start"]) & (last_arc["kind"] == "finished")
        p, psi = np.where(is_finished, np.nan, [row["costate"], row["switching_function"]])
        costate.plot(time[:-1], p, ".-", color=colour, label=f"pushback {row['pushback']}")
        switching.stairs(psi, time, baseline=None, color=colour, lw=1.5)
    state.invert_yaxis()
    state.set_ylabel(scene.length("level h, as a depth"))
    state.legend(handles=[Line2D([], [], color="black", label=kind, **style) for kind, style in _ARCS.items()])
    costate.set_ylabel(scene.money_per("costate p\n", 1))
    figure.legend(handles=costate.get_lines(), loc="outside lower center", ncols=min(len(rows), 6))
    switching.set(ylabel=scene.money_per("switching function ψ\n", 1), xlabel="time, in periods")
    switching.xaxis.set_major_locator(MaxNLocator(20, integer=True, min_n_ticks=1))
    for axes in (costate, switching):
        axes.axhline(0, color="grey", lw=0.5)
    return figure

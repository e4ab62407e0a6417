"""The costates and Hamiltonians of every step of a section."""

import numpy as np
from matplotlib.figure import Figure

from pitcontrol.continuous.pmp.extremal import Extremal
from pitcontrol.report.scene import Scene
from pitcontrol.report.style import INK, period_colours, period_ticks


def costates_figure(scene: Scene, extremal: Extremal) -> Figure:
    dynamics = extremal.dynamics
    assert dynamics is not None and extremal.along is not None
    horizon = scene.problem.horizon
    figure = Figure(figsize=(9, 7.5))
    state, costate, hamiltonian = panels = figure.subplots(3, sharex=True)
    colours = period_colours(horizon.periods)
    for step in reversed(range(horizon.steps)):
        colour = colours.to_rgba(np.array(step // horizon.substeps + 1))
        state.plot(extremal.along, extremal.state[step], color=colour, lw=1)
        costate.plot(dynamics.along, dynamics.costate[step], color=colour, lw=1)
        hamiltonian.plot(dynamics.along, dynamics.hamiltonian[step], color=colour, lw=1)
    hamiltonian.plot(dynamics.along, dynamics.hamiltonian.sum(axis=0), color=INK, ls="--", lw=1.2, label="sum")
    hamiltonian.legend(loc="lower right")

    state.invert_yaxis()
    state.set(title=f"{scene.name}: the costate of every period", ylabel=scene.length("depth"))
    costate.set_ylabel(scene.money_per("costate p", 1))
    hamiltonian.set(xlabel=scene.length(scene.problem.mesh.grid.section_axis), xlim=extremal.along[[0, -1]])
    hamiltonian.set_ylabel(scene.money_per("Hamiltonian H", 1))
    figure.colorbar(colours, ax=panels, label="period", ticks=period_ticks(), pad=0.015, aspect=40).minorticks_off()
    figure.align_ylabels(panels)
    return figure

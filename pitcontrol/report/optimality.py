"""Why a section's profile is optimal: its level line, control, costate and multipliers."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pitcontrol.continuous.pmp.checker import Optimality
from pitcontrol.continuous.pmp.extremal import Dynamics, Extremal
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.plan import Arc, Plan
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.report.scene import Scene
from pitcontrol.report.section import draw_deposit, section_densities
from pitcontrol.report.style import INK, ORANGE

_SHADES = {"constrained": "#e4e4e4", "bang": "#cfe3f3", "singular": "#fbe3b8"}
_BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
_STATE_MULTIPLIERS: dict[str, dict[str, Any]] = {
    "nesting": {"color": INK, "label": "dμ/dx, surface"},
    "floor": {"color": ORANGE, "ls": "--", "label": "dν/dx, floor"},
    "sinking": {"color": "#0072b2", "label": "dσ/dx, sinking"},
}
_MOST_MARKERS = 120  # more would hide the line under them


def optimality_figure(scene: Scene, plan: Plan, optimality: Optimality, extremal: Extremal) -> Figure:
    """Of the last step that digs."""
    assert plan.arcs is not None and extremal.dynamics is not None
    step = max((arc.step for arc in plan.arcs if arc.on not in ("surface", "floor")), default=0)
    figure = Figure(figsize=(9, 9.5))
    top, control, switching, costate, state = figure.subplots(5, sharex=True, height_ratios=[2.4, 1, 1, 1, 1])
    top.set_title(_title(scene, step, optimality.passed))
    _draw_level_line(top, scene, optimality.view or scene.problem, extremal, step)
    _draw_control(control, switching, scene, extremal.dynamics, step)
    _draw_costate(costate, scene, extremal.dynamics, optimality.solver_costate, step)
    _draw_state_multipliers(state, scene, extremal, step)
    state.set_xlabel(top.get_xlabel())
    top.set_xlabel("")
    for axes in (control, switching, costate, state):
        _shade_arcs(axes, [arc for arc in plan.arcs if arc.step == step])
    figure.align_ylabels()
    return figure


def _title(scene: Scene, step: int, passed: bool) -> str:
    horizon = scene.problem.horizon
    word = "period" if horizon.substeps == 1 else "step"
    which = f", {word} {step + 1}" if horizon.steps > 1 else ""
    return f"{scene.name}{which}: optimality conditions {'met' if passed else 'not met'}"


def _draw_control(control: Axes, switching: Axes, scene: Scene, dynamics: Dynamics, step: int) -> None:
    """The control, and the switching function whose sign decides it."""
    control.plot(dynamics.along, dynamics.control[step], drawstyle="steps-mid", color=INK, lw=1)
    control.set(ylabel="control u", ylim=(-1.25, 1.25), yticks=[-1, 0, 1])
    control.legend(handles=[Patch(color=shade, label=kind) for kind, shade in _SHADES.items()], **_BESIDE)
    switching.plot(dynamics.along, dynamics.switching_function[step], color=INK, label="ψ = κp")
    switching.set_ylabel(scene.money_per("switching\n", 1))
    switching.legend(**_BESIDE)


def _draw_costate(axes: Axes, scene: Scene, dynamics: Dynamics, from_ipopt: Floats | None, step: int) -> None:
    axes.plot(dynamics.along, dynamics.costate[step], color=INK, label="p" if from_ipopt is None else "recomputed")
    if from_ipopt is not None:
        shown = slice(None, None, max(len(dynamics.along) // _MOST_MARKERS, 1))
        axes.plot(
            dynamics.along[shown], from_ipopt[step, shown], "o", ms=3, mfc="none", mew=0.7, color=ORANGE, label="IPOPT"
        )
    axes.set_ylabel(scene.money_per("costate p\n", 1))
    axes.legend(**_BESIDE)


def _draw_state_multipliers(axes: Axes, scene: Scene, extremal: Extremal, step: int) -> None:
    assert extremal.along is not None
    inner = slice(1, -1)  # the borders' multipliers only stand for their end conditions
    for rule, style in _STATE_MULTIPLIERS.items():
        if rule in extremal.multipliers:
            axes.plot(extremal.along[inner], extremal.multipliers[rule][step, inner], **style)
    axes.set_ylabel(scene.money_per("state multiplier\n", 3))
    axes.legend(**_BESIDE)


def _shade_arcs(axes: Axes, arcs: list[Arc]) -> None:
    axes.axhline(0, color="grey", lw=0.5, zorder=1)
    for arc in arcs:
        axes.axvspan(arc.start, arc.end, facecolor=_SHADES[arc.kind], edgecolor="white", zorder=0)


def _draw_level_line(axes: Axes, scene: Scene, problem: Problem, extremal: Extremal, step: int) -> None:
    """`problem` is the one whose conditions were tested."""
    assert extremal.along is not None
    nodes = np.arange(problem.mesh.grid.size)
    x = draw_deposit(axes, scene, nodes, problem.mesh.grid.section_axis)
    shown = np.where(np.interp(extremal.along, x, problem.mesh.present) == 1, extremal.state, np.nan)
    if step:
        earlier = axes.plot(extremal.along, shown[:step].T, color="grey", lw=0.6, zorder=1.4)
        earlier[0].set_label("earlier profiles")
    axes.plot(extremal.along, shown[step], color=INK, lw=1.6, label="profile", zorder=1.5)
    depths, (gain, *_) = section_densities(scene.problem, nodes)
    weights = problem.fields.worth(problem.horizon.discount, extremal.prices)[:, step]
    surplus = np.tensordot(weights, problem.field_densities(nodes, depths[:, None]), 1)
    surplus[np.isnan(gain)] = np.nan
    if np.nanmin(surplus) < 0 < np.nanmax(surplus):
        axes.contour(x, depths, surplus, [0], colors="#0072b2", linestyles="dashed", linewidths=1)
        priced = "G = λE" if problem.horizon.steps == 1 else "wG = ΔλE"
        axes.plot([], [], color="#0072b2", ls="dashed", lw=1, label=priced if extremal.prices.size else "G = 0")
    axes.legend(loc="lower right")

"""Why a section's profile is optimal: its level line, control, costate and multipliers."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pitcontrol.continuous.pmp.checker import Optimality
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.plan import Arc, Plan
from pitcontrol.report.scene import Scene
from pitcontrol.report.section import draw_deposit, section_densities
from pitcontrol.report.style import INK, ORANGE

_SHADES = {"constrained": "#e4e4e4", "bang": "#cfe3f3", "singular": "#fbe3b8"}
_BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
_MOST_MARKERS = 120  # more would hide the line under them


def optimality_figure(scene: Scene, plan: Plan, optimality: Optimality) -> Figure:
    """Of the last step that digs."""
    assert plan.arcs is not None and optimality.multipliers is not None
    step = max((arc.step for arc in plan.arcs if arc.on not in ("surface", "floor")), default=0)
    figure = Figure(figsize=(9, 9.5))
    top, control, switching, costate, state = figure.subplots(5, sharex=True, height_ratios=[2.4, 1, 1, 1, 1])
    top.set_title(_title(scene, step, optimality.passed))
    _draw_level_line(top, scene, plan.profiles, step, optimality.multipliers.prices)
    _draw_control(control, switching, scene, optimality, step)
    _draw_costate(costate, scene, optimality, step)
    _draw_state_multipliers(state, scene, optimality, step)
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


def _middles(scene: Scene) -> Floats:
    x = scene.problem.mesh.grid.along
    return (x[1:] + x[:-1]) / 2


def _draw_control(control: Axes, switching: Axes, scene: Scene, optimality: Optimality, step: int) -> None:
    """The control, and the switching function whose sign decides it."""
    structure = optimality.structure
    assert structure is not None and optimality.costate is not None
    control.stairs(structure.control[step], scene.problem.mesh.grid.along, baseline=None, color=INK)
    control.set(ylabel="control u", ylim=(-1.25, 1.25), yticks=[-1, 0, 1])
    control.legend(handles=[Patch(color=shade, label=kind) for kind, shade in _SHADES.items()], **_BESIDE)
    switching.plot(_middles(scene), structure.kappa[step] * optimality.costate[step], color=INK, label="ψ = κp")
    switching.set_ylabel(scene.money_per("switching\n", 1))
    switching.legend(**_BESIDE)


def _draw_costate(axes: Axes, scene: Scene, optimality: Optimality, step: int) -> None:
    assert optimality.costate is not None
    middles = _middles(scene)
    axes.plot(middles, optimality.costate[step], color=INK, label="recomputed")
    if optimality.solver_costate is not None:
        stride = max(scene.problem.mesh.grid.size // _MOST_MARKERS, 1)
        from_ipopt = optimality.solver_costate[step, ::stride]
        axes.plot(middles[::stride], from_ipopt, "o", ms=3, mfc="none", mew=0.7, color=ORANGE, label="IPOPT")
    axes.set_ylabel(scene.money_per("costate p\n", 1))
    axes.legend(**_BESIDE)


def _draw_state_multipliers(axes: Axes, scene: Scene, optimality: Optimality, step: int) -> None:
    assert optimality.multipliers is not None
    mesh = scene.problem.mesh
    inner = slice(1, -1)  # the borders' multipliers only stand for their end conditions
    nesting, floor = (optimality.multipliers.by_rule[rule][step] / mesh.area for rule in ("nesting", "floor"))
    axes.plot(mesh.grid.along[inner], nesting[inner], color=INK, label="dμ/dx, surface")
    axes.plot(mesh.grid.along[inner], floor[inner], color=ORANGE, ls="--", label="dν/dx, floor")
    if (sinking := optimality.multipliers.by_rule.get("sinking")) is not None:
        axes.plot(mesh.grid.along[inner], (sinking[step] / mesh.area)[inner], color="#0072b2", label="dσ/dx, sinking")
    axes.set_ylabel(scene.money_per("state multiplier\n", 3))
    axes.legend(**_BESIDE)


def _shade_arcs(axes: Axes, arcs: list[Arc]) -> None:
    axes.axhline(0, color="grey", lw=0.5, zorder=1)
    for arc in arcs:
        axes.axvspan(arc.start, arc.end, facecolor=_SHADES[arc.kind], edgecolor="white", zorder=0)


def _draw_level_line(axes: Axes, scene: Scene, profiles: Floats, step: int, prices: Floats) -> None:
    problem = scene.problem
    nodes = np.arange(problem.mesh.grid.size)
    x = draw_deposit(axes, scene, nodes, problem.mesh.grid.section_axis)
    shown = np.where(problem.mesh.present, profiles, np.nan)
    if step:
        earlier = axes.plot(x, shown[:step].T, color="grey", lw=0.6, zorder=1.4)
        earlier[0].set_label("earlier profiles")
    axes.plot(x, shown[step], color=INK, lw=1.6, label="profile", zorder=1.5)
    depths, (gain, *_) = section_densities(problem, nodes)
    weights = problem.fields.worth(problem.horizon.discount, prices)[:, step]
    surplus = np.tensordot(weights, problem.field_densities(nodes, depths[:, None]), 1)
    surplus[np.isnan(gain)] = np.nan
    if np.nanmin(surplus) < 0 < np.nanmax(surplus):
        axes.contour(x, depths, surplus, [0], colors="#0072b2", linestyles="dashed", linewidths=1)
        priced = "G = λE" if problem.horizon.steps == 1 else "wG = ΔλE"
        axes.plot([], [], color="#0072b2", ls="dashed", lw=1, label=priced if prices.size else "G = 0")
    axes.legend(loc="lower right")

"""Why a section's profile is optimal: its level line, control, costate and multipliers."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from pitcontrol.continuous.pmp.checker import Optimality
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.report.scene import Scene
from pitcontrol.report.section import draw_deposit, section_densities

_SHADES = {"constrained": "#e4e4e4", "bang": "#cfe3f3", "singular": "#fbe3b8"}
_BESIDE: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "frameon": False}
_INK, _ACCENT = "#222222", "#d55e00"


def optimality_figure(scene: Scene, plan: Plan, optimality: Optimality) -> Figure:
    """Of the last step that digs."""
    structure, costate, multipliers = optimality.structure, optimality.costate, optimality.multipliers
    assert structure is not None and multipliers is not None and costate is not None and plan.arcs is not None
    mesh, horizon = scene.problem.mesh, scene.problem.horizon
    step = max((arc.step for arc in plan.arcs if arc.kind != "constrained"), default=0)
    x = mesh.grid.along
    middles = (x[1:] + x[:-1]) / 2

    figure = Figure(figsize=(9, 9.5))
    top, control, switching, adjoint, holding = figure.subplots(5, sharex=True, height_ratios=[2.4, 1, 1, 1, 1])
    which = f", {'period' if horizon.substeps == 1 else 'step'} {step + 1}" if horizon.steps > 1 else ""
    top.set_title(f"{scene.name}{which}: optimality conditions {'met' if optimality.passed else 'not met'}")
    _draw_level_line(top, scene, plan.profiles, step, multipliers.prices)

    control.stairs(structure.control[step], x, baseline=None, color=_INK)
    control.set(ylabel="control u", ylim=(-1.25, 1.25), yticks=[-1, 0, 1])
    control.legend(handles=[Patch(color=shade, label=kind) for kind, shade in _SHADES.items()], **_BESIDE)
    switching.plot(middles, structure.kappa[step] * costate[step], color=_INK, label="ψ = κp")
    switching.set_ylabel(scene.money_per("switching\n", 1))
    adjoint.plot(middles, costate[step], color=_INK, label="recomputed")
    if optimality.solver_costate is not None:
        every = slice(None, None, max(len(x) // 120, 1))
        adjoint.plot(
            middles[every],
            optimality.solver_costate[step, every],
            "o",
            ms=3,
            mfc="none",
            mew=0.7,
            color=_ACCENT,
            label="IPOPT",
        )
    adjoint.set_ylabel(scene.money_per("costate p\n", 1))
    inner = slice(1, -1)  # the borders' multipliers only stand for their end conditions
    nesting, floor = (multipliers.by_rule[rule][step] / mesh.area for rule in ("nesting", "floor"))
    holding.plot(x[inner], nesting[inner], color=_INK, label="dμ/dx, surface")
    holding.plot(x[inner], floor[inner], color=_ACCENT, ls="--", label="dν/dx, floor")
    holding.set(ylabel=scene.money_per("state multiplier\n", 3), xlabel=top.get_xlabel())
    top.set_xlabel("")
    for axes in (control, switching, adjoint, holding):
        axes.axhline(0, color="grey", lw=0.5, zorder=1)
        for arc in plan.arcs:
            if arc.step == step:
                axes.axvspan(arc.start, arc.end, facecolor=_SHADES[arc.kind], edgecolor="white", zorder=0)
        if axes is not control:
            axes.legend(**_BESIDE)
    figure.align_ylabels()
    return figure


def _draw_level_line(axes: Axes, scene: Scene, profiles: Floats, step: int, prices: Floats) -> None:
    problem = scene.problem
    nodes = np.arange(problem.mesh.grid.size)
    x = draw_deposit(axes, scene, nodes, problem.mesh.grid.section_axis)
    shown = np.where(problem.mesh.present, profiles, np.nan)
    for line in axes.plot(x, shown[:step].T, color="grey", lw=0.6, zorder=1.4)[:1] if step else []:
        line.set_label("earlier profiles")
    axes.plot(x, shown[step], color=_INK, lw=1.6, label="profile", zorder=1.5)
    depths, densities = section_densities(problem, nodes)
    surplus = np.tensordot(
        np.r_[problem.horizon.discount_drop[step], np.diff(prices, append=0.0)[:, step]], densities, 1
    )
    if np.nanmin(surplus) < 0 < np.nanmax(surplus):
        axes.contour(x, depths, surplus, [0], colors="#0072b2", linestyles="dashed", linewidths=1)
        priced = "G = λE" if problem.horizon.steps == 1 else "wG = ΔλE"
        axes.plot([], [], color="#0072b2", ls="dashed", lw=1, label=priced if prices.size else "G = 0")
    axes.legend(loc="lower right")

"""The HJB value function, and what is read from it."""

import numpy as np
from matplotlib.figure import Figure

from pitcontrol.continuous.hjb.value_function import ValueFunction
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.report.scene import Scene


def value_function_figure(scene: Scene, plan: Plan, function: ValueFunction) -> Figure:
    mesh, horizon, money = scene.problem.mesh, scene.problem.horizon, scene.units.money
    limit = float(horizon.limit.min(initial=np.inf))
    figure = Figure(figsize=(9, 6.4))
    panels = figure.subplot_mosaic("vv;cp" if horizon.resources else "v;p", height_ratios=[1.3, 1])
    field, along = panels["v"], scene.length(mesh.grid.section_axis)
    picture = field.pcolormesh(function.x, function.depth, function.at(limit).T, cmap="cividis", rasterized=True)
    figure.colorbar(picture, ax=field, label=f"gain still to come, V ({money})", pad=0.015)
    field.plot(function.x, np.where(mesh.present, plan.profiles[0], np.nan), color="#d55e00", label="best profile")
    left = ", with all capacity left" if horizon.resources else ""
    field.set(xlabel=along, ylabel=scene.length("depth"), title=f"{scene.name}: value function{left}")
    field.invert_yaxis()
    field.legend(loc="lower right", title="white: out of reach")

    panels["p"].plot((function.x[1:] + function.x[:-1]) / 2, function.costate, color="#222222", lw=1)
    panels["p"].set(xlabel=along, ylabel=scene.money_per("−∂V/∂P", 1), title="costate estimated along the profile")
    if horizon.resources:
        curve = panels["c"]
        curve.plot(function.capacity, function.curve, color="#222222", label="best pit within the capacity")
        if limit <= function.capacity[-1]:
            curve.axvline(limit, color="#d55e00", ls="--", lw=1, label="limit")
        curve.set(
            xlabel=f"capacity ({horizon.resources[0]})", ylabel=f"value ({money})", title="value against capacity"
        )
        curve.locator_params("x", nbins=5)
        curve.legend(loc="upper left")
    return figure

"""A plan's extremal as arrays by name, and as the table extremal.csv."""

from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.continuous.pmp.extremal import Extremal
from pitcontrol.core.arrays import Floats
from pitcontrol.formats.output.spreadsheet import csv_file
from pitcontrol.model.continuous.problem import Problem


def multipliers_by_name(problem: Problem, extremal: Extremal) -> dict[str, Floats]:
    """Of every constraint, in the order of its places."""
    walls = extremal.flow if extremal.dynamics is None else np.abs(extremal.dynamics.costate)
    assert walls is not None
    named = {"slope": walls, **extremal.multipliers, **_prices(problem, extremal)}
    return {name: each.copy() for name, each in named.items()}


def _prices(problem: Problem, extremal: Extremal) -> dict[str, Floats]:
    names = [f"capacity.{name}" for name in problem.horizon.resources]
    if problem.destinations is not None:
        names += problem.destinations.relaxed.horizon.resources[len(names) :]
    return dict(zip(names, extremal.prices, strict=True))


def extremal_file(problem: Problem, extremal: Extremal) -> bytes:
    """A row for each step and place. In 2D, places that no step digs and no flow reaches are left out."""
    horizon = problem.horizon
    period, substep = np.divmod(np.arange(horizon.steps)[:, None], horizon.substeps)
    columns: dict[str, Any] = {"period": period + 1} | ({"substep": substep + 1} if horizon.substeps > 1 else {})
    is_shown = np.ones(extremal.state.shape[1], bool)
    if extremal.flow is None:
        columns |= {"x": extremal.along, "depth": extremal.state, **_dynamics(extremal)}
    else:
        x, y = problem.mesh.grid.places
        columns |= {"x": x, "y": y, "depth": extremal.state}
        columns |= {"flow_x": extremal.flow[..., 0], "flow_y": extremal.flow[..., 1]}
        is_reached = (extremal.state[-1] > problem.mesh.ground) | extremal.flow.any(axis=(0, 2))
        is_shown = problem.mesh.present & is_reached
    columns |= {f"multiplier.{rule}": each for rule, each in extremal.multipliers.items()}
    columns |= {f"multiplier.{name}": row[:, None] for name, row in _prices(problem, extremal).items()}
    whole = {name: np.broadcast_to(values, extremal.state.shape) for name, values in columns.items()}
    return csv_file(pd.DataFrame({name: values[:, is_shown].ravel() for name, values in whole.items()}))


def _dynamics(extremal: Extremal) -> dict[str, Floats]:
    """On a mesh they are those of the interval that follows each node, so the last node has none."""
    dynamics = extremal.dynamics
    assert dynamics is not None
    missing = extremal.state.shape[1] - len(dynamics.along)
    arrays = {"x_control": dynamics.along[None], **dynamics.arrays}
    return {name: np.pad(each, ((0, 0), (0, missing)), constant_values=np.nan) for name, each in arrays.items()}

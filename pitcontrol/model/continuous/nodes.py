"""The nodes that a case asks for, and its deposit on them."""

import math
from dataclasses import replace

import numpy as np

from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_NODE_STEPS, MAX_NODES, MAX_SECTION_NODES
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.mesh import Grid, Mesh


def node_grid(default: Grid, nodes: tuple[int, ...] | None, steps: int) -> Grid:
    """The nodes that were asked for, over the same extent as the default ones."""
    if default.size == 1:
        raise InputError("deposit: the model has one column, and a profile needs more; use the command pit")
    wanted = nodes or default.profile_shape
    if len(wanted) != len(default.profile_shape):
        form = "one number for a section" if default.is_section else "[nx, ny] for a 2D deposit"
        raise InputError(f"solver.nodes: must be {form}")
    _refuse_too_many(math.prod(wanted), MAX_SECTION_NODES if default.is_section else MAX_NODES, steps)
    counts = iter(wanted)
    x, y = (np.linspace(axis[0], axis[-1], next(counts)) if len(axis) > 1 else axis for axis in (default.x, default.y))
    return Grid(x, y)


def on_nodes(deposit: Deposit, grid: Grid, is_open: bool) -> tuple[Mesh, Piecewise]:
    """The densities have a row for each node, air included."""
    mesh, density = deposit.on_grid(grid)
    kept_out = None if deposit.keep_out is None else deposit.keep_out.depth_at(mesh)
    return replace(mesh, is_open=is_open, kept_out=kept_out), density.under_air(mesh.ground.min())


def _refuse_too_many(count: int, most: int, steps: int) -> None:
    if count > most:
        raise InputError(f"solver.nodes: {count:,} nodes is past the limit of {most:,}; use fewer")
    if count * steps > MAX_NODE_STEPS:
        raise InputError(
            f"solver.nodes: {count:,} nodes × {steps:,} periods is past the limit of {MAX_NODE_STEPS:,}; use fewer"
        )

"""A start needs less detail than a plan: fewer nodes, fewer steps and fewer depth levels."""

from collections.abc import Callable

import numpy as np
import scipy

from pitcontrol.continuous.hjb.grid import depth_step
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.mesh import Grid
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import nested_and_stable

_FEWEST_ALONG_AN_AXIS = 3  # so that one lies inside the border


def on_fewer_nodes(problem: Problem, nodes: int, search: Callable[[Problem], list[Floats]]) -> list[Floats]:
    """The starts of a coarser section, read at this one's nodes."""
    grid = problem.mesh.grid
    x, y = (np.linspace(axis[0], axis[-1], min(len(axis), nodes)) for axis in (grid.x, grid.y))
    coarse = problem.on_grid(Grid(x, y)).clear_of_barriers
    starts = []
    for surfaces in search(coarse):
        at_nodes = np.array([np.interp(grid.along, coarse.mesh.grid.along, surface) for surface in surfaces])
        starts.append(nested_and_stable(problem, at_nodes))
    return starts


def on_coarser_grid(problem: Problem, nodes: int) -> Problem:
    """With so many nodes along the longer axis, and the other in proportion."""
    grid = problem.mesh.grid
    share = nodes / max(grid.shape)
    counts = (min(count, max(round(share * count), _FEWEST_ALONG_AN_AXIS)) for count in grid.shape)
    x, y = (np.linspace(axis[0], axis[-1], count) for axis, count in zip((grid.x, grid.y), counts, strict=True))
    return problem.on_grid(Grid(x, y)).clear_of_barriers


def at_nodes_of(problem: Problem, coarse: Problem, surfaces: Floats) -> Floats:
    """A coarser problem's surfaces [step, node], read at this one's nodes."""
    maps = surfaces.reshape(-1, *coarse.mesh.grid.shape)
    zoom = np.divide((len(maps), *problem.mesh.grid.shape), maps.shape)
    return np.asarray(scipy.ndimage.zoom(maps, zoom, order=1, mode="nearest")).reshape(len(maps), -1)


def stages_of(steps: int, most: int) -> Ints:
    """The last step of each stage, where many steps are planned in a few."""
    ends = np.linspace(0, steps, min(steps, most) + 1)[1:]
    return np.unique(np.ceil(ends).astype(int) - 1)


def coarse_step(problem: Problem, levels: int, most_levels: int) -> float:
    """A depth step for about `levels` levels, and for no more than `most_levels` however fine the mesh is."""
    return max(depth_step(problem, levels), problem.mesh.depth_scale / most_levels)

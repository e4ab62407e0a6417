"""The step of the depth lattice."""

import numpy as np

from pitcontrol.model.continuous.problem import Problem

_MOST_DIVISIONS = 24  # of the gentlest wall's step, unless the lattice would then be shallow
_FEWEST_LEVELS = 200
_SECTION_CELLS, _CELLS, _MOST_CELLS = 50_000, 500_000, 4_000_000


def lattice_step(problem: Problem) -> float | None:
    """A step that keeps the lattice small, and that rounding the walls' reaches suits.

    None where even one level to a wall's step would not fit.
    """
    walls, mesh = problem.walls, problem.mesh
    finest = min(walls.gentlest_reach / _MOST_DIVISIONS, mesh.depth_scale / _FEWEST_LEVELS)
    needed = max(float((problem.deepest - problem.shallowest).sum()), mesh.depth_scale * mesh.grid.size / 10)
    if needed / walls.gentlest_reach > _MOST_CELLS:
        return None
    least = min(max(finest, needed / (_SECTION_CELLS if mesh.grid.is_section else _CELLS)), walls.gentlest_reach)
    reaches = walls.reach.at_ends[0, :: max(len(walls.reach.row) // 200, 1)]
    divisions = np.floor(reaches[:, None] / least + 1e-9) - np.arange(12)
    steps = np.unique(np.append((reaches[:, None] / np.maximum(divisions, 1))[divisions >= 1], least))[::-1]
    steepening = (np.ceil(reaches / steps[:, None] - 1e-9) * steps[:, None] / reaches).mean(axis=1) - 1
    return float(steps[(steepening + steps / mesh.depth_scale).argmin()])

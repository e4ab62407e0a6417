"""Move the pushbacks' surfaces for the NPV, as far as leaves every block in its pushback.

At given levels and prices, the Lagrangian is a sum over the nodes. With φ_t = d_t·G − Σ_r λ_rt·E_r, and t_j(z) the step
in which pushback j's floor passes the depth z, one more unit of F_j at a node hands its rock over from the pushback
under it, k, and so gains

    a_i·[φ_{t_j(z)}(z) − φ_{t_k(z)}(z)].

A linear program moves all depths for the most of this, within a radius, and keeps the surfaces stable. A pushback
moves only where it has rock, and at the crests of its walls, so it never skims thin slices elsewhere.
"""

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.linear_program import minimise
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Pushbacks
from pitcontrol.pushbacks.surfaces import SurfaceFit

_AT_THE_GROUND = -1  # in place of a variable
_TIGHT = 1e-3  # of a wall's reach


def reshaped(problem: Problem, pushbacks: Pushbacks, levels: Floats, prices: Floats, radius: float) -> Pushbacks:
    """`levels` [pushback, step] are −inf before a pushback begins, and inf once it is finished."""
    fit = SurfaceFit(problem, len(pushbacks))
    surfaces = pushbacks.surfaces
    is_free = _with_crests(problem, pushbacks)
    variable = _variables(is_free)
    shallowest, deepest = fit.leeway(surfaces)
    least, most = _ranges(variable, shallowest - surfaces, deepest - surfaces, radius)

    def moved(move: Floats) -> Floats:
        return np.asarray(surfaces + np.append(move, 0.0)[variable])

    highest, lowest = (_worth_of_surfaces(problem, levels, prices, moved(move)) for move in (least, most))
    is_moved = variable != _AT_THE_GROUND
    gain = np.bincount(variable[is_moved], (lowest - highest)[is_moved]) / np.where(most > least, most - least, 1)
    matrix, slack = _rows(problem, pushbacks, is_free, least, most)
    found = minimise(-gain / (np.abs(gain).mean() or 1.0), matrix, (np.full(len(slack), -np.inf), slack), (least, most))
    return pushbacks if found is None else Pushbacks(pushbacks.ground, fit.in_place_of(surfaces, moved(found.x)))


def _ranges(variable: Ints, upwards: Floats, downwards: Floats, radius: float) -> tuple[Floats, Floats]:
    """Each variable's least and greatest move, from those of the depths that share it."""
    is_moved = variable != _AT_THE_GROUND
    least = np.full(variable.max() + 1, -radius)
    most = np.full(variable.max() + 1, radius)
    np.maximum.at(least, variable[is_moved], np.minimum(upwards, 0)[is_moved])
    np.minimum.at(most, variable[is_moved], np.maximum(downwards, 0)[is_moved])
    return least, most


def _with_crests(problem: Problem, pushbacks: Pushbacks) -> Mask:
    """[pushback, node]: where each has rock, and where one of its walls at the full slope ends."""
    walls = problem.walls.smoothed
    is_at_the_slope = walls.slack(problem.surfaces_of(pushbacks.surfaces)) < _TIGHT * walls.gentlest_reach
    pushback, edge = np.nonzero(is_at_the_slope & pushbacks.has_rock[:, walls.deep])
    is_free = pushbacks.has_rock.copy()
    is_free[pushback, walls.shallow[edge]] = True
    return is_free


def _variables(is_free: Mask) -> Ints:
    """[pushback, node]. Where a surface is not free, it moves with the one before."""
    own = np.cumsum(is_free).reshape(is_free.shape) - 1
    return np.maximum.accumulate(np.where(is_free, own, _AT_THE_GROUND))


def _worth_of_surfaces(problem: Problem, levels: Floats, prices: Floats, surfaces: Floats) -> Floats:
    """[pushback, node]: each surface's part of the Lagrangian, as one pushback's floor and the next one's roof."""
    worth = problem.fields.worth(problem.horizon.discount, prices)
    nodes = np.arange(problem.mesh.grid.size)

    def above(pushback: int, depths: Floats) -> Floats:
        reached = np.minimum(depths, levels[pushback, :, None])
        return np.asarray(np.einsum("fs,fsn->n", worth, problem.field_densities.primitive(nodes, reached)))

    parts = np.array([above(pushback, surface) for pushback, surface in enumerate(surfaces)])
    for pushback, surface in enumerate(surfaces[:-1]):
        parts[pushback] -= above(pushback + 1, surface)
    return np.asarray(parts * problem.mesh.area)


def _rows(
    problem: Problem, pushbacks: Pushbacks, is_free: Mask, least: Floats, most: Floats
) -> tuple[sparse.csr_matrix, Floats]:
    """Each says that one depth sinks by no more than a slack beyond another: on a wall, or over the next surface."""
    walls = problem.walls.smoothed
    variable = _variables(is_free)
    roof_variable = np.vstack([np.full(variable.shape[1], _AT_THE_GROUND), variable[:-1]])
    sinks = np.append(variable[:, walls.deep], roof_variable)
    beyond = np.append(variable[:, walls.shallow], variable)
    slack = np.append(walls.slack(problem.surfaces_of(pushbacks.surfaces)), pushbacks.surfaces - pushbacks.roofs)
    is_new = np.append(is_free[:, walls.deep] | is_free[:, walls.shallow], is_free)
    kept = np.flatnonzero(is_new & (np.append(most, 0.0)[sinks] - np.append(least, 0.0)[beyond] > slack))

    picks = sparse.eye(len(least) + 1, len(least), format="csr")  # the last row is the ground's, and empty
    return picks[sinks[kept]] - picks[beyond[kept]], np.maximum(slack[kept], 0)

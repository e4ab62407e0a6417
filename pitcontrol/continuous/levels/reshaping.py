"""Move the pushbacks' surfaces for the NPV.

At given levels and prices, the Lagrangian is a sum over the nodes. With φ_t = d_t·G − Σ_r λ_rt·E_r, and t_j(z) the step
in which pushback j's floor passes the depth z, one more unit of F_j at a node hands its rock over from the pushback
under it, k, and so gains

    a_i·[φ_{t_j(z)}(z) − φ_{t_k(z)}(z)].

A linear program moves all depths for the most of this, within a radius. It keeps the surfaces stable and their floors
flat. A pushback moves only where it has rock, and at the crests of its walls, so it never skims thin slices elsewhere.

A move that leaves every block in its pushback keeps the width. Any other may gain more, but must be made wide again.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.linear_program import minimise
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Pushbacks
from pitcontrol.pushbacks.surfaces import SurfaceFit

_AT_THE_GROUND = -1  # in place of a variable
_TIGHT = 1e-3  # of a wall's reach


class Move(NamedTuple):
    radius: float
    keeps_the_blocks: bool


def reshaped(problem: Problem, pushbacks: Pushbacks, levels: Floats, prices: Floats, move: Move) -> Pushbacks:
    """`levels` [pushback, step] are −inf before a pushback begins, and inf once it is finished."""
    fit = SurfaceFit(problem, len(pushbacks))
    surfaces = pushbacks.surfaces
    is_free = _with_crests(problem, pushbacks)
    variable = _variables(is_free)
    shallowest, deepest = (problem.mesh.ground, problem.clear_of_barriers.deepest)
    if move.keeps_the_blocks:
        shallowest, deepest = fit.leeway(surfaces)
    least, most = _ranges(variable, shallowest - surfaces, deepest - surfaces, move.radius)

    def moved(by: Floats) -> Floats:
        return np.asarray(surfaces + np.append(by, 0.0)[variable])

    highest, lowest = (_worth_of_surfaces(problem, levels, prices, moved(by)) for by in (least, most))
    is_moved = variable != _AT_THE_GROUND
    gain = np.bincount(variable[is_moved], (lowest - highest)[is_moved]) / np.where(most > least, most - least, 1)
    matrix, slack = _rows([*_orders(problem, fit, pushbacks, is_free)], least, most)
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


class _Order(NamedTuple):
    """Some depths may each sink by no more than a slack beyond another. They are given by their variables."""

    sinks: Ints
    beyond: Ints
    slack: Floats


def _orders(problem: Problem, fit: SurfaceFit, pushbacks: Pushbacks, is_free: Mask) -> Iterator[_Order]:
    """For each pushback: its walls, its roof, and the square that each of its nodes lies in."""
    walls = problem.walls.smoothed
    variables = np.vstack([np.full(is_free.shape[1], _AT_THE_GROUND), _variables(is_free)])
    for pushback, surface in enumerate(pushbacks.surfaces):
        of_the_roof, variable = variables[pushback : pushback + 2]
        edges = np.flatnonzero(is_free[pushback, walls.deep] | is_free[pushback, walls.shallow])
        slack = walls.slack(problem.surfaces_of(surface))
        yield _Order(variable[walls.deep[edges]], variable[walls.shallow[edges]], slack[edges])
        nodes = np.flatnonzero(is_free[pushback])
        yield _Order(of_the_roof[nodes], variable[nodes], (surface - pushbacks.roofs[pushback])[nodes])
        node, support = fit.floors.supports(surface, nodes)
        yield _Order(variable[node], variable[support], surface[support] - surface[node])


def _rows(orders: list[_Order], least: Floats, most: Floats) -> tuple[sparse.csr_matrix, Floats]:
    """Of those that a move within the ranges could break."""
    sinks, beyond, slack = map(np.concatenate, zip(*orders, strict=True))
    could_break = (np.append(most, 0.0)[sinks] - np.append(least, 0.0)[beyond] > slack) & (sinks != beyond)
    picks = sparse.eye(len(least) + 1, len(least), format="csr")  # the last row is the ground's, and empty
    return picks[sinks[could_break]] - picks[beyond[could_break]], np.maximum(slack[could_break], 0)

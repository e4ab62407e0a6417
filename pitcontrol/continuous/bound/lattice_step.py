"""The step h of the depth lattice.

The bound is loosened in two ways: each wall is steepened from ℓκ to h·⌈ℓκ/h⌉, and the envelopes rise with h. The step
is the one that costs least on both counts, among those that keep the lattice small.
"""

from dataclasses import replace

import numpy as np

from pitcontrol.continuous.bound.lattice_walls import has_long_arcs
from pitcontrol.continuous.bound.long_arcs import LONGEST, WORTH_AN_ARC
from pitcontrol.continuous.hjb.grid import ON_A_LEVEL
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.problem import Problem

_MOST_DIVISIONS = 24  # of the gentlest wall's reach, unless the lattice would then be shallow
_FEWEST_LEVELS = 200
_MOST_LEVELS = 2000  # unless a wall reaches less than one of them
# The cells to aim for. A section has fewer, because its bound also sweeps each of them for every capacity.
_SECTION_CELLS = 50_000
_CELLS = 500_000
_MOST_CELLS = 4_000_000  # with more, no bound is attempted
_MOST_CELLS_BY_LEVELS = 1e10  # under nearly flat walls a closure's time grows with both, and it cannot be stopped
_PADDING = 10  # the graph's box spans the whole depth range, and may be this many times the cells' size
_MORE_IF_OPEN = 2.5  # the factor by which an open border may add cells, before the step grows
_REACHES_SAMPLED = 200
_DIVISIONS_TRIED = 12  # of each reach


def lattice_step(problem: Problem, coarser: float = 1.0, least: float = 0.0) -> float | None:
    """For so many times fewer cells than usual, and no finer than `least`.

    None where even one level to a wall's reach would not fit.
    """
    mesh = problem.mesh
    gentlest = problem.walls.gentlest_reach
    total_depth = max(_depth_to_cover(problem), mesh.depth_scale * mesh.grid.size / _PADDING)
    fewest_cells = total_depth / gentlest
    if fewest_cells > _MOST_CELLS or fewest_cells * mesh.depth_scale / gentlest > _MOST_CELLS_BY_LEVELS:
        return None
    fine_enough = min(gentlest / _MOST_DIVISIONS, mesh.depth_scale / _FEWEST_LEVELS)
    affordable = coarser * total_depth / (_SECTION_CELLS if mesh.grid.is_section else _CELLS)
    least = max(least, fine_enough, affordable, mesh.depth_scale / _MOST_LEVELS)
    return _cheapest_step(problem, min(least, gentlest))


def _depth_to_cover(problem: Problem) -> float:
    """Summed over the nodes. Opening the border should not coarsen the lattice, since most pits never reach it."""
    mesh = problem.mesh
    within_reach = float((problem.deepest - problem.shallowest).sum())
    if not mesh.is_open:
        return within_reach
    deepest_if_closed = problem.walls.smoothed.stable_above(replace(mesh, is_open=False).bottom)
    return max(float((deepest_if_closed - problem.shallowest).sum()), within_reach / _MORE_IF_OPEN)


def _cheapest_step(problem: Problem, least: float) -> float:
    """Of `least` and the next larger steps that divide some wall's reach."""
    reaches = problem.walls.reach.at_ends[0]
    reaches = reaches[:: max(len(reaches) // _REACHES_SAMPLED, 1)]
    divisions = np.floor(reaches[:, None] / least + ON_A_LEVEL) - np.arange(_DIVISIONS_TRIED)
    dividing = (reaches[:, None] / np.maximum(divisions, 1))[divisions >= 1]
    steps = np.unique(np.append(dividing, least))[::-1]
    coarseness = steps / problem.mesh.depth_scale
    steepening = _steepening(reaches, steps).mean(axis=1)
    if has_long_arcs(problem) and steepening[(steepening + coarseness).argmin()] > WORTH_AN_ARC:
        longest = LONGEST // np.abs(problem.walls.offsets).max(axis=1)
        by_chains = [_steepening(reaches * np.clip(longest, 1, edges), steps) for edges in range(1, LONGEST + 1)]
        steepening = np.min(by_chains, axis=0).mean(axis=1)
    return float(steps[(steepening + coarseness).argmin()])


def _steepening(drops: Floats, steps: Floats) -> Floats:
    """[step, drop]: the share that rounding adds."""
    return np.asarray(np.ceil(drops / steps[:, None] - ON_A_LEVEL) * steps[:, None] / drops - 1)

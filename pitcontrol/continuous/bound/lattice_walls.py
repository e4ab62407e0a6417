"""Step 2 of the `proof`: arcs between the lattice's cells that every rounded stable surface obeys.

A deep node is rounded to the level at depth z, or under it, when it passes t = z − θh. Its neighbour then needs a level
⌈D/h⌉ higher, where D is the most by which a wall that passes t can rise above t. At a constant slope D is the reach ℓκ.

Where κ varies with depth, take any guess G, and let L be no less than the height of every wall that passes t and rises
more than G above it. The midpoint of such a wall lies from z − h − L/2 to z − G + L/2. So the greatest reach between
those depths is a new and smaller L, and D ≤ max(L, G). Nothing here needs κ to be smooth, so the slope is the stated
one.
"""

import numpy as np

from pitcontrol.continuous.bound.long_arcs import long_arcs
from pitcontrol.continuous.hjb.grid import ON_A_LEVEL
from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.core.kernel_cache import early
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.deposit.slopes.walls import Walls
from pitcontrol.model.continuous.problem import Problem

# Any number of rounds is valid, and more gain little.
_GUESS_ROUNDS = 4
_NARROWING_ROUNDS = 5
_SLOPE_FIT = 1e-6  # covers the error of a fitted reach


def reach_in_levels(walls: Walls, depth: Floats) -> Ints:
    """⌈D/h⌉ [row of the walls' table, level]; just one column where reach is the same at every depth."""
    rise = walls.reach.greatest_between(depth[:1], depth[-1:])
    if walls.varies_with_depth:
        rise = _greatest_rise(walls, depth, longest=rise) * (1 + _SLOPE_FIT)
    return np.asarray(np.ceil(rise / (depth[1] - depth[0]) - ON_A_LEVEL), np.int64)


def _greatest_rise(walls: Walls, depth: Floats, longest: Floats) -> Floats:
    """D [row, level]. The guess is the height of the steepest wall that ends at the level."""
    rows = np.arange(len(longest))[:, None]
    step = depth[1] - depth[0]
    guess = longest
    for _ in range(_GUESS_ROUNDS):
        guess = walls.reach(rows, depth - guess / 2)[0]
    for _ in range(_NARROWING_ROUNDS):
        highest_midpoint = depth - step - longest / 2
        lowest_midpoint = np.maximum(depth - guess + longest / 2, highest_midpoint)
        longest = np.minimum(longest, walls.reach.greatest_between(highest_midpoint, lowest_midpoint))
    return np.maximum(longest, guess)


def closed_above(levels: Ints, walls: Walls, reach: Ints) -> Ints:
    """The deepest closed levels [node] that nowhere pass the given ones."""
    return _raised(levels.copy(), walls.deep, walls.shallow, walls.row, reach)


@early
@kernel
def _raised(level: Ints, deep: Ints, shallow: Ints, row: Ints, reach: Ints) -> Ints:
    """Sweep the edges backwards and forwards, raising each deep end that its shallow end cannot bear."""
    last = reach.shape[1] - 1
    has_changed = True
    while has_changed:
        has_changed = False
        for turn in range(-len(deep), len(deep)):
            edge = turn if turn >= 0 else -turn - 1
            node = deep[edge]
            while level[node] - reach[row[edge], min(level[node], last)] > level[shallow[edge]]:
                level[node] -= 1
                has_changed = True
    return level


def has_long_arcs(problem: Problem) -> bool:
    """They need the same walls everywhere. A section's lattice is fine enough without."""
    return not (problem.mesh.grid.is_section or problem.slope.varies_in_plan or problem.walls.varies_with_depth)


def precedence_graph(problem: Problem, reach: Ints, step: float, node: Ints, level: Ints) -> Graph:
    """Cells are numbered on a padded box, so that an arc is the same offset wherever its reach is the same."""
    nx, ny = problem.mesh.grid.shape
    offsets = problem.walls.offsets
    pattern, rises = _patterns(problem, reach, node, level)
    if has_long_arcs(problem) and len(rises):
        further, their_rises = long_arcs(offsets, problem.walls.reach.at_starts[0], step)
        offsets = np.vstack([offsets, further])
        rises = np.append(rises, their_rises)[None]
    margin_x, margin_y = (int(margin) for margin in np.abs(offsets).max(axis=0))
    margin_above = int(rises.max(initial=0)) + 1
    height = int(level.max(initial=0)) + 1 + margin_above
    width = ny + 2 * margin_y
    i, j = np.divmod(node, ny)
    cell = ((i + margin_x) * width + j + margin_y) * height + level + margin_above

    to_neighbours = offsets @ [width * height, height] - rises
    to_the_cell_above = np.full((len(rises), 1), -1)
    arcs = np.hstack([to_neighbours, to_the_cell_above])
    first_arc = arcs.shape[1] * np.arange(len(arcs) + 1)
    return Graph.on_cells(cell, pattern, first_arc, arcs.ravel(), (nx + 2 * margin_x) * width * height)


def _patterns(problem: Problem, reach: Ints, node: Ints, level: Ints) -> tuple[Ints, Ints]:
    """Each cell's pattern, and each pattern's reach [pattern, direction]. Cells share one unless the slope differs."""
    walls = problem.walls
    place_of_edge = walls.deep if problem.slope.varies_in_plan else np.zeros_like(walls.deep)
    row = np.zeros((place_of_edge.max() + 1, len(walls.offsets)), np.int64)
    row[place_of_edge, walls.direction] = walls.row

    levels = reach.shape[1]
    if len(row) == levels == 1:
        return np.zeros_like(node), reach[row, 0]
    place_of_cell = node if len(row) > 1 else np.zeros_like(node)
    level_of_cell = level if levels > 1 else np.zeros_like(level)
    kinds, pattern = np.unique(place_of_cell * levels + level_of_cell, return_inverse=True)
    place_of_kind, level_of_kind = np.divmod(kinds, levels)
    return pattern, reach[row[place_of_kind], level_of_kind[:, None]]

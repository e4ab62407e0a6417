"""Every move that the stated slope allows, where κ changes abruptly with depth.

κ is read at a wall's midpoint. So where steep rock lies under gentle rock, a long wall may be stable although a shorter
one is not: its midpoint is in the steep rock. A state then reaches several windows of levels, with gaps between them.
Smoothing the slope closes the gaps by giving up all but the first, which on a coarse mesh can cost the whole pit.
Here each pair of levels is put to the rule itself.

The evaluator sees only the profile, so a state in the air stands for the surface that digs nothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.hjb.grid import StateGrid
from pitcontrol.core.arrays import Floats, Ints, Mask, kernel
from pitcontrol.model.continuous.problem import Problem

_MARGIN = 1e-9  # of the depth range. Rounding must not take a wall past its reach, or a midpoint over a jump


class _Interval(NamedTuple):
    """The moves from one node to the next. A node's undug level is its last that digs nothing."""

    descent: Ints  # [level + next level], which gives the midpoint: the reach in levels
    climb: Ints
    undug: int
    next_undug: int
    from_undug: Mask  # [next level]: whether the move is stable
    to_undug: Mask  # [level]


def stated_grid(problem: Problem, step: float) -> StateGrid:
    grid = StateGrid.of(problem, step)
    stated = problem.as_stated
    by_interval = [_windows(_interval(stated, node, grid.depth)) for node in range(len(grid.top) - 1)]
    # A state with fewer windows than others is padded with empty ones.
    shape = (max(len(firsts) for firsts, _ in by_interval), len(by_interval), len(grid.depth))
    highest = np.zeros(shape, np.int64)
    lowest = np.full(shape, -1)
    for node, (firsts, lasts) in enumerate(by_interval):
        highest[: len(firsts), node] = firsts
        lowest[: len(lasts), node] = lasts
    return replace(grid, moves=grid.moves._replace(highest=highest, lowest=lowest, is_sliding=False))


def _interval(problem: Problem, node: int, depth: Floats) -> _Interval:
    walls = problem.walls
    margin = _MARGIN * problem.mesh.depth_scale
    down, up = (walls.row[edges[node]] for edges in walls.section_edges)

    def reach(row: int, midpoint: Floats) -> Floats:
        return np.asarray(
            np.minimum(walls.reach(row, midpoint - margin), walls.reach(row, midpoint + margin))[0] - margin
        )

    def is_stable(here: Floats, there: Floats) -> Mask:
        midpoint = (here + there) / 2
        return (there - here <= reach(down, midpoint)) & (here - there <= reach(up, midpoint))

    midpoints = np.linspace(depth[0], depth[-1], 2 * len(depth) - 1)
    descent, climb = ((reach(row, midpoints) // (depth[1] - depth[0])).astype(np.int64) for row in (down, up))
    here, there = problem.shallowest[node : node + 2]
    undug, next_undug = np.maximum(np.searchsorted(depth, [here, there], side="right") - 1, 0)
    from_undug = is_stable(here, depth)
    to_undug = is_stable(depth, there)
    from_undug[next_undug] = True  # digging nothing is stable, even with no margin to spare
    return _Interval(descent, climb, undug, next_undug, from_undug, to_undug)


def _windows(interval: _Interval) -> tuple[Ints, Ints]:
    """The first and the last level [window, level] of each run of stable moves."""
    runs = np.array(_runs(interval), np.int64).reshape(-1, 4)
    level, nth, first, last = runs.T
    firsts = np.zeros((nth.max() + 1, len(interval.to_undug)), np.int64)
    lasts = np.full_like(firsts, -1)
    # The levels in the air all stand for one surface.
    firsts[nth, level] = np.where(first == interval.next_undug, 0, first)
    lasts[nth, level] = last
    firsts[:, : interval.undug] = firsts[:, [interval.undug]]
    lasts[:, : interval.undug] = lasts[:, [interval.undug]]
    return firsts, lasts


@kernel
def _runs(interval: _Interval) -> list[tuple[int, int, int, int]]:
    """For each run of stable moves: the level that it sets out from, its number there, and its first and last level."""
    levels = len(interval.to_undug)
    farthest = max(interval.descent.max(), interval.climb.max()) + 2  # an undug surface lies between levels
    runs = []
    for level in range(interval.undug, levels):
        start = max(level - farthest, interval.next_undug)
        end = min(max(level + farthest, start + 1), levels)
        is_stable = _stable_moves(interval, level, start, end)
        count = 0
        first = _next(is_stable, True, 0)
        while first < len(is_stable):
            past = _next(is_stable, False, first)
            runs.append((level, count, start + first, start + past - 1))
            count += 1
            first = _next(is_stable, True, past)
    return runs


@kernel
def _stable_moves(interval: _Interval, level: int, start: int, end: int) -> Mask:
    """From one level to each of the next node's in a range."""
    if level == interval.undug:
        return interval.from_undug[start:end]
    descent = interval.descent[level + start : level + end]
    climb = interval.climb[level + start : level + end]
    is_stable = np.empty(end - start, np.bool_)
    for place in range(len(is_stable)):
        drop = start + place - level
        is_stable[place] = (drop <= descent[place]) & (-drop <= climb[place])
    if start == interval.next_undug:
        is_stable[0] = interval.to_undug[level]
    return is_stable


@kernel
def _next(flags: Mask, wanted: bool, start: int) -> int:
    """The first place from `start` on that has the wanted flag, or else the end."""
    rest = flags[start:]
    for place in range(len(rest)):
        if rest[place] == wanted:
            return start + place
    return len(flags)

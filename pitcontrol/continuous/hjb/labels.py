"""A section's best pit on the grid, with each resource's use inside a window.

HJB carries one resource that is never given back. Blends, minimums and several limits need more, so
this is dynamic programming over labels, as for a shortest path with resource constraints. A label is a
part-built profile with its exact gain and uses. Node by node,

    1. each label moves to every level that a wall reaches;
    2. it is dropped if no way onward can end inside the windows, and otherwise adds that level's gain and uses;
    3. the labels of a level are sorted into buckets by their uses, and the best of each bucket is kept.

Only the choice of one label for a bucket can lose the optimum. A pit that is found always lies inside the windows.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.hjb.capacity import USE_ROUNDING
from pitcontrol.continuous.hjb.grid import Moves, StateGrid
from pitcontrol.core.arrays import Floats, Ints, kernel

_NO_SPREAD = 1e-300  # stands for the range of a use that all labels share


class _States(NamedTuple):
    gain: Floats  # [node, level]
    uses: Floats  # [node, level, resource]
    # What a label may have used on reaching the state, if some way onward is to end inside the windows.
    least_so_far: Floats
    most_so_far: Floats


class _Kept(NamedTuple):
    """A node's labels, numbered bucket × width + (level − top)."""

    gain: Floats  # −inf where there is no label
    uses: Floats  # [label, resource]
    width: int
    divisions: int  # of each resource's range, into buckets


class _Moved(NamedTuple):
    """A list of labels on their way to the next node."""

    gain: Floats
    uses: Floats
    level: Ints  # less the node's top
    parent: Ints


def best_pit_between(grid: StateGrid, least: Floats, most: Floats, labels: float) -> Ints | None:
    """[node]: the levels of the best pit whose uses lie from `least` to `most` [resource]; None if none is found.

    About `labels` are kept in all.
    """
    assert grid.moves.is_sliding
    divisions = max(int((labels / grid.state_count) ** (1 / len(least))), 1)
    path = _best_path(_states(grid, least, most), grid.moves, divisions)
    return path if len(path) else None


def _states(grid: StateGrid, least: Floats, most: Floats) -> _States:
    uses = np.moveaxis(grid.uses, 0, -1).copy()
    least_so_far = np.empty_like(uses)
    most_so_far = np.empty_like(uses)
    least = least - USE_ROUNDING * np.abs(least)
    most = most + USE_ROUNDING * np.abs(most)
    for resource, use in enumerate(grid.uses):
        most_onward = -grid.least_onward(-use)
        with np.errstate(invalid="ignore"):  # no window, and no way onward
            least_so_far[..., resource] = least[resource] - most_onward
            most_so_far[..., resource] = most[resource] - grid.least_onward(use)
    return _States(grid.gain, uses, least_so_far, most_so_far)


@kernel
def _best_path(states: _States, moves: Moves, divisions: int) -> Ints:
    """Empty where no label lasts to the end."""
    nodes, _, resources = states.uses.shape
    width = (moves.bottom - moves.top).max() + 1
    size = divisions**resources * width
    kept = _Kept(np.full(size, -np.inf), np.zeros((size, resources)), width, divisions)
    moved = _Moved(np.empty(size), np.empty((size, resources)), np.empty(size, np.int32), np.empty(size, np.int32))
    parents = np.empty((nodes, size), np.int32)

    kept.gain[0] = 0.0
    for node in range(nodes):
        first, last = _sources(moves, node)
        count = _move(kept, first, last, moved)
        count = _dig(moved, count, states, node, moves.top[node])
        if count == 0:
            return np.empty(0, np.int64)
        _keep_the_best(moved, count, kept, parents[node])

    path = np.empty(nodes, np.int64)
    label = kept.gain.argmax()
    for node in range(nodes - 1, -1, -1):
        path[node] = moves.top[node] + label % width
        label = parents[node, label]
    return path


@kernel
def _sources(moves: Moves, node: int) -> tuple[Ints, Ints]:
    """For each of the node's levels, the first and last level of the node before that lead to it, less its top."""
    levels = np.arange(moves.top[node], moves.bottom[node] + 1)
    if node == 0:
        return np.zeros_like(levels), np.zeros_like(levels)
    before = slice(moves.top[node - 1], moves.bottom[node - 1] + 1)
    first = np.searchsorted(moves.lowest[0, node - 1, before], levels)
    last = np.searchsorted(moves.highest[0, node - 1, before], levels, side="right") - 1
    return first, last


@kernel
def _move(kept: _Kept, first: Ints, last: Ints, moved: _Moved) -> int:
    """Bring to each level the best label of each bucket among its sources, and give the number moved.

    The sources only slide down, so a queue of falling gains gives each maximum at once.
    """
    queue = np.empty(kept.width, np.int64)
    count = 0
    for bucket_start in range(0, len(kept.gain), kept.width):
        gain = kept.gain[bucket_start:]
        head = tail = seen = 0
        for level in range(len(first)):
            while seen <= last[level]:
                if gain[seen] > -np.inf:
                    while tail > head and gain[queue[tail - 1]] < gain[seen]:
                        tail -= 1
                    queue[tail] = seen
                    tail += 1
                seen += 1
            while head < tail and queue[head] < first[level]:
                head += 1
            if head < tail:
                moved.gain[count] = gain[queue[head]]
                moved.level[count] = level
                moved.parent[count] = bucket_start + queue[head]
                for resource in range(kept.uses.shape[1]):
                    moved.uses[count, resource] = kept.uses[bucket_start + queue[head], resource]
                count += 1
    return count


@kernel
def _dig(moved: _Moved, count: int, states: _States, node: int, top: int) -> int:
    """Add one node's gain and uses. Keep at the front the labels that can still end inside, and give their number."""
    left = 0
    for label in range(count):
        level = top + moved.level[label]
        can_end_inside = True
        for resource in range(moved.uses.shape[1]):
            so_far = moved.uses[label, resource]
            can_end_inside &= states.least_so_far[node, level, resource] <= so_far
            can_end_inside &= so_far <= states.most_so_far[node, level, resource]
            moved.uses[left, resource] = so_far + states.uses[node, level, resource]
        if can_end_inside:
            moved.gain[left] = moved.gain[label] + states.gain[node, level]
            moved.level[left] = moved.level[label]
            moved.parent[left] = moved.parent[label]
            left += 1
    return left


@kernel
def _keep_the_best(moved: _Moved, count: int, kept: _Kept, parents: Ints) -> None:
    """The buckets divide the range that each resource's use has reached at this node."""
    resources = moved.uses.shape[1]
    origin = np.empty(resources)
    buckets_per_unit = np.empty(resources)
    for resource in range(resources):
        use = moved.uses[:count, resource]
        origin[resource] = use.min()
        buckets_per_unit[resource] = kept.divisions / max(use.max() - origin[resource], _NO_SPREAD)
    kept.gain[:] = -np.inf
    for label in range(count):
        bucket = 0
        for resource in range(resources):
            division = int((moved.uses[label, resource] - origin[resource]) * buckets_per_unit[resource])
            bucket = bucket * kept.divisions + min(division, kept.divisions - 1)
        place = bucket * kept.width + moved.level[label]
        if moved.gain[label] > kept.gain[place]:
            kept.gain[place] = moved.gain[label]
            parents[place] = moved.parent[label]
            for resource in range(resources):
                kept.uses[place, resource] = moved.uses[label, resource]

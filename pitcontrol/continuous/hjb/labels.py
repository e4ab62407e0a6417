"""A section's best pit on a lattice, with each resource's use inside a window.

HJB carries one resource that is never given back. Blends, minimums and several limits need more, so
this is dynamic programming over labels, as for a shortest path with resource constraints. A label is a
part-built profile with its exact value and uses. Node by node,

    1. each label moves to every level that a wall reaches, and adds that level's gain and uses;
    2. it is dropped if no way onward can end inside the windows;
    3. the labels of a level are sorted into buckets by their uses, and the best of each bucket is kept.

Only the third step can lose the optimum. A pit that is found always lies inside the windows.
"""

import numpy as np

from pitcontrol.continuous.hjb.grid import Moves, StateGrid
from pitcontrol.core.arrays import Floats, Ints, kernel

_ROUNDING = 1e-12  # of a window's ends


def best_pit_between(lattice: StateGrid, least: Floats, most: Floats, prices: Floats, labels: float) -> Ints | None:
    """[node]: the levels of the best pit whose uses lie from `least` to `most` [resource]; None if none is found.

    A bucket's best label is that of the greatest value less its uses at `prices`. About `labels` are kept in all.
    """
    gain = lattice.amounts[0]
    uses = np.moveaxis(lattice.amounts[1:], 0, -1).copy()
    # What a label may have used on reaching each state, if some way onward is to end inside the windows.
    most_so_far = np.empty_like(uses)
    least_so_far = np.empty_like(uses)
    for resource, use in enumerate(lattice.amounts[1:]):
        margin = _ROUNDING * np.abs([least[resource], most[resource]])
        with np.errstate(invalid="ignore"):  # no window, and no way onward
            most_so_far[..., resource] = most[resource] + margin[1] - lattice.least_use(use)[1]
            least_so_far[..., resource] = least[resource] - margin[0] + lattice.least_use(-use)[1]
    states = np.sum(lattice.bottom - lattice.top + 1)
    divisions = max(int((labels / states) ** (1 / len(prices))), 1)
    path = _best_path(gain, uses, (least_so_far, most_so_far), prices, divisions, lattice.moves)
    return path if len(path) else None


@kernel
def _best_path(
    gain: Floats, uses: Floats, allowed: tuple[Floats, Floats], prices: Floats, divisions: int, moves: Moves
) -> Ints:
    top, bottom, highest, lowest = moves
    nodes, _, resources = uses.shape
    buckets = divisions**resources
    width = (bottom - top).max() + 1
    # A node's labels are numbered bucket × width + (level − top). One holds its score, its value and its uses.
    labels = np.full((buckets * width, 2 + resources), -np.inf)
    moved = np.empty_like(labels)
    moved_to = np.empty((len(labels), 2), np.int32)
    parents = np.empty((nodes, len(labels)), np.int32)

    labels[0] = 0.0
    for node in range(nodes):
        span = np.arange(top[node], bottom[node] + 1)
        first = np.zeros(len(span), np.int64)
        last = np.zeros(len(span), np.int64)
        if node > 0:
            before = slice(top[node - 1], bottom[node - 1] + 1)
            first = np.searchsorted(lowest[node - 1, before], span)
            last = np.searchsorted(highest[node - 1, before], span, side="right") - 1
        count = _move(labels, width, first, last, moved, moved_to)
        count = _dig(moved, moved_to, count, gain[node], uses[node], allowed[0][node], allowed[1][node], top[node])
        if count == 0:
            return np.empty(0, np.int64)
        _keep_the_best(moved[:count], moved_to, prices, divisions, width, labels, parents[node])

    path = np.empty(nodes, np.int64)
    label = labels[:, 1].argmax()
    for node in range(nodes - 1, -1, -1):
        path[node] = top[node] + label % width
        label = parents[node, label]
    return path


@kernel
def _move(labels: Floats, width: int, first: Ints, last: Ints, moved: Floats, moved_to: Ints) -> int:
    """Bring to each level the best label of each bucket among the levels `first` to `last` of the node before.

    Those windows only slide down, so a queue of falling scores gives each maximum at once.
    `moved_to` gets each moved label's level and parent.
    """
    queue = np.empty(width, np.int64)
    count = 0
    for bucket_start in range(0, len(labels), width):
        head = tail = seen = 0
        for level in range(len(first)):
            while seen <= last[level]:
                score = labels[bucket_start + seen, 0]
                if score > -np.inf:
                    while tail > head and labels[bucket_start + queue[tail - 1], 0] < score:
                        tail -= 1
                    queue[tail] = seen
                    tail += 1
                seen += 1
            while head < tail and queue[head] < first[level]:
                head += 1
            if head < tail:
                parent = bucket_start + queue[head]
                for field in range(labels.shape[1]):
                    moved[count, field] = labels[parent, field]
                moved_to[count, 0] = level
                moved_to[count, 1] = parent
                count += 1
    return count


@kernel
def _dig(
    moved: Floats, moved_to: Ints, count: int, gain: Floats, uses: Floats, least: Floats, most: Floats, top: int
) -> int:
    """Add one node's gain and uses, and keep at the front the labels that can still end inside the windows."""
    kept = 0
    for label in range(count):
        level = top + moved_to[label, 0]
        can_end_inside = True
        for resource in range(uses.shape[1]):
            so_far = moved[label, 2 + resource]
            can_end_inside &= least[level, resource] <= so_far <= most[level, resource]
            moved[kept, 2 + resource] = so_far + uses[level, resource]
        if can_end_inside:
            moved[kept, 1] = moved[label, 1] + gain[level]
            moved_to[kept, 0] = moved_to[label, 0]
            moved_to[kept, 1] = moved_to[label, 1]
            kept += 1
    return kept


@kernel
def _keep_the_best(
    moved: Floats, moved_to: Ints, prices: Floats, divisions: int, width: int, labels: Floats, parents: Ints
) -> None:
    """The buckets divide the range that each resource's use has reached at this node."""
    resources = len(prices)
    origin = np.empty(resources)
    per_unit = np.empty(resources)
    for resource in range(resources):
        origin[resource] = moved[:, 2 + resource].min()
        per_unit[resource] = divisions / max(moved[:, 2 + resource].max() - origin[resource], 1e-300)
    labels[:, :2] = -np.inf
    for label in range(len(moved)):
        bucket = 0
        score = moved[label, 1]
        for resource in range(resources):
            use = moved[label, 2 + resource]
            bucket = bucket * divisions + min(int((use - origin[resource]) * per_unit[resource]), divisions - 1)
            score -= prices[resource] * use
        place = bucket * width + moved_to[label, 0]
        if score > labels[place, 0]:
            labels[place, 0] = score
            for field in range(1, labels.shape[1]):
                labels[place, field] = moved[label, field]
            parents[place] = moved_to[label, 1]

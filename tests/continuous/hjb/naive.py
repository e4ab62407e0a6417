"""A section's final pit by plain dynamic programming, with no code of the package.

Every pair of depths is tried against the slope as it is stated. The ground is flat, and the gain is a box of ore in
waste.
"""

from typing import NamedTuple

import numpy as np

WIDTH, DEPTH = 300.0, 90.0


class Mine(NamedTuple):
    angle: str
    nodes: int
    ore: float  # its gain; the waste's is −1
    half_width: float = 40.0
    top: float = 50.0
    base: float = 80.0
    limit: float | None = None  # of volume

    def tables(self):
        is_ore = f"abs(x - 150) < {self.half_width} and {self.top} < depth < {self.base}"
        return {
            "deposit": {"x": [0, WIDTH], "max_depth": DEPTH, "gain": f"where({is_ore}, {self.ore}, -1)"},
            "slope": {"angle": self.angle},
            "solver": {"nodes": self.nodes},
            "capacity": {} if self.limit is None else {"volume": {"limit": self.limit}},
        }


def best_profile(mine, levels):
    x = np.linspace(0, WIDTH, mine.nodes)
    depth = np.linspace(0, DEPTH, levels + 1)
    in_ore = np.clip(depth - mine.top, 0, mine.base - mine.top) * (np.abs(x[:, None] - 150) < mine.half_width)
    gain = (mine.ore + 1) * in_ore - depth
    # A node at level j digs j units of volume.
    units = 0 if mine.limit is None else int(mine.limit / (x[1] * depth[1]))
    use = np.arange(len(depth)) * (mine.limit is not None)

    best = np.full((len(depth), units + 1), -np.inf)  # by level and the most volume used
    best[0] = 0.0
    parents = []
    for node in range(1, mine.nodes):
        can_move = is_stable(mine.angle, x[node] - x[1] / 2, x[1], depth[:, None], depth)
        before, best = best, np.full_like(best, -np.inf)
        parents.append(np.zeros(best.shape, int))
        for level in np.flatnonzero(use <= units):
            sources = np.flatnonzero(can_move[level])
            options = before[sources, : units + 1 - use[level]]
            best[level, use[level] :] = options.max(axis=0) + gain[node, level]
            parents[-1][level, use[level] :] = sources[options.argmax(axis=0)]

    path = [0]
    for parent in parents[::-1]:
        path.append(parent[path[-1], units])
        units -= use[path[-2]]
    return depth[path[::-1]]


def is_stable(angle, x, spacing, here, there, margin=1e-6):
    """A midpoint within the margin of a jump must do for both sides of it."""
    middle = (here + there) / 2
    names = {"where": np.where, "tanh": np.tanh, "x": x}
    degrees = np.minimum(*(eval(angle, names | {"depth": middle + side}) for side in (-margin, margin)))
    return np.abs(there - here) <= spacing * np.tan(np.radians(degrees))

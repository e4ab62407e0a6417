"""Arcs between nodes that are not neighbours, which keep a coarse lattice's walls near their true slope.

Along any chain of edges a stable surface drops by at most the sum D of their reaches. So step 2 of the `proof` holds
for the chain's two ends as it does for neighbours: their levels differ by at most ⌈D/h⌉. That rounds up once, where the
chain's own arcs round up at every edge. A chain of at most two directions that never turns back stays between its
ends, and so inside the mesh.
"""

from itertools import combinations_with_replacement, product

import numpy as np

from pitcontrol.continuous.hjb.grid import ON_A_LEVEL
from pitcontrol.core.arrays import Floats, Ints

LONGEST = 8  # nodes along either axis
WORTH_AN_ARC = 0.03  # of its rise: an arc that tightens a wall by less only slows the closures

Offset = tuple[int, int]


def long_arcs(offsets: Ints, reaches: Floats, step: float) -> tuple[Ints, Ints]:
    """Their offsets [arc, axis] and their rises in levels, from the walls' own offsets and reaches [direction]."""
    arcs = {(int(i), int(j)): _levels(reach, step) for (i, j), reach in zip(offsets, reaches, strict=True)}
    own = len(arcs)
    by_arcs = {(0, 0): 0}  # the least rise that the arcs so far allow
    drops = _greatest_drops(offsets, reaches)
    for i, j in sorted(drops, key=lambda offset: abs(offset[0]) + abs(offset[1])):
        by_chains = (rise + by_arcs.get((i - di, j - dj), np.inf) for (di, dj), rise in arcs.items())
        by_arcs[i, j] = int(min(by_chains))
        rise = _levels(drops[i, j], step)
        if by_arcs[i, j] > (1 + WORTH_AN_ARC) * rise:
            arcs[i, j] = by_arcs[i, j] = rise
    added = list(arcs)[own:]
    return np.array(added, np.int64).reshape(-1, 2), np.array([arcs[offset] for offset in added], np.int64)


def _levels(drop: float, step: float) -> int:
    return int(np.ceil(drop / step - ON_A_LEVEL))


def _greatest_drops(offsets: Ints, reaches: Floats) -> dict[Offset, float]:
    """D for each offset."""
    drops: dict[Offset, float] = {}
    directions = list(zip(offsets.tolist(), reaches.tolist(), strict=True))
    for ((ai, aj), a_reach), ((bi, bj), b_reach) in combinations_with_replacement(directions, 2):
        if ai * bi < 0 or aj * bj < 0:
            continue
        for a_count, b_count in product(range(LONGEST + 1), repeat=2):
            i, j = a_count * ai + b_count * bi, a_count * aj + b_count * bj
            if 0 < max(abs(i), abs(j)) <= LONGEST:
                drops[i, j] = min(drops.get((i, j), np.inf), a_count * a_reach + b_count * b_reach)
    return drops

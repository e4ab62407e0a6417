"""Lower a bound by branching on the plan's own depths.

The first `proof` holds only a step's mean use to the limits. Over deep ore its best answer is to mix a pit that is far
too large with no pit at all. No plan can do that: the roundings of one surface differ by just one level.

Write the bound as a constant and a term F_k for each step (`terms`). Take any feasible plan, and a level l at depth z.

1. Branch. At node i, either Q_ik ≥ z, and every rounding S_k holds the cell (i, l) with all that it needs; or Q_ik ≤ z,
   and none holds a cell under it. Repeating this gives boxes of levels, and one of them holds all the roundings.

2. Cut each box to what the limits reach (`cones`). Where a use is never negative, mean e⁻(S_k) is at most the limits so
   far, C. So Q_ik < z if the cells that every rounding would otherwise hold use more than C.

3. Price the limit in each box by itself (`tangents`). With t_k = C − U_k, and any μ,

       F_k ≤ max over the box's closed sets S of [gain(S) − μ·e(S)] + μ·C − μ·t_k,

   with e⁻ where μ ≥ 0, and e⁺ where μ < 0. Several limits are priced together, in the first proof's proportions.

4. Take the greatest over the boxes, and then over all t_k that never fall (`unused`). A step that only strips waste
   must then pay for it, or the later steps lose the capacity.

Where the lattice is only the ultimate pit, read Q_k as the plan cut back to it. That uses no more in any step, and its
roundings gain no less. The bound holds after every branch. The work is counted and not timed, so it is always the same.
"""

from collections.abc import Iterator

import numpy as np

from pitcontrol.continuous.bound.branching.cones import Cones
from pitcontrol.continuous.bound.branching.terms import Terms
from pitcontrol.continuous.bound.branching.tree import Tree
from pitcontrol.continuous.bound.branching.unused import Unused
from pitcontrol.core.errors import OutOfTimeError
from pitcontrol.core.monitor import Monitor

# Work is in the cells of closures. It grows with the plan's depths, so that the bound is ready about when the plan is.
_WORK_FOR_A_DEPTH = 250
_LEAST_WORK = 1e5
_MORE_WHILE_IT_PAYS = 5  # times as much
_PAYS = 3e-3  # of the bound, from the last third of the work
_MOST_WORK = 4e6
_MOST_COLUMNS = 10_000  # with more, one cut would take much of that
_LITTLE_MIXING = 5e-4  # of the bound


def branched_bounds(terms: Terms, monitor: Monitor) -> Iterator[float]:
    """One after each branch. The steps share the work in proportion to what they still owe to mixing."""
    lattice = terms.lattice
    little = _LITTLE_MIXING * abs(terms.bound)
    if terms.mixing.sum(axis=0).max() <= little:
        return
    cones = Cones.of(lattice)
    if cones.count > _MOST_COLUMNS:
        return
    unused = Unused.of(terms)
    trees = [Tree(terms, step, cones, unused, monitor) for step in range(len(terms.bounds))]
    usual_work = max(_WORK_FOR_A_DEPTH * len(lattice.top) * len(trees), _LEAST_WORK)
    most_work = min(_MORE_WHILE_IT_PAYS * usual_work, _MOST_WORK)
    works, bounds = [0.0], [terms.bound]
    while works[-1] < most_work and not monitor.out_of_time:
        mixed = [tree for tree in trees if tree.mixing > little]
        of_late = np.interp(2 / 3 * works[-1], works, bounds) - bounds[-1]
        if not mixed or (works[-1] > usual_work and of_late < _PAYS * abs(terms.bound)):
            return
        try:
            max(mixed, key=lambda tree: tree.mixing / (tree.work + len(lattice.node))).grow()
        except OutOfTimeError:
            return
        works.append(sum(tree.work for tree in trees))
        bounds.append(terms.constant + unused.best_sum([tree.ceiling for tree in trees]))
        yield bounds[-1]

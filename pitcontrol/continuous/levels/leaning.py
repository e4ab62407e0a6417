"""Which pushbacks must wait for which.

A pushback leans on an earlier one if its own rock cannot be dug, at the slope, while that one stands. It may then pass
a level only when the earlier one has passed it or is finished. So in each step one of these holds:

    it follows              h_later(t) ≤ h_earlier(t − lag) + allowance
    the earlier is finished h_earlier(t − lag) ≥ its bottom
    it has not begun        h_later(t) ≤ its top

The lag and the allowance are 0. But where one pushback lies under another, both may lower a node in one period. The
later may then also go no more than `sinking` past the level at which the earlier stood a period before.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Pushbacks

_ROUNDING = 1e-9  # of the depth range: well inside the evaluator's tolerance


class Lean(NamedTuple):
    later: int
    earlier: int
    lag: int = 0  # in steps
    allowance: float = 0.0


def leans_of(problem: Problem, pushbacks: Pushbacks) -> list[Lean]:
    leans = []
    for earlier, later in combinations(range(len(pushbacks)), 2):
        if _leans_on(problem, pushbacks, later, earlier):
            leans.append(Lean(later, earlier))
        shares_a_node = (pushbacks.has_rock[earlier] & pushbacks.has_rock[later]).any()
        # One that starts as high and follows is held to the rate by its own control.
        if problem.sinking is not None and shares_a_node and pushbacks.top[later] > pushbacks.top[earlier]:
            leans.append(Lean(later, earlier, problem.horizon.substeps, problem.sinking))
    return leans


def _leans_on(problem: Problem, pushbacks: Pushbacks, later: int, earlier: int) -> bool:
    wanted = pushbacks.surfaces[later]
    with_it_standing = np.where(pushbacks.has_rock[earlier], pushbacks.roofs[earlier], wanted)
    short_by = wanted - problem.walls.smoothed.stable_above(with_it_standing)
    return bool((short_by[pushbacks.has_rock[later]] > _ROUNDING * problem.mesh.depth_scale).any())

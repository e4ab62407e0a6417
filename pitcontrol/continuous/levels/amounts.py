"""What a pushback yields down to a level of its floor:

    A_j(h) = Σ_i a_i [Γ_i(clip(h, F_{j−1,i}, F_{j,i})) − Γ_i(F_{j−1,i})],    and likewise for each use.

Its derivative jumps wherever the floor meets a node of either surface. IPOPT and the optimality conditions therefore
take the quadratic spline whose control points are A_j at evenly spaced levels. Its derivative runs linearly between
the true means over those slices, and it is exact at the pushback's top and bottom.
"""

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Pushbacks

_BATCH = 500_000  # depths at a time, which bounds the memory


def amounts_above(problem: Problem, pushbacks: Pushbacks, levels: Floats) -> Floats:
    """A [field, pushback, level], at levels [pushback, level]."""
    primitive = problem.field_densities.primitive
    amounts = np.zeros((len(problem.fields.quantity), *levels.shape))
    for pushback, own_levels in enumerate(levels):
        nodes = np.flatnonzero(pushbacks.has_rock[pushback])
        for batch in np.array_split(nodes, len(nodes) * len(own_levels) // _BATCH + 1):
            roof = pushbacks.roofs[pushback, batch]
            reached = np.clip(own_levels[:, None], roof, pushbacks.surfaces[pushback, batch])
            per_area = primitive(batch, reached) - primitive(batch, roof)[:, None]
            amounts[:, pushback] += per_area @ problem.mesh.area[batch]
    return amounts


def spline_of(levels: Floats, amounts: Floats) -> Piecewise:
    """A row for each pushback. Each of its evenly spaced levels [pushback, level] is the middle of a cell."""
    thickness = np.diff(levels[:, :2])
    padded = np.pad(amounts, ((0, 0), (0, 0), (1, 1)), mode="reflect", reflect_type="odd")
    before, own, after = padded[..., :-2], padded[..., 1:-1], padded[..., 2:]
    powers = [(before + own) / 2, (own - before) / thickness, (before - 2 * own + after) / (2 * thickness**2)]
    return Piecewise(
        row=np.repeat(np.arange(len(levels)), levels.shape[1]),
        start=(levels - thickness / 2).ravel(),
        end=(levels + thickness / 2).ravel(),
        coefficients=np.stack(powers, axis=-1).reshape(len(amounts), levels.size, len(powers)),
    )

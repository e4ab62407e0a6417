"""What a pushback yields down to a level of its floor:

    A_j(h) = Σ_i a_i [Γ_i(clip(h, F_{j−1,i}, F_{j,i})) − Γ_i(F_{j−1,i})],    and likewise for each use.

Its derivative jumps wherever the floor meets a node of either surface. IPOPT and the optimality conditions therefore
take the quadratic spline whose control points are A_j at evenly spaced levels. Its derivative runs linearly between
the true means over those slices, and it is exact at the pushback's top and bottom.
"""

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, ranges
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Pushbacks


def amounts_above(problem: Problem, pushbacks: Pushbacks, levels: Floats) -> Floats:
    """A [field, pushback, level], at levels [pushback, level] that never rise."""
    primitive = problem.field_densities.primitive
    by_power = np.ascontiguousarray(primitive.coefficients.T)
    amounts = np.zeros((len(problem.fields.quantity), *levels.shape))
    for pushback, own_levels in enumerate(levels):
        nodes = np.flatnonzero(pushbacks.has_rock[pushback])
        area = problem.mesh.area[nodes]
        ends = np.array([pushbacks.roofs[pushback, nodes], pushbacks.surfaces[pushback, nodes]])
        begun, finished = np.searchsorted(own_levels, ends)
        at_roof, at_surface = (primitive(nodes, end) * area for end in ends)
        # A node adds its primitive at the level while the floor passes it, and at the surface from then on.
        changes = np.zeros((len(own_levels) + 1, len(amounts)))
        np.add.at(changes, finished, at_surface.T)
        np.subtract.at(changes, begun, at_roof.T)
        passing, level = ranges(begun, finished)
        cell = primitive.cells(nodes[passing], own_levels[level])
        offset = np.clip(own_levels[level], primitive.start[cell], primitive.end[cell]) - primitive.start[cell]
        sums = changes.cumsum(axis=0)[:-1]
        for power, coefficients in enumerate(by_power):
            entries = (area[passing] * offset**power, (level, cell))
            sums += sparse.csr_matrix(entries, shape=(len(sums), len(coefficients))) @ coefficients
        amounts[:, pushback] = sums.T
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

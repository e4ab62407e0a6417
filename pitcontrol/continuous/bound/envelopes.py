"""Values on a depth lattice whose straight-line interpolant lies above a piecewise polynomial f.

Between two levels any line above f will do, and each level takes the higher of its two lines. The line is

    level, at the peak of f             where f peaks between the levels, as at the base of a seam;
    the chord, raised at its lower end  under the ground, and where f falls away into a penalty;
    the chord, raised at both ends      elsewhere, which costs only O(h²) where f is smooth.

A polynomial lies below its largest Bernstein coefficient, so nothing here rests on sampling.
"""

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.deposit.densities.piecewise import Piecewise, cell_value, find_cell, to_bernstein

ON_A_LEVEL = 1e-9  # of a step: a depth this near a level is on it
_PARTS = 2  # of each polynomial piece; the coefficients close in on it as the square of their width
_PENALTY_BULGE = 0.5  # of unit × step: ordinary densities cannot lift f this far above its chord

_Table = tuple[Ints, Floats, Floats, Floats]


def level_above(levels: Floats, depths: Floats) -> Ints:
    """The last level at or above each depth."""
    return np.asarray(np.searchsorted(levels, depths + ON_A_LEVEL * (levels[1] - levels[0])) - 1)


def upper_envelope(
    primitive: Piecewise, field: int, sign: float, levels: Floats, span: tuple[Floats, Floats], unit: float
) -> Floats:
    """[node, level] for sign × the field, over each node's `span` from its ground to its bottom.

    `unit` is the size of the field's ordinary densities. A use is 0 at and above the ground.
    """
    powers = np.ascontiguousarray(sign * primitive.coefficients[field])
    table = (primitive.first, primitive.start, primitive.end, powers)
    ground, bottom = span
    conversion = to_bernstein(powers.shape[1])
    return _envelope(table, conversion, levels, ground, bottom, level_above(levels, ground), unit, field == 0)


def greatest(table: Piecewise, low: Floats, high: Floats) -> Floats:
    """[row, window]: no less than the first field's maximum between the two depths."""
    tops = table.upper_bounds[0]
    rows = np.arange(len(table.first) - 1)[:, None]
    first, last = table.cells(rows, low), table.cells(rows, high)
    found = tops[first]
    for further in range(1, (last - first).max() + 1):
        np.maximum(found, tops[np.minimum(first + further, last)], out=found)
    return np.asarray(found)


@kernel
def _envelope(
    table: _Table,
    conversion: Floats,
    levels: Floats,
    ground: Floats,
    bottom: Floats,
    ground_level: Ints,
    unit: float,
    may_credit_the_ground: bool,
) -> Floats:
    first, start, _, powers = table
    step = levels[1] - levels[0]
    values = np.zeros((len(ground), len(levels)))
    exact = np.zeros(len(levels))
    scratch = np.empty((2, powers.shape[1]))
    for node in range(len(ground)):
        exact[: ground_level[node] + 1] = 0.0
        for level in range(ground_level[node] + 1, len(levels)):
            depth = min(levels[level], bottom[node])
            cell = find_cell(first, start, node, depth)
            exact[level] = cell_value(powers, cell, depth - start[cell])
        values[node] = exact

        for level in range(ground_level[node], len(levels) - 1):
            stretch = (max(levels[level], ground[node]), min(levels[level + 1], bottom[node]))
            if stretch[0] >= stretch[1]:
                continue
            upper = exact[level]
            lower = exact[level + 1]
            chord = (levels[level], step, upper, lower)
            peak, bulge, lifted_lower = _above_the_chord(table, conversion, node, stretch, chord, scratch)
            is_under_the_ground = level == ground_level[node]
            if peak > max(upper, lower) and (may_credit_the_ground or not is_under_the_ground):
                upper = lower = peak
            elif is_under_the_ground or (lower < upper and bulge > _PENALTY_BULGE * unit * step):
                lower = lifted_lower
            else:
                upper += bulge
                lower += bulge
            values[node, level] = max(values[node, level], upper)
            values[node, level + 1] = max(values[node, level + 1], lower)
    return values


@kernel
def _above_the_chord(
    table: _Table,
    conversion: Floats,
    node: int,
    stretch: tuple[float, float],
    chord: tuple[float, float, float, float],
    scratch: Floats,
) -> tuple[float, float, float]:
    """Between two depths: the peak of f, the lift that takes the chord clear of f, and a lower end that does."""
    first, start, end, powers = table
    top, base = stretch
    chord_top, step, upper, lower = chord
    terms = powers.shape[1]
    peak = -np.inf
    bulge = 0.0
    lifted_lower = lower
    cell = find_cell(first, start, node, top)
    while cell < first[node + 1] and start[cell] < base:
        low = max(start[cell], top)
        width = (min(end[cell], base) - low) / _PARTS
        for part in range(_PARTS):
            points = _bernstein(powers[cell], low + part * width - start[cell], width, conversion, scratch)
            for point in range(terms):
                share = (low + (part + point / (terms - 1)) * width - chord_top) / step
                if not ON_A_LEVEL < share < 1 - ON_A_LEVEL:
                    continue
                above = points[point] - upper - share * (lower - upper)
                peak = max(peak, points[point])
                bulge = max(bulge, above)
                lifted_lower = max(lifted_lower, upper + (points[point] - upper) / share)
        cell += 1
    return peak, bulge, lifted_lower


@kernel
def _bernstein(powers: Floats, offset: float, width: float, conversion: Floats, scratch: Floats) -> Floats:
    """The Bernstein coefficients of the polynomial on [offset, offset + width], in a row of `scratch`."""
    shifted = scratch[0]
    points = scratch[1]
    terms = len(powers)
    for power in range(terms):
        shifted[power] = powers[power]
    for done in range(terms - 1):
        for power in range(terms - 2, done - 1, -1):
            shifted[power] += offset * shifted[power + 1]
    for point in range(terms):
        points[point] = 0.0
        stretch = 1.0
        for power in range(point + 1):
            points[point] += conversion[point, power] * shifted[power] * stretch
            stretch *= width
    return np.asarray(points)

"""Values on depth levels whose straight-line interpolant lies above a piecewise polynomial f.

Between two levels any line above f will do, and each level takes the higher of its two lines. The line is

    level, at the peak of f             where f peaks between the levels, as at the base of a seam;
    the chord, raised at its lower end  under the ground, and where f falls away into a penalty;
    the chord, raised at both ends      elsewhere, which costs only O(h²) where f is smooth.

A polynomial lies below its largest Bernstein coefficient, so nothing here rests on sampling.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.hjb.grid import ON_A_LEVEL
from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.core.kernel_cache import early
from pitcontrol.deposit.densities.polynomials import Table, cell_value, find_cell, to_bernstein

_PARTS = 2  # of each polynomial piece; the coefficients close in on it as the square of their width
_PENALTY_BULGE = 0.5  # of unit × step: ordinary densities cannot lift f this far above its chord


class Spans(NamedTuple):
    """The levels, and the depths between which each node's envelope must hold."""

    levels: Floats
    ground: Floats  # [node]
    bottom: Floats  # [node]


class _Chord(NamedTuple):
    """From one level to the next."""

    depth: float  # of the upper level
    step: float
    upper: float  # f at the upper level
    lower: float


class _Clearance(NamedTuple):
    """Three ways for a line to clear f between two levels."""

    peak: float  # the greatest value of f
    bulge: float  # the lift that takes the whole chord clear
    lifted_lower: float  # a lower end that does so alone


class _Bernstein(NamedTuple):
    """The matrix from powers to Bernstein coefficients, and room to work in."""

    conversion: Floats
    shifted: Floats
    points: Floats


def level_above(levels: Floats, depths: Floats) -> Ints:
    """The last level at or above each depth."""
    return np.asarray(np.searchsorted(levels, depths + ON_A_LEVEL * (levels[1] - levels[0])) - 1)


def upper_envelope(f: Table, spans: Spans, unit: float, is_zero_at_ground: bool) -> Floats:
    """[node, level]. `unit` is the ordinary size of f's gradient.

    With `is_zero_at_ground`, as a use needs, no level at or above the ground is lifted.
    """
    terms = f.coefficients.shape[1]
    bernstein = _Bernstein(to_bernstein(terms), np.empty(terms), np.empty(terms))
    ground_level = level_above(spans.levels, spans.ground)
    return _envelope(f, spans, ground_level, unit, is_zero_at_ground, bernstein)


@early
@kernel
def _envelope(
    f: Table, spans: Spans, ground_level: Ints, unit: float, is_zero_at_ground: bool, bernstein: _Bernstein
) -> Floats:
    levels = spans.levels
    step = levels[1] - levels[0]
    values = np.zeros((len(ground_level), len(levels)))
    for node in range(len(values)):
        exact = _at_levels(f, node, levels, ground_level[node], spans.bottom[node])
        values[node] = exact
        for level in range(ground_level[node], len(levels) - 1):
            top = max(levels[level], spans.ground[node])
            base = min(levels[level + 1], spans.bottom[node])
            if top >= base:
                continue
            chord = _Chord(levels[level], step, exact[level], exact[level + 1])
            clearance = _clearance(f, node, top, base, chord, bernstein)
            upper, lower = _line(chord, clearance, unit, level == ground_level[node], is_zero_at_ground)
            values[node, level] = max(values[node, level], upper)
            values[node, level + 1] = max(values[node, level + 1], lower)
    return values


@kernel
def _at_levels(f: Table, node: int, levels: Floats, ground_level: int, bottom: float) -> Floats:
    """f, which is 0 in the air and is held constant under the bottom."""
    exact = np.zeros(len(levels))
    for level in range(ground_level + 1, len(levels)):
        depth = min(levels[level], bottom)
        cell = find_cell(f.first, f.start, node, depth)
        exact[level] = cell_value(f.coefficients, cell, depth - f.start[cell])
    return exact


@kernel
def _line(
    chord: _Chord, clearance: _Clearance, unit: float, is_at_ground: bool, is_zero_at_ground: bool
) -> tuple[float, float]:
    """The upper and the lower end of a line above f."""
    if clearance.peak > max(chord.upper, chord.lower) and not (is_at_ground and is_zero_at_ground):
        return clearance.peak, clearance.peak
    falls_into_a_penalty = chord.lower < chord.upper and clearance.bulge > _PENALTY_BULGE * unit * chord.step
    if is_at_ground or falls_into_a_penalty:
        return chord.upper, clearance.lifted_lower
    return chord.upper + clearance.bulge, chord.lower + clearance.bulge


@kernel
def _clearance(f: Table, node: int, top: float, base: float, chord: _Chord, bernstein: _Bernstein) -> _Clearance:
    """From the Bernstein points of f between two depths: a line above them all is above f."""
    terms = len(bernstein.points)
    peak = -np.inf
    bulge = 0.0
    lifted_lower = chord.lower
    cell = find_cell(f.first, f.start, node, top)
    while cell < f.first[node + 1] and f.start[cell] < base:
        start = max(f.start[cell], top)
        width = (min(f.end[cell], base) - start) / _PARTS
        for part in range(_PARTS):
            _find_points(f.coefficients, cell, start + part * width - f.start[cell], width, bernstein)
            for point in range(terms):
                share = (start + (part + point / (terms - 1)) * width - chord.depth) / chord.step
                if not ON_A_LEVEL < share < 1 - ON_A_LEVEL:
                    continue
                value = bernstein.points[point]
                peak = max(peak, value)
                bulge = max(bulge, value - chord.upper - share * (chord.lower - chord.upper))
                lifted_lower = max(lifted_lower, chord.upper + (value - chord.upper) / share)
        cell += 1
    return _Clearance(peak, bulge, lifted_lower)


@kernel
def _find_points(coefficients: Floats, cell: int, offset: float, width: float, bernstein: _Bernstein) -> None:
    """Fill `points` with the Bernstein coefficients of the cell's polynomial on [offset, offset + width]."""
    conversion, shifted, points = bernstein
    terms = len(points)
    for power in range(terms):
        shifted[power] = coefficients[cell, power]
    for done in range(terms - 1):  # Taylor's shift, by Horner's rule
        for power in range(terms - 2, done - 1, -1):
            shifted[power] += offset * shifted[power + 1]
    for point in range(terms):
        points[point] = 0.0
        width_to_the_power = 1.0
        for power in range(point + 1):
            points[point] += conversion[point, power] * shifted[power] * width_to_the_power
            width_to_the_power *= width

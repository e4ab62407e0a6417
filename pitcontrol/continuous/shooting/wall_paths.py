"""The path of a bang arc through a given point: dP/dx = u·κ(x, P), with u = ±1.

Where κ is the same all along the section, x − x₀ = u·∫ dP/κ, and one table serves all paths, jumps in κ included.
Otherwise each path is found by Picard iteration.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy

from pitcontrol.continuous.shooting.section import Section
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.densities.cubic_fit import tabulate
from pitcontrol.deposit.slopes.angles import KEY

Path = Callable[[Floats], Floats]

_TABLE_CELLS = 1024
_PICARD_ROUNDS = 60
_SETTLED = 1e-14  # of the depth range: a change between rounds that is only rounding
_MIRRORED = 0.05  # of the depth range: how far beyond the rock κ keeps its gradient, so that the rim is no kink


def path_through(section: Section, control: int, along: float, depth: float) -> Path:
    slope = section.problem.slope
    if slope.varies_in_plan:
        return _by_iteration(section, control, along, depth)
    if not slope.varies_with_depth:
        gradient = control * float(section.kappa(np.array(along), np.array(depth), control))
        return lambda x: depth + gradient * (x - along)
    distance_to, depth_at = _tables(section, control)
    distance = float(distance_to(np.array(depth)))
    return lambda x: np.asarray(depth_at(distance + control * (x - along)))


@lru_cache(maxsize=2)
def _tables(section: Section, control: int) -> tuple[Path, Path]:
    """∫ dP/κ as a function of depth, and its inverse. Both go on straight beyond the rock."""

    def run(_: Ints, depth: Floats) -> Floats:
        return 1 / section.kappa(section.samples[0], depth, control)[None]

    fit = tabulate(run, np.linspace(*section.depth_range, _TABLE_CELLS + 1)[None], [KEY])
    depths = np.append(fit.start, fit.end[-1])
    distances = np.append(0, fit.primitive.at_ends[0])
    at_starts, at_ends = fit.at_starts[0], fit.at_ends[0]
    return _hermite(depths, distances, at_starts, at_ends), _hermite(distances, depths, 1 / at_starts, 1 / at_ends)


def _hermite(knots: Floats, values: Floats, at_starts: Floats, at_ends: Floats) -> Path:
    """From the gradients at both ends of each cell, which need not agree between cells."""
    width = np.diff(knots)
    chord = np.diff(values) / width
    cubics = [(at_starts + at_ends - 2 * chord) / width**2, (3 * chord - 2 * at_starts - at_ends) / width, at_starts]
    before = [0, 0, at_starts[0], values[0] - at_starts[0]]
    after = [0, 0, at_ends[-1], values[-1]]
    coefficients = np.column_stack([before, np.array([*cubics, values[:-1]]), after])
    path: Path = scipy.interpolate.PPoly(coefficients, np.r_[knots[0] - 1, knots, knots[-1] + 1])
    return path


def _by_iteration(section: Section, control: int, along: float, depth: float) -> Path:
    x = section.samples
    depths = np.full(len(x), depth)
    for _ in range(_PICARD_ROUNDS):
        before = depths
        kappa = _smooth_kappa(section, before, control)
        descent = control * scipy.integrate.cumulative_simpson(kappa, dx=x[1] - x[0], initial=0)
        depths = depth + descent - scipy.interpolate.CubicSpline(x, descent)(along)
        if np.abs(depths - before).max() < _SETTLED * max(section.depth_scale, np.abs(depths).max()):
            break
    path: Path = scipy.interpolate.CubicSpline(x, depths)
    return path


def _smooth_kappa(section: Section, depths: Floats, control: int) -> Floats:
    nearest = np.clip(depths, *section.depth_range)
    beyond = np.clip(depths - nearest, -_MIRRORED * section.depth_scale, _MIRRORED * section.depth_scale)
    here, mirrored = section.kappa(section.samples, np.array([nearest, nearest - beyond]), control)
    return np.asarray(here**2 / mirrored)

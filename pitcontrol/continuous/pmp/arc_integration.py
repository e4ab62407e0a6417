"""The state, the costate and the use along one arc of an extremal, with the surplus S = G − Σ_r λ_r·E_r.

On a bang arc, where u = ±1,

    dP/dx = u·κ,        dp/dx = S − p·u·∂κ/∂P.

With the integrating factor m = exp ∫ u·∂κ/∂P dx, the costate at its end is (p at its start + ∫ m·S dx) / m.
On a singular arc p = 0, and P follows the level set S = 0.
"""

import numpy as np
from scipy.integrate import cumulative_simpson, simpson
from scipy.interpolate import CubicSpline

from pitcontrol.continuous.pmp.between_nodes import Section
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.densities.cubic_fit import tabulate
from pitcontrol.deposit.densities.fit_error import Sampler

SHARES = np.linspace(0, 1, 513)  # of an arc's length, at Simpson's points
# The cells from which adaptive quadrature starts.
_WALL_CELLS = 256
_COLUMN_CELLS = 8

_PICARD_ROUNDS = 60
_HALVINGS = 52  # of a bracket, down to a float's last bit
# These are shares of the depth range.
_SETTLED = 1e-14  # a change between rounds that is only rounding
_NUDGE = 1e-6  # for ∂κ/∂P by a central difference
_WIDENINGS = 2.0 ** np.arange(-12, 1)  # of a bracket, so that the nearest level set is the one found


class LostError(Exception):
    """The iteration left the region in which its arcs make sense."""


def wall(section: Section, along: Floats, start: float, control: int) -> Floats:
    """The depths of a bang arc, by Picard iteration."""
    step = along[1] - along[0]
    depths = np.full(len(along), start)
    for _ in range(_PICARD_ROUNDS):
        before = depths
        depths = start + control * step * cumulative_simpson(section.kappa(along, before, control), initial=0)
        if np.abs(depths - before).max() < _SETTLED * section.problem.mesh.depth_scale:
            break
    return depths


def costate_after_wall(
    section: Section, along: Floats, depths: Floats, control: int, costate: float, prices: Floats
) -> float:
    """From the costate at the wall's start."""
    step = along[1] - along[0]
    nudge = _NUDGE * section.problem.mesh.depth_scale
    above = section.kappa(along, depths - nudge, control)
    below = section.kappa(along, depths + nudge, control)
    factor = np.exp(control * step * cumulative_simpson((below - above) / (2 * nudge), initial=0))
    between_points = CubicSpline(SHARES, np.array([along, depths, factor]), axis=1)
    worth = np.r_[1, -prices]

    def integrand(_: Ints, share: Floats) -> Floats:
        place, depth, factor_there = between_points(share)
        densities = section.densities(place, section.clear_of_barriers(place, depth))
        return np.asarray(factor_there * np.tensordot(worth, densities, 1))[None]

    integral = _integrals(integrand, fields=1, rows=1, cells=_WALL_CELLS)[0, 0] * (along[-1] - along[0])
    return float((costate + integral) / factor[-1])


def level_set(section: Section, along: Floats, guess: Floats, prices: Floats) -> Floats:
    """The depths near a guess at which S falls through 0, by bisection."""
    depth_scale = section.problem.mesh.depth_scale
    worth = np.r_[1, -prices]

    def pays(depth: Floats) -> Mask:
        # Past the rock S falls steadily, so that the level set goes on beyond its junctions.
        outside = depth - np.clip(depth, *section.ground_and_floor(along))
        return np.asarray(worth @ section.densities(along, depth) > section.problem.units[0] * outside / depth_scale)

    shallow = deep = guess
    for widening in depth_scale * _WIDENINGS:
        shallow = np.where(pays(shallow), shallow, shallow - widening)
        deep = np.where(pays(deep), deep + widening, deep)
    if not (pays(shallow) & ~pays(deep)).all():
        raise LostError("a singular arc has no level set to follow")
    for _ in range(_HALVINGS):
        middle = (shallow + deep) / 2
        is_above = pays(middle)
        shallow = np.where(is_above, middle, shallow)
        deep = np.where(is_above, deep, middle)
    return np.asarray((shallow + deep) / 2)


def use_above(section: Section, along: Floats, depths: Floats, resources: Ints) -> Floats:
    """∫ Ē_r dx for these resources, in a section of unit thickness."""
    ground = section.ground(along)
    dug = depths - ground

    def integrand(points: Ints, share: Floats) -> Floats:
        return section.densities(along[points], ground[points] + dug[points] * share)[1 + resources]

    columns = _integrals(integrand, fields=len(resources), rows=len(along), cells=_COLUMN_CELLS) * dug
    return np.asarray(simpson(columns) * (along[1] - along[0]))


def _integrals(sample: Sampler, fields: int, rows: int, cells: int) -> Floats:
    """[field, row], from 0 to 1. A fixed rule would feel a jump only in steps, and Newton's method would stall."""
    breaks = np.tile(np.linspace(0, 1, cells + 1), (rows, 1))
    return tabulate(sample, breaks, keys=["a density"] * fields).primitive(np.arange(rows), 1.0)

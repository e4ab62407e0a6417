"""The offsets between nodes along which the slope rule is imposed.

A direction between two offsets a and b is held only by a mixture of them: with both walls at their limit, the unit
vectors reach (1 − t)·κ_a + t·κ_b over the shorter distance |(1 − t)·a + t·b|. Where that is too steep, the offset a + b
is added, and the two halves of the sector are looked at in turn.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.mesh import Mesh
from pitcontrol.deposit.slopes.slope import Slope

Offset = tuple[int, int]

_AXES: list[Offset] = [(0, 1), (1, 0), (0, -1), (-1, 0)]
_EXCESS = 0.98 * np.radians(1.0)  # just under 1°, to cover the directions between those sampled
_SHARES = np.linspace(0, 1, 65)[1:-1]  # t
# Primes, so that the samples do not fall in step with the grid or the benches.
_SAMPLED_PLACES = 61
_SAMPLED_DEPTHS = 17


class _Sector(NamedTuple):
    first: Offset
    second: Offset
    directions: int  # in the whole circle, were every sector cut as often as this one


def azimuth(east: Floats, north: Floats) -> Floats:
    """Degrees clockwise from north."""
    return np.asarray(np.degrees(np.arctan2(east, north)) % 360)


def offsets(mesh: Mesh, slope: Slope, directions: int | None) -> list[Offset]:
    """4, 8 or 16 directions, or by default as many as hold every pair of nodes within 1°."""
    nx, ny = mesh.grid.shape

    def fits(offset: Offset) -> bool:
        return abs(offset[0]) < nx and abs(offset[1]) < ny

    def needs_cutting(sector: _Sector) -> bool:
        return sector.directions < directions if directions else _is_too_steep_inside(sector, mesh, slope)

    found: list[Offset] = []
    sectors = [_Sector(first, second, 4) for first, second in zip(_AXES, _AXES[1:] + _AXES[:1], strict=True)]
    while sectors:
        sector = sectors.pop()
        # Every offset between two neighbouring ones is a sum of them, and their own sum is the shortest.
        between = (sector.first[0] + sector.second[0], sector.first[1] + sector.second[1])
        if fits(between) and needs_cutting(sector):
            sectors.append(_Sector(sector.first, between, 2 * sector.directions))
            sectors.append(_Sector(between, sector.second, 2 * sector.directions))
        elif fits(sector.first):
            found.append(sector.first)
    # Walls come in opposite pairs, even where the slope asks for more directions on one side only.
    return sorted({*found, *((-i, -j) for i, j in found)})


def _is_too_steep_inside(sector: _Sector, mesh: Mesh, slope: Slope) -> bool:
    """Whether walls at their limit along both sides let one between them pass its own by 1°."""
    sides = np.array([sector.first, sector.second]) * mesh.grid.spacing
    sides /= np.hypot(*sides.T)[:, None]
    mix = np.stack([1 - _SHARES, _SHARES], axis=1)
    rays = mix @ sides

    nodes = np.linspace(0, mesh.grid.size - 1, _SAMPLED_PLACES if slope.varies_in_plan else 1).astype(int)
    depths = np.linspace(mesh.ground.min(), mesh.floor.max(), _SAMPLED_DEPTHS if slope.varies_with_depth else 1)
    x, y = (axis[nodes, None, None] for axis in mesh.grid.places)
    tangents = slope.tangent(x, y, depths[:, None], azimuth(*np.vstack([sides, rays]).T))
    on_the_sides, allowed = np.split(tangents, [len(sides)], axis=-1)

    reached = on_the_sides @ mix.T / np.hypot(*rays.T)
    return bool((np.arctan(reached) - np.arctan(allowed)).max() > _EXCESS)

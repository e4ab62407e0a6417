"""The offsets between nodes along which the slope rule is imposed."""

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.mesh import Mesh
from pitcontrol.deposit.slopes.slope import Slope

Offset = tuple[int, int]

_AXES: list[Offset] = [(0, 1), (1, 0), (0, -1), (-1, 0)]
_EXCESS = np.radians(1.0)
_SHARES = np.linspace(0, 1, 65)[1:-1]
_SAMPLED_PLACES, _SAMPLED_DEPTHS = 61, 17


def azimuth(east: Floats, north: Floats) -> Floats:
    """Degrees clockwise from north."""
    return np.asarray(np.degrees(np.arctan2(east, north)) % 360)


def offsets(mesh: Mesh, slope: Slope, directions: int | None) -> list[Offset]:
    """4, 8 or 16 directions, or by default as many as hold every pair of nodes within 1°."""
    nx, ny = mesh.grid.shape
    found: list[Offset] = []
    sectors = [(_AXES[index], _AXES[index - 3], 4) for index in range(4)]
    while sectors:
        # Every offset between two neighbouring ones is a sum of them, and their own sum is the shortest.
        first, second, count = sectors.pop()
        between = (first[0] + second[0], first[1] + second[1])
        fits = abs(between[0]) < nx and abs(between[1]) < ny
        if fits and (count < directions if directions else _too_steep_between(first, second, mesh, slope)):
            sectors += [(first, between, 2 * count), (between, second, 2 * count)]
        elif abs(first[0]) < nx and abs(first[1]) < ny:
            found.append(first)
    # Walls come in opposite pairs, even where the slope asks for more directions on one side only.
    return sorted({*found, *((-i, -j) for i, j in found)})


def _too_steep_between(first: Offset, second: Offset, mesh: Mesh, slope: Slope) -> bool:
    """Whether walls at their limit along both offsets let one between them pass its own by 1°."""
    sides = np.array([first, second]) * mesh.grid.spacing
    sides /= np.hypot(*sides.T)[:, None]
    mix = np.stack([1 - _SHARES, _SHARES], axis=1)
    rays = np.vstack([sides, mix @ sides])
    nodes = np.linspace(0, mesh.grid.size - 1, _SAMPLED_PLACES if slope.varies_in_plan else 1).astype(int)
    depths = np.linspace(mesh.ground.min(), mesh.floor.max(), _SAMPLED_DEPTHS if slope.varies_with_depth else 1)
    x, y = (axis[nodes, None, None] for axis in mesh.grid.places)
    allowed = slope.tangent(x, y, depths[:, None], azimuth(*rays.T))
    reached = allowed[..., :2] @ mix.T / np.hypot(*rays[2:].T)
    # The margin covers the directions between those sampled.
    return bool((np.arctan(reached) - np.arctan(allowed[..., 2:])).max() > 0.98 * _EXCESS)

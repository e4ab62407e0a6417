"""The cone above a block, as the cells whose centres it holds.

A cell that is h higher and r away in plan is in the cone if κ(azimuth)·r ≤ h, with κ read at the block itself. Blocks
with the same angles share a kind of cone.
"""

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.core.memory import require_memory
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.slopes.directions import azimuth
from pitcontrol.deposit.slopes.slope import Slope

_AZIMUTHS = np.arange(0.0, 360.0, 2.5)  # at which a slope is sampled
_MOST_KINDS = 2000  # each has a table of cells
# Of a degree, tried in turn. Only a smoothly varying angle has too many values, and a little rounding does it no harm.
_ANGLE_DECIMALS = (9, 2, 1, 0)
_ON_THE_WALL = 1 + 1e-9  # a centre that lies just on the wall is in the cone, whatever the rounding
_BYTES_PER_CELL = 10.0  # of the table of cones, while it is made
_MOST_DEFAULT_BENCHES = 30  # the table grows as their cube
_WALL_TOLERANCE = np.radians(1)  # by which the default number of benches may leave a wall too steep
_SAMPLED_KINDS = 12  # from which that number is found


def cones_of(model: BlockModel, slope: Slope, datum: float, benches: int | None) -> tuple[Ints, Mask]:
    """Each block's kind, and the distinct cones [kind, benches up, dx, dy], centred in plan."""
    kind, places = _kinds(model, slope, datum)
    if benches is None:
        across_any_gap = min(model.tallest_gap + 1, _MOST_DEFAULT_BENCHES)
        benches = max(_enough_benches(model, slope, places), across_any_gap)
    height = min(benches, model.shape[2] - 1)
    cones = _cones(model, slope, places, height)
    if len(cones) == 1:
        return kind, cones
    distinct, merged = np.unique(cones, axis=0, return_inverse=True)
    return merged.ravel()[kind], distinct


def _kinds(model: BlockModel, slope: Slope, datum: float) -> tuple[Ints, Floats]:
    """Each block's kind, and the place [x y depth, kind] of one block of each."""
    varies = slope.varies_in_plan or slope.varies_with_depth
    cell = model.cell if varies else model.cell[:, :1]
    x, y, z = model.origin[:, None] + cell * model.size[:, None]
    places = np.array([x, y, datum - z])
    if not varies:
        return np.zeros(len(model.rows), int), places
    probes = np.array(slope.probes) if slope.varies_with_azimuth else _AZIMUTHS[:1]
    angles = np.degrees(np.arctan(_tangents(slope, places, probes)))
    for decimals in _ANGLE_DECIMALS:
        _, examples, kind = np.unique(angles.round(decimals), axis=0, return_index=True, return_inverse=True)
        if len(examples) <= _MOST_KINDS:
            return kind.ravel(), places[:, examples]
    raise InputError(f"slope.angle: gives more than {_MOST_KINDS:,} different cones; use fewer slope zones")


def _tangents(slope: Slope, places: Floats, azimuths: Floats) -> Floats:
    """κ [place, azimuth]"""
    x, y, depth = places[:, :, None]
    return slope.tangent(x, y, depth, azimuths)


def _cones(model: BlockModel, slope: Slope, places: Floats, height: int) -> Mask:
    farthest = height * model.size[2] / _tangents(slope, places, _AZIMUTHS).min()
    radius = np.minimum(np.ceil(farthest / model.size[:2]), np.array(model.shape[:2]) - 1).astype(int)
    east, north = (np.indices(tuple(2 * radius + 1)) - radius[:, None, None]) * model.size[:2, None, None]
    cells = places.shape[1] * (height + 1) * east.size
    require_memory(_BYTES_PER_CELL * cells, "slope: the table of cones", "lower slope.benches")
    kappa = _tangents(slope, places, azimuth(east, north).ravel()).reshape(-1, *east.shape)
    wall_height = kappa * np.hypot(east, north)
    cones = wall_height[:, None] <= model.size[2] * np.arange(height + 1)[:, None, None] * _ON_THE_WALL
    cones[:, 0] = False
    return np.asarray(cones)


def _enough_benches(model: BlockModel, slope: Slope, places: Floats) -> int:
    """The fewest with which chains of arcs come near enough to the wall in every azimuth.

    For each unit of height, chains reach the convex hull of the arcs' offsets. Hulls compare by their support
    functions, which give how far each reaches along a ray.
    """
    most = min(_MOST_DEFAULT_BENCHES, model.shape[2] - 1)
    places = places[:, np.unique(np.linspace(0, places.shape[1] - 1, _SAMPLED_KINDS).astype(int))]
    azimuths = _wall_azimuths(model)
    rays = np.array([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))])
    steepest = np.minimum(np.arctan(_tangents(slope, places, azimuths)) + _WALL_TOLERANCE, np.pi / 2)
    wanted = ((rays.T @ rays)[None] / np.tan(steepest)[:, None]).max(axis=2)
    reached = np.zeros_like(wanted)
    cones = _cones(model, slope, places, most)
    for height in range(1, most):
        for kind, cells in enumerate(cones[:, height]):
            offsets = (np.argwhere(cells) - np.array(cells.shape) // 2) * model.size[:2] / (height * model.size[2])
            reached[kind] = np.maximum(reached[kind], (offsets @ rays).max(axis=0))
        if (reached >= wanted).all():
            return height
    return most


def _wall_azimuths(model: BlockModel) -> Floats:
    if not model.grid.is_section:
        return _AZIMUTHS
    return np.array([90.0, 270.0] if model.grid.section_axis == "x" else [0.0, 180.0])

"""A slope that is given for each block, as an angle or as a rosette of angles by azimuth.

κ is blended between the blocks' centres: linearly in plan, and in depth by a cubic that is level at each centre.
A cell without a block takes the nearest one's.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.slopes.angles import PROBES, Tangent, checked_tangent, in_the_world
from pitcontrol.deposit.slopes.smoothing import smoothstep
from pitcontrol.settings.quantity import Quantity

_FINE_PROBE = 0.5  # degrees: narrower than any sector that is designed
_MOST_COMPARED = 2000  # rosettes; more come from a column that varies smoothly, which any azimuth shows
_AT_CENTRE = 1e-8  # of a block: rounding must not blend a neighbour's angle into a block's own


@dataclass(frozen=True, eq=False)
class Rosettes:
    """The angle by azimuth, for each distinct set of the values that its formula reads."""

    angle: Quantity
    variables: Mapping[str, NDArray[Any]]  # [rosette]
    of_block: Ints
    count: int
    turn: float

    @classmethod
    def of(cls, angle: Quantity, model: BlockModel) -> "Rosettes":
        # One block's values show up an unknown name, among all those that could have been meant.
        first = {name: np.ravel(values)[:1] for name, values in model.variables.items()}
        checked_tangent(angle, first | {"azimuth": np.zeros(1)})

        blocks = len(model.rows)
        read = {name: np.broadcast_to(model.variables[name], blocks) for name in sorted(angle.names - {"azimuth"})}
        codes = [np.unique(values, return_inverse=True)[1] for values in read.values()]
        _, examples, of_block = np.unique(codes, axis=1, return_index=True, return_inverse=True)
        variables = {name: values[examples] for name, values in read.items()}
        return cls(angle, variables, of_block.ravel(), len(examples), model.rotation.azimuth)

    def tangents(self, rosette: Ints, azimuth: Floats) -> Floats:
        variables = {name: values[rosette] for name, values in self.variables.items()}
        return checked_tangent(self.angle, variables | {"azimuth": in_the_world(azimuth, self.turn)})

    def towards(self, azimuth: Floats, wanted: int) -> Callable[[Ints], Floats]:
        """The tangents at these azimuths, by rosette: from a table, if that has fewer entries than are wanted."""
        headings, heading = np.unique(azimuth, return_inverse=True)
        if self.count * len(headings) > wanted:
            return lambda rosette: self.tangents(rosette, azimuth)
        table = self.tangents(np.arange(self.count)[:, None], headings)
        return lambda rosette: table[rosette, heading.reshape(azimuth.shape)]

    def telling_azimuths(self) -> tuple[float, ...]:
        """The usual probes, and those others at which rosettes differ that agree on the usual ones."""
        if self.count > _MOST_COMPARED:
            return PROBES
        azimuths = np.r_[PROBES, np.arange(0.0, 360.0, _FINE_PROBE)]
        table = self.tangents(np.arange(self.count)[:, None], azimuths)
        group: Ints = np.zeros(self.count, int)
        telling = list(PROBES)
        for azimuth, tangents in zip(azimuths, table.T, strict=True):
            finer = np.unique(group + 1j * tangents, return_inverse=True)[1]  # a complex number stands for a pair
            if finer.max() > group.max() and azimuth not in telling:
                telling.append(float(azimuth))
            group = finer
        return tuple(telling)


def blended_angles(angle: Quantity, model: BlockModel) -> Tangent:
    tangents = checked_tangent(angle, model.variables)[_nearest_blocks(model)]

    def tangent(x: Floats, y: Floats, depth: Floats, azimuth: Floats) -> Floats:
        position = np.broadcast_arrays(*_position(model, x, y, depth), azimuth)[:3]
        return np.asarray(scipy.ndimage.map_coordinates(tangents, position, order=1, mode="nearest"))

    return tangent


def blended_rosettes(rosettes: Rosettes, model: BlockModel) -> Tangent:
    """Each is read at the very azimuth, and only then blended."""
    rosette_at = rosettes.of_block[_nearest_blocks(model)]

    def tangent(x: Floats, y: Floats, depth: Floats, azimuth: Floats) -> Floats:
        shape = np.broadcast_shapes(*map(np.shape, (x, y, depth, azimuth)))
        tangent_of = rosettes.towards(np.asarray(azimuth), int(np.prod(shape)))
        total = np.zeros(shape)
        for cell, share in _cells_around(_position(model, x, y, depth), model.shape):
            total += share * tangent_of(rosette_at[cell])
        return total

    return tangent


def centre_depths(model: BlockModel) -> Floats:
    """Of each bench, and of one more above and below."""
    return np.asarray((np.arange(-1, model.shape[2] + 1) + 0.5) * model.size[2])


def _nearest_blocks(model: BlockModel) -> Ints:
    """[x, y, bench]: each cell's block, or else the nearest one."""
    block = model.by_column(np.arange(len(model.rows)), absent=-1).reshape(model.shape).astype(int)
    nearest = scipy.ndimage.distance_transform_edt(block < 0, model.size, return_distances=False, return_indices=True)
    return np.asarray(block[tuple(nearest)])


def _position(model: BlockModel, x: Floats, y: Floats, depth: Floats) -> tuple[Floats, Floats, Floats]:
    """In cells from the first centre, and smoothed in depth."""
    across = (x - model.origin[0]) / model.size[0]
    along = (y - model.origin[1]) / model.size[1]
    bench, share = np.divmod(depth / model.size[2] - 0.5, 1)
    return across, along, bench + smoothstep(share)


def _cells_around(position: Sequence[Floats], shape: Sequence[int]) -> Iterator[tuple[tuple[Ints, ...], Floats]]:
    """Up to eight cells round each position, with their trilinear shares."""
    sides = []
    for along, count in zip(position, shape, strict=True):
        inside = np.clip(along, 0, count - 1)
        low = np.floor(inside + _AT_CENTRE).astype(int)
        share = np.where(inside - low > _AT_CENTRE, inside - low, 0.0)
        side = [(low, 1 - share)]
        if share.any():
            side.append((low + (share > 0), share))
        sides.append(side)
    for (i, across), (j, along), (bench, down) in product(*sides):
        yield (i, j, bench), across * along * down

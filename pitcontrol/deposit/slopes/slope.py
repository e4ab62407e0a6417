"""The steepest allowed wall, κ, as a function of place, depth and azimuth."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.slope import AzimuthTable

KEY = "slope.angle"
PROBES = tuple(30.0 * step for step in range(12))  # azimuths
_FINE_PROBE = 0.5  # degrees
_MOST_COMPARED = 2000  # rosettes; more come from a column that varies smoothly, which any azimuth shows
_AT_CENTRE = 1e-8  # of a block: rounding must not blend a neighbour's angle into a block's own


@dataclass(frozen=True, eq=False)
class Slope:
    """`tangent(x, y, depth, azimuth)` broadcasts; the azimuth runs from the deep node to the shallow."""

    tangent: Callable[[Floats, Floats, Floats, Floats], Floats]
    varies_in_plan: bool
    varies_with_depth: bool
    varies_with_azimuth: bool
    breaks: Floats | None = None  # depths between which κ is a cubic, where they are known
    probes: tuple[float, ...] = PROBES  # azimuths at which to compare two places' rosettes

    @classmethod
    def of(cls, angle: Quantity | AzimuthTable, deposit: Deposit) -> "Slope":
        turn = deposit.rotation.azimuth  # the user's azimuths are the world's, and ours the grid's
        if not isinstance(angle, Quantity):
            return _by_azimuth(angle, turn)
        if isinstance(deposit, BlockDeposit) and angle.names - {"x", "y", "z", "depth", "azimuth"}:
            model = deposit.model
            is_rosette = "azimuth" in angle.names and "azimuth" not in model.columns
            return _by_block_and_azimuth(angle, model) if is_rosette else _by_block(angle, model)

        def tangent(x: Floats, y: Floats, depth: Floats, azimuth: Floats) -> Floats:
            return _checked_tangent(angle, {**deposit.place(x, y, depth), "azimuth": _in_the_world(azimuth, turn)})

        return cls(
            tangent, bool(angle.names & {"x", "y"}), bool(angle.names & {"depth", "z"}), "azimuth" in angle.names
        )


def _in_the_world(azimuth: Floats, turn: float) -> Floats:
    return (azimuth + turn) % 360 if turn else azimuth


def _checked_tangent(angle: Quantity, variables: Mapping[str, Any]) -> Floats:
    degrees = angle.evaluate(KEY, variables)
    bad = (degrees <= 0) | (degrees >= 90)
    if bad.any():
        place = angle.first_place(bad, variables)
        raise InputError(f"{KEY}: must lie between 0 and 90 degrees, but is {degrees[bad][0]:.4g}{place}")
    return np.asarray(np.tan(np.radians(degrees)))


def _by_azimuth(table: AzimuthTable, turn: float) -> Slope:
    azimuths, angles = np.array(table).T

    def tangent(x: Floats, y: Floats, depth: Floats, azimuth: Floats) -> Floats:
        azimuth = np.broadcast_arrays(x, y, depth, azimuth)[-1]
        return np.asarray(np.tan(np.radians(np.interp(azimuth + turn, azimuths, angles, period=360))))

    return Slope(tangent, varies_in_plan=False, varies_with_depth=False, varies_with_azimuth=True)


def _by_block(angle: Quantity, model: BlockModel) -> Slope:
    """An angle for each block, blended between centres: linearly in plan and smoothly in depth."""
    tangents = _checked_tangent(angle, model.variables)[_nearest_blocks(model)]

    def tangent(x: Floats, y: Floats, depth: Floats, azimuth: Floats) -> Floats:
        position = np.broadcast_arrays(*_position(model, x, y, depth), azimuth)[:3]
        return np.asarray(ndimage.map_coordinates(tangents, position, order=1, mode="nearest"))

    return Slope(tangent, True, True, False, breaks=_centre_depths(model))


def _by_block_and_azimuth(angle: Quantity, model: BlockModel) -> Slope:
    """A rosette for each block, read at the very azimuth and then blended as above."""
    rosettes, rosette_of_block = _Rosettes.of(angle, model)
    rosette_at = rosette_of_block[_nearest_blocks(model)]

    def tangent(x: Floats, y: Floats, depth: Floats, azimuth: Floats) -> Floats:
        shape = np.broadcast_shapes(*map(np.shape, (x, y, depth, azimuth)))
        tangent_of = rosettes.towards(np.asarray(azimuth), int(np.prod(shape)))
        total = np.zeros(shape)
        for cell, share in _cells_around(_position(model, x, y, depth), model.shape):
            total += share * tangent_of(rosette_at[cell])
        return total

    return Slope(tangent, True, True, True, _centre_depths(model), rosettes.telling_azimuths())


@dataclass(frozen=True, eq=False)
class _Rosettes:
    """The angle by azimuth, for each distinct set of the values that its formula reads."""

    angle: Quantity
    variables: Mapping[str, NDArray[Any]]  # [rosette]
    count: int
    turn: float

    @classmethod
    def of(cls, angle: Quantity, model: BlockModel) -> tuple["_Rosettes", Ints]:
        """With each block's rosette."""
        # One block's values show up an unknown name, among all those that could have been meant.
        first = {name: np.ravel(values)[:1] for name, values in model.variables.items()}
        _checked_tangent(angle, first | {"azimuth": np.zeros(1)})
        blocks = len(model.rows)
        read = {name: np.broadcast_to(model.variables[name], blocks) for name in sorted(angle.names - {"azimuth"})}
        codes = [np.unique(values, return_inverse=True)[1] for values in read.values()]
        _, examples, rosette = np.unique(codes, axis=1, return_index=True, return_inverse=True)
        variables = {name: values[examples] for name, values in read.items()}
        return cls(angle, variables, len(examples), model.rotation.azimuth), rosette.ravel()

    def tangents(self, rosette: Ints, azimuth: Floats) -> Floats:
        variables = {name: values[rosette] for name, values in self.variables.items()}
        return _checked_tangent(self.angle, variables | {"azimuth": _in_the_world(azimuth, self.turn)})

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
            finer = np.unique(group + 1j * tangents, return_inverse=True)[1]
            if finer.max() > group.max() and azimuth not in telling:
                telling.append(float(azimuth))
            group = finer
        return tuple(telling)


def _nearest_blocks(model: BlockModel) -> Ints:
    """[x, y, bench]: each cell's block, or else the nearest one."""
    block = model.by_column(np.arange(len(model.rows)), absent=-1).reshape(model.shape).astype(int)
    nearest = ndimage.distance_transform_edt(block < 0, model.size, return_distances=False, return_indices=True)
    return np.asarray(block[tuple(nearest)])


def _position(model: BlockModel, x: Floats, y: Floats, depth: Floats) -> tuple[Floats, Floats, Floats]:
    """In cells from the first centre, and smoothed in depth."""
    bench, share = np.divmod(depth / model.size[2] - 0.5, 1)
    return (x - model.origin[0]) / model.size[0], (y - model.origin[1]) / model.size[1], bench + smoothstep(share)


def _cells_around(position: Sequence[Floats], shape: Sequence[int]) -> Iterator[tuple[tuple[Ints, ...], Floats]]:
    """Up to eight cells round each position, with their trilinear shares."""
    sides = []
    for along, count in zip(position, shape, strict=True):
        inside = np.clip(along, 0, count - 1)
        low = np.floor(inside + _AT_CENTRE).astype(int)
        share = np.where(inside - low > _AT_CENTRE, inside - low, 0.0)
        sides.append([(low, 1 - share), (low + (share > 0), share)] if share.any() else [(low, 1 - share)])
    for (i, across), (j, along), (bench, down) in product(*sides):
        yield (i, j, bench), across * along * down


def _centre_depths(model: BlockModel) -> Floats:
    return np.asarray((np.arange(-1, model.shape[2] + 1) + 0.5) * model.size[2])


def smoothstep(share: Floats) -> Floats:
    """From 0 to 1, level at both ends; its steepest gradient is 1.5."""
    share = np.clip(share, 0, 1)
    return np.asarray(share**2 * (3 - 2 * share))

"""The steepest allowed wall, κ, as a function of place, depth and azimuth."""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.slopes.angles import PROBES, Tangent, checked_tangent, in_the_world
from pitcontrol.deposit.slopes.by_block import Rosettes, blended_angles, blended_rosettes, centre_depths
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.slope import AzimuthTable

_PLACE = {"x", "y", "z", "depth", "azimuth"}  # any other name in a formula is a column of the blocks


@dataclass(frozen=True, eq=False)
class Slope:
    tangent: Tangent
    varies_in_plan: bool
    varies_with_depth: bool
    varies_with_azimuth: bool
    breaks: Floats | None = None  # depths between which κ is a cubic, where they are known
    probes: tuple[float, ...] = PROBES  # azimuths at which to compare two places' rosettes

    @classmethod
    def of(cls, angle: Quantity | AzimuthTable, deposit: Deposit) -> "Slope":
        if not isinstance(angle, Quantity):
            return _by_azimuth(angle, deposit.rotation.azimuth)
        if isinstance(deposit, BlockDeposit) and angle.names - _PLACE:
            return _by_block(angle, deposit.model)
        return _by_formula(angle, deposit)

    def steeper_by(self, degrees: float) -> "Slope":
        def tangent(x: Floats, y: Floats, depth: Floats, azimuth: Floats) -> Floats:
            return np.asarray(np.tan(np.arctan(self.tangent(x, y, depth, azimuth)) + np.radians(degrees)))

        return replace(self, tangent=tangent)


def _by_azimuth(table: AzimuthTable, turn: float) -> Slope:
    """The angle is linear in azimuth between the table's rows."""
    azimuths, angles = np.array(table).T

    def tangent(x: Floats, y: Floats, depth: Floats, azimuth: Floats) -> Floats:
        azimuth = np.broadcast_arrays(x, y, depth, azimuth)[-1]
        degrees = np.interp(azimuth + turn, azimuths, angles, period=360)
        return np.asarray(np.tan(np.radians(degrees)))

    return Slope(tangent, varies_in_plan=False, varies_with_depth=False, varies_with_azimuth=True)


def _by_formula(angle: Quantity, deposit: Deposit) -> Slope:
    def tangent(x: Floats, y: Floats, depth: Floats, azimuth: Floats) -> Floats:
        variables = {**deposit.place(x, y, depth), "azimuth": in_the_world(azimuth, deposit.rotation.azimuth)}
        return checked_tangent(angle, variables)

    return Slope(
        tangent,
        varies_in_plan=bool(angle.names & {"x", "y"}),
        varies_with_depth=bool(angle.names & {"depth", "z"}),
        varies_with_azimuth="azimuth" in angle.names,
    )


def _by_block(angle: Quantity, model: BlockModel) -> Slope:
    is_rosette = "azimuth" in angle.names and "azimuth" not in model.columns
    rosettes = Rosettes.of(angle, model) if is_rosette else None
    return Slope(
        blended_angles(angle, model) if rosettes is None else blended_rosettes(rosettes, model),
        varies_in_plan=True,
        varies_with_depth=True,
        varies_with_azimuth=is_rosette,
        breaks=centre_depths(model),
        probes=PROBES if rosettes is None else rosettes.telling_azimuths(),
    )

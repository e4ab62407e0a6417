"""Densities from blocks.

Down a column, density is linear between block centres and constant in the half blocks at its top and bottom, so the
column keeps its exact total. It is then linear in each half bench, which is a cell of the `Piecewise`.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.mesh import Mesh

ROUNDING = 1e-9  # of a bench: depths that differ by less are the same


class HalfBenches(NamedTuple):
    """Densities [field, column or node, half bench] at the two ends of each half bench."""

    top: Floats
    bottom: Floats


def half_bench_densities(model: BlockModel, amounts: Floats, columns: Mesh) -> HalfBenches:
    """From the blocks' amounts [field, block]."""
    height = model.size[2]
    at_centre = model.by_column(amounts / np.prod(model.size) / model.rock)
    centre_depth = (np.arange(model.shape[2]) + 0.5) * height
    # A block that the ground cuts has one density, so that its total is kept too.
    is_under_the_ground = centre_depth - (0.5 - ROUNDING) * height > columns.ground[:, None]
    is_whole = is_under_the_ground & (centre_depth < columns.floor[:, None])
    is_blended = is_whole[:, :-1] & is_whole[:, 1:]

    between = (at_centre[..., :-1] + at_centre[..., 1:]) / 2
    at_top = at_centre.copy()
    at_top[..., 1:] = np.where(is_blended, between, at_centre[..., 1:])
    at_base = at_centre.copy()
    at_base[..., :-1] = np.where(is_blended, between, at_centre[..., :-1])
    return HalfBenches(_interleaved(at_top, at_centre), _interleaved(at_centre, at_base))


def _interleaved(upper_halves: Floats, lower_halves: Floats) -> Floats:
    return np.stack([upper_halves, lower_halves], axis=-1).reshape(*upper_halves.shape[:2], -1)


def from_ground_to_floor(densities: HalfBenches, mesh: Mesh, bench_height: float) -> Piecewise:
    """Each node's half benches, with the first and the last cut to fit."""
    half = bench_height / 2
    levels = half * np.arange(densities.top.shape[-1] + 1)
    # Rounding must not leave a sliver of a cell under the ground or over the floor.
    sliver = ROUNDING * half
    is_inside = (levels[1:] > mesh.ground[:, None] + sliver) & (levels[:-1] < mesh.floor[:, None] - sliver)
    is_inside[~is_inside.any(axis=1), 0] = True
    node, level = np.nonzero(is_inside)

    is_first = np.diff(node, prepend=-1) > 0
    is_last = np.diff(node, append=mesh.grid.size) > 0
    start = np.where(is_first, mesh.ground[node], levels[level])
    end = np.where(is_last, mesh.floor[node], levels[level + 1])
    gradient = (densities.bottom - densities.top)[:, node, level] / half
    at_start = densities.top[:, node, level] + gradient * (start - levels[level])
    coefficients = np.stack([at_start, gradient], axis=-1) * mesh.present[node, None]
    return Piecewise(node, start, end, np.ascontiguousarray(coefficients))

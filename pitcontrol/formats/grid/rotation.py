"""The azimuth of a grid, fitted to its blocks.

Neighbouring columns give the azimuth roughly, but for a multiple of 90°. Blocks stand in straight lines, so if the
grid's axes (u, v) are out by a small angle δ, then du = δ·dv along a line of one u, and dv = −δ·du along a line of
one v. Least squares over all the lines gives δ. The fit starts on a few columns and doubles its radius until it holds
the whole model, so that the lines never drift into one another.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.mesh import Rotation
from pitcontrol.formats.grid.spacing import Cloud, sample_of

_FEWEST_COLUMNS = 4  # fewer fit some rotated grid by chance
_NEAR_COLUMNS = 2000  # that give the rough azimuth
_FIRST_RADIUS = 2.5  # blocks
_LINE_GAP = 0.3  # of a block: a wider gap parts two lines
_STRAY_SHARE = 0.005  # the farthest columns are left out, because one stray would lever the whole fit
_OUTLIER = 5.0  # median misses
_EXACT = 1e-6  # of the gap between lines: a smaller miss is no outlier, even where the median is 0
_TRIMMINGS = 3  # fits, each without the outliers of the one before
_STANDARD_ERRORS = 12.0  # within which a rounder azimuth is preferred; many, because a grid's roundings repeat
_PEAK_WIDTH = 8.0  # degrees
_LEAST_TILT = 0.2  # degrees


def fitted_azimuths(points: Floats, sizes: Floats | None) -> Iterator[float]:
    """From −45° to 45°, the likeliest first."""
    like, step = _like_blocks(points, sizes)
    columns = _columns_outwards(like)
    near = _distinct(columns[:_NEAR_COLUMNS], Cloud(like).noise)
    if len(near) < _FEWEST_COLUMNS:
        return
    distance, other = scipy.spatial.cKDTree(near).query(near, 2)
    east, north = (near[other[:, 1]] - near).T
    step = min(step, float(np.median(distance[:, 1])))
    for rough in _rough_azimuths(np.degrees(np.arctan2(east, north))):
        azimuth, slack = _refined(columns, rough, step)
        yield _roundest((azimuth + 45) % 90 - 45, slack)


def tilt_of(points: Floats, sizes: Floats | None) -> float | None:
    """Degrees between the vertical and the nearest of the grid's axes, if the blocks show that they differ."""
    patch = Cloud(_like_blocks(points, sizes)[0]).patch
    if len(patch) < 3 * _FEWEST_COLUMNS:
        return None
    distance, other = scipy.spatial.cKDTree(patch).query(patch, 2)
    steps = (patch[other[:, 1]] - patch) / distance[:, 1:]
    tilts = _tilts_of_steps(steps)
    # The nearest neighbours may lie along the axis of the tilt, which stays level, so try the steepest ones too.
    distance, other = scipy.spatial.cKDTree(patch).query(patch, min(len(patch), 19))
    steps = (patch[other[:, 1:]] - patch[:, None]) / distance[:, 1:, None]
    are_level = (np.abs(steps[..., 2]) < np.radians(_LEAST_TILT)).sum(axis=1)
    steepest = steps[np.arange(len(patch)), np.abs(steps[..., 2]).argmax(axis=1)]
    for found in (tilts, _tilts_of_steps(steepest)):
        usual = float(np.median(found))
        if usual > _LEAST_TILT and np.median(np.abs(found - usual)) < usual / 10 and np.median(are_level) <= 6:
            return usual
    return None


def _tilts_of_steps(steps: Floats) -> Floats:
    """How far each unit step [step, axis] is from level or from plumb."""
    dip = np.degrees(np.arcsin(np.minimum(np.abs(steps[:, 2]), 1)))
    return np.asarray(np.minimum(dip, 90 - dip))


def _like_blocks(points: Floats, sizes: Floats | None) -> tuple[Floats, float]:
    """The blocks of the one size in plan that covers most, which stand on one grid; and their shorter side."""
    if sizes is None:
        return points, np.inf
    kinds, counts = np.unique(sample_of(sizes[:2]).round(2), axis=1, return_counts=True)
    kind = kinds[:, np.argmax(counts * kinds.prod(axis=0))]
    is_like = (sizes[:2].round(2) == kind[:, None]).all(axis=0)
    return points[:, is_like], float(sizes[:2, is_like].min())


def _columns_outwards(points: Floats) -> Floats:
    """[column, x or y], from a column near the middle, and in order of distance from it."""
    plan = pd.unique(points[0] + 1j * points[1])
    middle = np.median(plan.real) + 1j * np.median(plan.imag)
    plan = plan - plan[np.abs(plan - middle).argmin()]
    plan = plan[np.argsort(np.abs(plan), kind="stable")]
    plan = plan[: len(plan) - int(_STRAY_SHARE * len(plan))]
    return np.column_stack([plan.real, plan.imag])


def _distinct(plan: Floats, noise: float) -> Floats:
    """One point of each column, where noise has parted the blocks of a column."""
    pairs = scipy.spatial.cKDTree(plan).query_pairs(noise, output_type="ndarray")
    return np.delete(plan, pairs[:, 1], axis=0)


def _rough_azimuths(headings: Floats) -> Iterator[float]:
    """The mean of the headings to the nearest neighbours, and then their two commonest values."""
    turns = np.exp(4j * np.radians(headings))  # the four axes' directions become one
    yield float(np.degrees(np.angle(turns.mean())) / 4)
    for _ in range(2):
        if not len(turns):
            return
        are_near = np.abs(np.angle(turns[:200, None] / turns)) < 4 * np.radians(_PEAK_WIDTH)
        peak = are_near[are_near.sum(axis=1).argmax()]
        yield float(np.degrees(np.angle(turns[peak].mean())) / 4)
        turns = turns[~peak]


def _refined(columns: Floats, azimuth: float, step: float) -> tuple[float, float]:
    """The azimuth that the whole model gives, and by how much it may be out."""
    distance = np.hypot(*columns.T)
    radius = _FIRST_RADIUS * step
    while True:
        inside = columns[: np.searchsorted(distance, radius)]
        turn, slack = _correction(sample_of(inside.T), azimuth, _LINE_GAP * step)
        # A few coarsely rounded columns know less than all the neighbours did.
        azimuth += turn if abs(turn) > slack or radius > distance[-1] else 0.0
        if radius > 2 * distance[-1]:
            return azimuth, slack
        radius *= 2


def _correction(plan: Floats, azimuth: float, gap: float) -> tuple[float, float]:
    """δ, and its uncertainty, in degrees."""
    u, v = Rotation(azimuth).to_grid(*plan)
    u_line = _lines(u, gap)
    v_line = _lines(v, gap)
    line = np.r_[u_line, v_line + len(u)]
    across = np.r_[u, -v]
    along = np.r_[v, u]
    kept = np.ones(len(line), bool)
    turn = slack = 0.0
    for _ in range(_TRIMMINGS):
        drift = _from_line_means(across, line, kept)
        lever = _from_line_means(along, line, kept)
        counts = kept & (np.abs(lever) > gap)
        if not counts.any():
            break
        turn = float(drift[counts] @ lever[counts] / (lever[counts] @ lever[counts]))
        misses = np.abs(drift - turn * lever)
        error = np.linalg.norm(misses[counts]) / np.linalg.norm(lever[counts])
        slack = float(error * min(1, _STANDARD_ERRORS / np.sqrt(counts.sum())))
        kept = misses <= _OUTLIER * np.median(misses[counts]) + _EXACT * gap
    return float(np.degrees(np.arctan(turn))), float(np.degrees(slack))


def _lines(across: Floats, gap: float) -> Ints:
    """A number for each point, which the points of one line share."""
    order = np.argsort(across)
    line = np.empty(len(across), int)
    line[order] = np.cumsum(np.diff(across[order], prepend=across[order[0]]) > gap)
    return line


def _from_line_means(values: Floats, line: Ints, kept: Mask) -> Floats:
    totals = np.bincount(line, values * kept)
    counts = np.bincount(line, kept)
    return np.asarray(values - (totals / np.maximum(counts, 1))[line])


def _roundest(azimuth: float, slack: float) -> float:
    """With the fewest decimals that the blocks allow."""
    rounded = (round(azimuth, decimals) for decimals in range(8))
    return next((each for each in rounded if abs(each - azimuth) <= slack), round(azimuth, 8)) + 0.0

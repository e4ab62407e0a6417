"""The regular grid that a cloud of block centres lies on, in spite of rounding noise and strays."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pitcontrol.core.arrays import Floats, Ints

OFF_GRID = 0.1  # of a block
NOISE = 0.2  # of the distance between neighbours
DENOMINATORS = (1, 2, 4, 5, 10, 3, 8, 20, 100, 1000, 10_000)  # of a size or an origin, the simplest first
_PATCH = 1000  # points
_AT_ONCE = 16  # points, whose distances to a patch stay in the cache
_ENOUGH = 30  # points, for their median to mean something
_NOISE_OF_FEW = 0.005  # of the least distance; small, because so few points may all lie many blocks apart
_FLOAT_ERROR = 1e-13  # relative, after a few operations
_SAMPLE = 20_000  # rows
_RARE = 0.05  # of the usual number of blocks at one coordinate


def sample_of(values: NDArray[Any]) -> NDArray[Any]:
    """Of values [..., row], all, or those of the same few rows each time."""
    count = values.shape[-1]
    return values if count <= _SAMPLE else values[..., _sampled_rows(count)]


@lru_cache(maxsize=1)
def _sampled_rows(count: int) -> Ints:
    """At random, because every nth row of a grid may be on the same level."""
    return np.sort(np.random.default_rng(0).integers(count, size=_SAMPLE))


def _nearest_distances(points: Floats, count: int) -> Floats:
    """[point, nth], from each point itself outwards. For a patch, all pairs take less time than importing a tree."""
    axes = np.ascontiguousarray(points.T, float)
    nearest = np.empty((len(points), count))
    for start in range(0, len(points), _AT_ONCE):
        rows = slice(start, start + _AT_ONCE)
        squares = np.sum([np.square(values[rows, None] - values) for values in axes], axis=0)
        nearest[rows] = np.partition(squares, count - 1)[:, :count]
    return np.asarray(np.sqrt(np.sort(nearest)))


@dataclass(frozen=True, eq=False)
class Cloud:
    points: Floats  # [axis, row]

    @cached_property
    def patch(self) -> Floats:
        """Distinct points near the middle, as [point, axis]."""
        count = self.points.shape[1]
        middle = np.median(self.points[:, :: count // _PATCH + 1], axis=1)[:, None]
        stride = count // _SAMPLE + 1
        few = np.abs(self.points[:, ::stride] - middle).sum(axis=0)
        nth = min(_PATCH // stride, len(few) - 1)
        radius = np.partition(few, nth)[nth]
        # Narrowing by one axis at a time reads the whole table only once.
        reach = radius * 1.001
        x = self.points[0]
        rows = np.flatnonzero((x >= middle[0] - reach) & (x <= middle[0] + reach))
        rows = rows[np.abs(self.points[1, rows] - middle[1]) <= reach]
        near = self.points[:, rows] - middle
        near = near[:, np.abs(near).sum(axis=0) <= radius][:, : 4 * _PATCH]
        return np.asarray(np.unique(near.T, axis=0))

    @cached_property
    def noise(self) -> float:
        """Coordinates closer than this are the same."""
        patch = self.patch
        nearest = _nearest_distances(patch, 2)[:, 1] if len(patch) > 1 else np.zeros(1)
        return float(NOISE * np.median(nearest) if len(patch) >= _ENOUGH else _NOISE_OF_FEW * nearest.min())

    @cached_property
    def column_distance(self) -> float:
        """The usual distance from a column to the nearest other one, or 0 where there is none."""
        plan = np.unique(self.patch[:, :2], axis=0)
        if len(plan) < 2:
            return 0.0
        distance = _nearest_distances(plan, min(len(plan), 32))
        nearest = np.where(distance > 2 * self.noise, distance, np.inf).min(axis=1)
        return float(np.median(nearest[np.isfinite(nearest)])) if np.isfinite(nearest).any() else 0.0

    @cached_property
    def axes(self) -> list["Axis"]:
        return [Axis.of(values, self.noise) for values in sample_of(self.points)]


@dataclass(frozen=True, eq=False)
class Axis:
    levels: Floats  # the coordinates that many blocks share
    anchor: float  # the one that most do
    sample: Floats

    @classmethod
    def of(cls, values: Floats, noise: float) -> "Axis":
        ordered = np.sort(values)
        starts = np.r_[0, np.flatnonzero(np.diff(ordered) > noise) + 1]
        counts = np.diff(starts, append=len(values))
        levels = ordered[starts + counts // 2]
        by_size = np.sort(counts)
        usual = by_size[np.searchsorted(by_size.cumsum(), len(values) / 2)]
        return cls(
            levels[counts >= _RARE * usual], float(levels[counts.argmax()]), ordered[:: len(values) // _PATCH + 1]
        )

    @cached_property
    def spacing(self) -> float:
        """NaN where there is only one level."""
        gaps = np.diff(self.levels)
        if not len(gaps):
            return np.nan
        usual = np.sort(gaps)[(len(gaps) - 1) // 2]
        if abs((ratio := usual / gaps.min()) - round(ratio)) < 0.02 and ratio < 4.5:
            usual = gaps.min()
        steps = np.round(gaps / usual)
        fits = (np.abs(gaps / usual - steps) <= 0.2) & (steps >= 1) & (steps <= 4)
        spacing = float(gaps[fits].sum() / steps[fits].sum())
        # Whether a neighbour is in a cone can hang on the last digit, so noise must not stay in the size.
        return simplest(spacing, 3 * np.abs(self._misses(spacing)).max() / steps[fits].sum())

    def _misses(self, size: float) -> Floats:
        position = (np.append(self.sample, self.anchor) - self.anchor) / size
        misses = position - np.round(position)
        return np.asarray(misses[(np.abs(misses) <= OFF_GRID) & (np.abs(position) < 1e6)] * size)

    def reference(self, size: float) -> float:
        """A centre of the grid of this size."""
        misses = self._misses(size)
        return simplest(self.anchor + float(np.median(misses)), float(np.abs(misses).max()))


def simplest(value: float, slack: float) -> float:
    """The simplest fraction within `slack` of the value."""
    for denominator in DENOMINATORS:
        simple = float(Fraction(round(value * denominator), denominator))
        if abs(simple - value) <= slack + _FLOAT_ERROR * abs(value) and (simple or abs(value) <= slack / 2):
            return simple
    return value

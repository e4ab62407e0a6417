"""Simple kriging of a standardised field on a grid, with exponential correlation and a nugget.

    correlation(h) = sill·exp(−|decay∘h|),    for h ≠ 0 in blocks

With C among the samples y, and c from them to a target, the target's mean is cᵀC⁻¹y and its variance 1 − cᵀC⁻¹c.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from pitcontrol.core.arrays import Floats, Ints, Mask

_NEAR_LAG = 1  # in blocks. Two lags give the decay, and what is left at no distance
_FAR_LAG = 3
_LEAST_CORRELATION = 1e-3  # keeps the logarithms finite
_TELLING_CORRELATION = 0.05  # at the far lag; less is mostly the ensemble's noise
_LEAST_SILL = 0.01
_GREATEST_SILL = 0.99  # some nugget keeps C well conditioned
_SLOWEST_DECAY = 0.999  # the share of the correlation that is left after one block
_REACH = 3.0  # correlation lengths, past which a sample says nothing
_MOST_SAMPLES = 600  # the work grows as their square, for each target
_SCATTER = 2654435761  # Knuth's multiplicative hash, modulo 2³²
_DISTANCE_DECIMALS = 9  # distances that agree this far are tied


@dataclass(frozen=True, eq=False)
class Correlation:
    sill: float
    decay: Floats  # [axis], for each block along it

    @classmethod
    def fitted(cls, field: Floats, cell: Ints, counts: Mask) -> "Correlation":
        """To an ensemble [member, row] at the cells [axis, row], from the rows that count."""
        near, far = (_at_lag(field, cell, counts, lag) for lag in (_NEAR_LAG, _FAR_LAG))
        at_zero = near * (near / far) ** (_NEAR_LAG / (_FAR_LAG - _NEAR_LAG))
        at_zero = at_zero[far > _TELLING_CORRELATION]
        sill = float(np.clip(at_zero.mean(), _LEAST_SILL, _GREATEST_SILL)) if len(at_zero) else _GREATEST_SILL
        decay = -np.log(np.minimum(near / sill, _SLOWEST_DECAY))
        return cls(sill, np.nan_to_num(decay, nan=_REACH))

    def points(self, cell: Ints) -> Floats:
        """[row, axis], in correlation lengths."""
        return np.asarray(cell.T * self.decay)


def _at_lag(field: Floats, cell: Ints, counts: Mask, lag: int) -> Floats:
    """The correlation along each axis; NaN where no two rows are so far apart."""
    row_at = np.full(cell.max(axis=1) + 1 + lag, -1)
    row_at[tuple(cell[:, counts])] = np.flatnonzero(counts)
    correlation = np.full(3, np.nan)
    for axis, along in enumerate(np.eye(3, dtype=int)):
        other = row_at[tuple(cell + lag * along[:, None])]
        rows = np.flatnonzero(counts & (other >= 0))
        if len(rows):
            correlation[axis] = np.mean(field[:, rows] * field[:, other[rows]])
    return np.asarray(np.clip(correlation, _LEAST_CORRELATION, 1))


def nearest_samples(samples: Floats, targets: Floats, numbers: Ints) -> Ints:
    """Those nearest to the targets screen the rest. Ties go by a hash of the numbers, in no spatial order."""
    distance = scipy.spatial.cKDTree(targets).query(samples)[0]
    return np.lexsort((numbers * _SCATTER % 2**32, distance.round(_DISTANCE_DECIMALS)))[:_MOST_SAMPLES]


class Kriging:
    """With C = L·Lᵀ, the mean is (L⁻¹y)·(L⁻¹c)."""

    def __init__(self, sill: float, samples: Floats, values: Floats) -> None:
        self._sill = sill
        self._samples = samples
        nugget = (1 - sill) * np.eye(len(samples))
        self._root = scipy.linalg.cholesky(self._correlation_with(samples) + nugget, lower=True)
        self._whitened = scipy.linalg.solve_triangular(self._root, values, lower=True)

    def _correlation_with(self, points: Floats) -> Floats:
        return np.asarray(self._sill * np.exp(-scipy.spatial.distance.cdist(self._samples, points)))

    def reaches(self, points: Floats) -> Mask:
        return np.asarray(scipy.spatial.cKDTree(self._samples).query(points, distance_upper_bound=_REACH)[0] < np.inf)

    def mean_and_deviation(self, points: Floats) -> tuple[Floats, Floats]:
        weights = scipy.linalg.solve_triangular(self._root, self._correlation_with(points), lower=True)
        return self._whitened @ weights, np.sqrt(np.maximum(1 - (weights**2).sum(axis=0), 0))

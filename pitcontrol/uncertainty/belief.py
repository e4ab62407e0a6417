"""What the dug blocks say about the rest.

The belief is an ensemble of scenarios. Its standardised residuals are taken as one field with
exponential correlation and a nugget, fitted to the ensemble. Simple kriging then moves each member
to the conditional mean, and shrinks it to the conditional spread.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.uncertainty.scenarios import Scenarios

_MOST_SAMPLES, _BATCH = 600, 4096
_LAGS, _MOST_CORRELATED = (1, 3), 0.99
_REACH = 3.0  # correlation lengths, past which a sample says nothing


@dataclass(frozen=True, eq=False)
class Seen:
    """All that a plan may know of the true scenario."""

    rows: Ints  # the dug member rows
    grades: Floats | None  # in those
    price: float | None  # of the period that has just ended
    period: int


@dataclass(frozen=True, eq=False)
class Belief:
    prior: Scenarios

    def given(self, seen: Seen) -> Scenarios:
        grades, prices = self.prior.grades, self.prior.prices
        if grades is not None and seen.grades is not None:
            grades = self._conditioned(grades, seen.rows, seen.grades)
        if prices is not None and seen.price is not None:
            prices = prices * (seen.price / prices[:, seen.period, None])
        return Scenarios(self.prior.valuation, grades, prices)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats, Mask]:
        assert self.prior.grades is not None
        mean, spread = self.prior.grades.mean(axis=0), self.prior.grades.std(axis=0)
        varies = spread > 1e-9 * np.abs(mean)
        return mean, np.where(varies, spread, 1), varies

    @cached_property
    def correlation(self) -> tuple[float, Floats]:
        """Its share at no distance, and its decay for each block along each axis."""
        assert self.prior.grades is not None
        valuation, (mean, spread, varies) = self.prior.valuation, self._moments
        cell, residual = valuation.model.cell[:, valuation.owner], (self.prior.grades - mean) / spread
        row_at = np.full(np.add(valuation.model.shape, _LAGS[-1]), -1)
        row_at[tuple(cell[:, varies])] = np.flatnonzero(varies)
        found = np.full((3, 2), np.nan)
        for axis, nth in np.ndindex(found.shape):
            other = row_at[tuple(cell + _LAGS[nth] * (np.arange(3) == axis)[:, None])]
            if len(rows := np.flatnonzero(varies & (other >= 0))):
                found[axis, nth] = np.mean(residual[:, rows] * residual[:, other[rows]])
        near, far = np.clip(found, 1e-3, 1).T
        at_zero = (near * (near / far) ** (_LAGS[0] / (_LAGS[1] - _LAGS[0])))[far > 0.05]
        share = float(np.clip(at_zero.mean(), 0.01, _MOST_CORRELATED)) if len(at_zero) else _MOST_CORRELATED
        return share, np.nan_to_num(-np.log(np.minimum(near / share, 0.999)), nan=_REACH)

    def _conditioned(self, grades: Floats, rows: Ints, true: Floats) -> Floats:
        (mean, spread, varies), (share, decay), valuation = self._moments, self.correlation, self.prior.valuation
        points, is_open = valuation.model.cell[:, valuation.owner].T * decay, varies.copy()
        is_open[rows] = False
        targets, told = np.flatnonzero(is_open), np.flatnonzero(varies[rows])
        found = grades.copy()
        found[:, rows] = true
        if not len(targets) or not len(told):
            return found
        # The samples nearest to what is left screen those behind them. Ties go in no spatial order.
        distance = cKDTree(points[targets]).query(points[rows[told]])[0]
        told = told[np.lexsort((told * 2654435761 % 2**32, distance.round(9)))[:_MOST_SAMPLES]]
        samples = points[rows[told]]
        root = cholesky(share * np.exp(-cdist(samples, samples)) + (1 - share) * np.eye(len(told)), lower=True)
        surprise = solve_triangular(root, (true[told] - mean[rows[told]]) / spread[rows[told]], lower=True)
        targets = targets[cKDTree(samples).query(points[targets], distance_upper_bound=_REACH)[0] < np.inf]
        for batch in np.array_split(targets, len(targets) // _BATCH + 1):
            weights = solve_triangular(root, share * np.exp(-cdist(samples, points[batch])), lower=True)
            left = np.sqrt(np.maximum(1 - (weights**2).sum(axis=0), 0))
            found[:, batch] = (
                mean[batch] + spread[batch] * (surprise @ weights) + left * (grades[:, batch] - mean[batch])
            )
        return np.asarray(np.maximum(found, 0) if grades.min() >= 0 else found)

"""What the dug blocks say about the rest.

The belief is an ensemble of scenarios, with a mean m and a spread s at each row. Its standardised residuals
(grade − m)/s are taken as one field, whose correlation is fitted to the ensemble. Kriging from the dug rows gives that
field a mean μ and a deviation σ, and each member becomes

    m + s·μ + σ·(grade − m).

A price path is scaled to pass through the price that was seen.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.uncertainty.kriging import Correlation, Kriging, nearest_samples
from pitcontrol.uncertainty.scenarios import Scenarios

_LEAST_SPREAD = 1e-9  # of the mean; less is the rounding of a grade that all members share
_BATCH = 4096  # targets at a time, which bounds the memory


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
        grades = self.prior.grades
        if grades is not None and seen.grades is not None:
            grades = self._ensemble.given(seen.rows, seen.grades)
        prices = self.prior.prices
        if prices is not None and seen.price is not None:
            prices = prices * (seen.price / prices[:, seen.period, None])
        return Scenarios(self.prior.valuation, grades, prices)

    @cached_property
    def _ensemble(self) -> "_Ensemble":
        assert self.prior.grades is not None
        valuation = self.prior.valuation
        return _Ensemble(self.prior.grades, valuation.model.cell[:, valuation.owner])


class _Ensemble:
    """Grades [member, row], at the cells [axis, row]."""

    def __init__(self, grades: Floats, cell: Ints) -> None:
        self._grades = grades
        self._mean = grades.mean(axis=0)
        spread = grades.std(axis=0)
        self._varies = spread > _LEAST_SPREAD * np.abs(self._mean)
        self._spread = np.where(self._varies, spread, 1)
        self._correlation = Correlation.fitted((grades - self._mean) / self._spread, cell, self._varies)
        self._points = self._correlation.points(cell)

    def given(self, rows: Ints, true: Floats) -> Floats:
        grades = self._grades.copy()
        grades[:, rows] = true
        targets = np.setdiff1d(np.flatnonzero(self._varies), rows)
        if not len(targets) or not self._varies[rows].any():
            return grades
        kriging = self._kriging(rows, true, targets)
        targets = targets[kriging.reaches(self._points[targets])]
        for batch in np.array_split(targets, len(targets) // _BATCH + 1):
            shift, deviation = kriging.mean_and_deviation(self._points[batch])
            mean = self._mean[batch]
            grades[:, batch] = mean + self._spread[batch] * shift + deviation * (self._grades[:, batch] - mean)
        is_never_negative = self._grades.min() >= 0
        return np.maximum(grades, 0) if is_never_negative else grades

    def _kriging(self, rows: Ints, true: Floats, targets: Ints) -> Kriging:
        telling = np.flatnonzero(self._varies[rows])
        chosen = telling[nearest_samples(self._points[rows[telling]], self._points[targets], telling)]
        samples = rows[chosen]
        residuals = (true[chosen] - self._mean[samples]) / self._spread[samples]
        return Kriging(self._correlation.sill, self._points[samples], residuals)

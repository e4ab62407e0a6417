"""Fit a function of depth with cubic cells that break at its kinks and jumps.

A cubic passes through four samples of its cell and is tested on three more. A cell that fails is cut
in the middle and at its kink or jump. The tolerance follows the size of each cell's own values, so a
huge penalty in one place costs no precision in another. Where the function can be enclosed, the error of each
cell is then proven, which also finds any seam that lies between the samples.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_DEPTH_CELLS
from pitcontrol.deposit.densities.fit_error import LOBATTO_POINTS, Encloser, Sampler, prove_error
from pitcontrol.deposit.densities.piecewise import Piecewise, ordinary_size

# Lobatto points keep the fit continuous from cell to cell; the other three test it.
_TEST_POINTS = np.array([0.11, 0.5, 0.86])
_POINTS = np.concatenate([LOBATTO_POINTS, _TEST_POINTS])
_TO_POWERS = np.linalg.inv(np.vander(LOBATTO_POINTS, increasing=True)).T
_PREDICT = _TO_POWERS @ np.vander(_TEST_POINTS, 4, increasing=True).T

_TOLERANCE = 1e-7  # of the cell's largest value, or of the field's ordinary size if that is more
_PROVEN_TOLERANCE = 1e-6  # the same for a proof, whose bounds are not sharp
_SAMPLED_SAFETY = 4  # the error that is assumed without a proof, over the misfit at the test points
_INSET = 1e-11  # of the depth range: ends are sampled just inside, to get one-sided limits
_THINNEST = 100  # insets: no thinner cell is cut
_NEGLIGIBLE = 1e-10  # of ordinary size × depth range: a cell whose whole misfit is less is not cut either
_SMOOTH_WITHIN = 5  # halvings; a misfit that outlasts them is a kink or a jump
_ROUNDS = 40  # each at least halves a cell, so by then it is thinner than an inset
_BESIDE_THE_MIDDLE = 1 / 8  # of a cell: a second cut this near the first would leave a sliver
_STARTING_CELLS = 2**18  # in all rows together, which are sampled in a fraction of a second
_FEWEST_IN_A_ROW = 16
_MOST_IN_A_ROW = 128
_POLE = 1e4  # growth over the first samples, past which a field that still grows is taken to be unbounded


@dataclass(frozen=True, eq=False)
class _Cells:
    row: Ints
    start: Floats
    end: Floats

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, chosen: Mask | Ints) -> "_Cells":
        return _Cells(self.row[chosen], self.start[chosen], self.end[chosen])

    @property
    def width(self) -> Floats:
        return self.end - self.start

    def with_polynomials(self, coefficients: Floats, error: Floats | None = None) -> Piecewise:
        return Piecewise(self.row, self.start, self.end, coefficients, error)

    def cut_at(self, cuts: Floats) -> "_Cells":
        """The parts between depths [cut, cell]."""
        edges = np.vstack([self.start, np.sort(cuts, axis=0), self.end])
        parts = _Cells(np.tile(self.row, len(edges) - 1), edges[:-1].ravel(), edges[1:].ravel())
        return parts[parts.width > 0]


@dataclass(frozen=True, eq=False)
class _Fit:
    coefficients: Floats  # [field, cell, power]
    misfit: Floats  # [field, cell], at the test points
    size: Floats  # [field, cell]: what the tolerance is a share of

    @property
    def is_poor(self) -> Mask:
        return np.asarray((self.misfit > _TOLERANCE * self.size).any(axis=0))


def tabulate(sample: Sampler, breaks: Floats, keys: list[str], enclose: Encloser | None = None) -> Piecewise:
    """Fit each row, starting from its `breaks` [row, level]. `keys` name the fields in messages."""
    rows = np.repeat(np.arange(len(breaks)), breaks.shape[1] - 1)
    cells = _Cells(rows, breaks[:, :-1].ravel(), breaks[:, 1:].ravel())
    cells = cells[(cells.width > 0) | (np.diff(rows, prepend=-1) > 0)]
    fitter = _Fitter(sample, enclose, breaks, keys)
    finished: list[Piecewise] = []
    for rounds_left in range(_ROUNDS, -1, -1):
        fitted, cells = fitter.refine(cells, may_cut=rounds_left > 0)
        finished.append(fitted)
        if not len(cells):
            break
        if len(cells) + sum(len(part.row) for part in finished) > MAX_DEPTH_CELLS:
            raise InputError(f"{' or '.join(keys)}: varies too fast with depth for this many nodes; smooth it")
    return _joined(finished)


def even_breaks(top: Floats, bottom: Floats) -> Floats:
    """Starting cells for `tabulate`: fewer to a row as rows grow many."""
    cells = int(np.clip(_STARTING_CELLS // len(top), _FEWEST_IN_A_ROW, _MOST_IN_A_ROW))
    return np.linspace(top, bottom, cells + 1, axis=1)


def _joined(parts: list[Piecewise]) -> Piecewise:
    row = np.concatenate([part.row for part in parts])
    start = np.concatenate([part.start for part in parts])
    end = np.concatenate([part.end for part in parts])
    coefficients = np.concatenate([part.coefficients for part in parts], axis=1)
    error = np.hstack([part.error for part in parts if part.error is not None])
    order = np.lexsort((start, row))
    return Piecewise(row[order], start[order], end[order], coefficients.take(order, axis=1), error[:, order])


class _Fitter:
    def __init__(self, sample: Sampler, enclose: Encloser | None, breaks: Floats, keys: list[str]) -> None:
        self._sample = sample
        self._enclose = enclose
        self._keys = keys
        self._range = float(max(np.ptp(breaks), np.abs(breaks).max()))
        self._inset = _INSET * self._range
        # The breaks themselves are sampled too, so that log(depth) is refused at depth 0.
        at_breaks = sample(np.arange(len(breaks))[:, None], breaks)
        self._largest = np.abs(at_breaks).max(axis=(1, 2))[:, None]
        self._ordinary = np.array([[ordinary_size(field)] for field in at_breaks])

    def refine(self, cells: _Cells, may_cut: bool) -> tuple[Piecewise, _Cells]:
        """The cells that are done, with their cubics, and the parts of the others."""
        fit = self._fit(cells, self._inset)
        can_cut = may_cut & (cells.width > _THINNEST * self._inset)
        matters = (fit.misfit * cells.width > _NEGLIGIBLE * self._ordinary * self._range).any(axis=0)
        is_poor = fit.is_poor & matters & can_cut

        error, missed = self._errors(cells, fit, np.flatnonzero(~is_poor))
        hides_a_seam = can_cut & ~np.isnan(missed)

        is_done = ~is_poor & ~hides_a_seam
        fitted = cells[is_done].with_polynomials(fit.coefficients[:, is_done], error[:, is_done])
        middle = (cells.start + cells.end) / 2
        cut = np.where(hides_a_seam, missed, middle)
        if is_poor.any():
            cut[is_poor] = self._kinks(cells[is_poor])
        middle = np.where(np.abs(cut - middle) < _BESIDE_THE_MIDDLE * cells.width, cut, middle)
        return fitted, cells[~is_done].cut_at(np.array([cut, middle])[:, ~is_done])

    def _errors(self, cells: _Cells, fit: _Fit, passed: Ints) -> tuple[Floats, Floats]:
        """The error [field, cell], and a depth at which each cubic that passed its tests is wrong, or else NaN."""
        error = _SAMPLED_SAFETY * fit.misfit
        missed = np.full(len(cells), np.nan)
        if self._enclose is not None:
            cubics = cells[passed].with_polynomials(fit.coefficients[:, passed])
            allowed = np.maximum(_PROVEN_TOLERANCE * fit.size, error)[:, passed]
            proven, missed[passed] = prove_error(cubics, allowed, self._inset, self._sample, self._enclose)
            error[:, passed] = np.maximum(error[:, passed], proven)
        return error, missed

    def _fit(self, cells: _Cells, inset: float) -> _Fit:
        width = cells.width
        margin = np.minimum(inset, width / 4)
        depths = (cells.start + margin)[:, None] + (width - 2 * margin)[:, None] * _POINTS
        values = self._sample(cells.row[:, None], depths)
        # Fitting the change from the cell's start keeps a constant exact.
        change = values - values[..., :1]
        misfit = np.abs(change[..., :4] @ _PREDICT - change[..., 4:]).max(axis=2)
        coefficients = change[..., :4] @ _TO_POWERS / np.where(width > 0, width, 1)[:, None] ** np.arange(4)
        coefficients[..., 0] = values[..., 0]
        return _Fit(coefficients, misfit, np.maximum(np.abs(values).max(axis=2), self._ordinary))

    def _kinks(self, cells: _Cells) -> Floats:
        """Each cell's kink or jump, found by following its worse half; its middle where it is smooth."""
        centre = (cells.start + cells.end) / 2
        cut = centre.copy()
        low = cells.start + self._inset
        high = cells.end - self._inset
        live = np.arange(len(cells))
        halvings = 0
        while len(live):
            middle = (low[live] + high[live]) / 2
            upper = self._fit(_Cells(cells.row[live], low[live], middle), inset=0.0)
            lower = self._fit(_Cells(cells.row[live], middle, high[live]), inset=0.0)
            size = np.maximum(upper.size, lower.size)
            is_above = (upper.misfit / size).max(axis=0) >= (lower.misfit / size).max(axis=0)
            if halvings >= _SMOOTH_WITHIN:
                cut[live] = middle
            low[live] = np.where(is_above, low[live], middle)
            high[live] = np.where(is_above, middle, high[live])
            has_room = high[live] - low[live] > np.spacing(self._range)
            live = live[(upper.is_poor | lower.is_poor) & has_room]
            halvings += 1
        self._refuse_poles(cells, cut)
        # Trouble at the very end, as in sqrt(depth), is closed in on by halves.
        at_an_end = np.minimum(cut - cells.start, cells.end - cut) < _THINNEST * self._inset
        return np.where(at_an_end, centre, cut)

    def _refuse_poles(self, cells: _Cells, cut: Floats) -> None:
        """A seam or a penalty may be far larger than the first samples, but it levels off on closing in."""

        def size_within(distance: float) -> Floats:
            depths = np.clip(cut[:, None] + [-distance, distance], cells.start[:, None], cells.end[:, None])
            return np.asarray(np.abs(self._sample(cells.row[:, None], depths)).max(axis=2))

        near = size_within(self._inset)
        is_pole = (near > _POLE * self._largest) & (near > 2 * size_within(_THINNEST * self._inset))
        for field, cell in np.argwhere(is_pole)[:1]:
            raise InputError(f"{self._keys[field]}: is not finite near depth = {cut[cell]:.6g}")

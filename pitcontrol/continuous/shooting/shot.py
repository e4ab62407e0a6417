"""The shooting function, and its Jacobian.

On a wall, dp/dx = S − p·u·∂κ/∂P has the integrating factor m of `Wall.spread`, and p is 0 at both ends. Where several
steps share the wall, the multipliers of their nesting cancel in the sum. So

    unknowns                                conditions
    the depth of each wall not pinned       its force, Σ_k ∫ m·S_k dx over the stretch that step k follows, is 0
    each price λ_rk                         the use is at its limit if λ > 0, at its minimum if λ < 0, else between

The force is the Lagrangian's derivative by the wall's depth. It changes with the S along the wall, and as the wall's
ends slide along the pieces beside it. Depths are in units of the depth range, and prices in those of the densities.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.continuous.shooting.numerics import integrals
from pitcontrol.continuous.shooting.pointwise import AIR, GROUND, LEVEL_SET, pooled, steps_sharing
from pitcontrol.continuous.shooting.trace import Pieces, Trace
from pitcontrol.continuous.shooting.walls import Wall
from pitcontrol.core.arrays import Floats, Ints, Mask

_PIECE_CELLS = 16  # from which the quadrature along a piece starts
_SHORT = 0.01  # of the width: the force of a shorter wall is measured against this length
_FINER = 0.1  # the precision down a column, over that along the section
# For the Jacobian alone. These are shares of a piece's length.
_TRIMMED = 1e-3  # from each end of a wall, since what happens there is counted with the junction
_SHIFT = 1e-5
_SHIFT_PRECISION = 1e-10
_INSIDE = 1e-6  # of an end, for the gradient there
_NUDGE = 1e-6  # of the depth range, for ∂S/∂P
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(48)


def along_walls(walls: list[Wall], pieces: Pieces, error: Floats | float, cells: int = _PIECE_CELLS) -> Floats:
    """[field, piece]: ∫ m·density dx, for pieces of these walls."""

    def integrand(rows: Ints, along: Floats) -> Floats:
        depth, spread = np.empty((2, *along.shape))
        labels = pieces.label[rows]
        for label in np.unique(labels):
            own = labels == label
            depth[own], spread[own] = walls[label].at(along[own]), walls[label].spread(along[own])
        return np.asarray(walls[0].section.nearest_densities(along, depth) * spread)

    return integrals(integrand, pieces.start, pieces.end, error, cells)


def totals_above(trace: Trace, fields: Ints, precision: float) -> Floats:
    """[field, step]: the integral of each of these fields above each profile, in the case's units. 0 for the others."""
    section = trace.section
    totals: Floats = np.zeros_like(trace.pointwise.worth)
    dug = trace.pieces.where(np.flatnonzero(~np.isin(trace.pieces.label, (GROUND, AIR))))
    if not len(fields) or not len(dug.step):
        return totals

    def integrand(rows: Ints, along: Floats) -> Floats:
        depths = trace.depths(dug.where(rows), along)
        return section.primitives(along.ravel(), depths.ravel(), fields, _FINER * precision).reshape(-1, *along.shape)

    by_piece = integrals(integrand, dug.start, dug.end, precision * section.width * section.depth_scale, _PIECE_CELLS)
    totals[fields] = [np.bincount(dug.step, each, len(trace.labels)) for each in by_piece]
    return np.asarray(totals * section.units[:, None] * section.thickness)


@dataclass(frozen=True, eq=False)
class Shot:
    """Unknowns and residuals are those of every wall, and then of every price."""

    trace: Trace
    precision: float  # of its integrals

    @cached_property
    def price_unit(self) -> Floats:
        """[resource, 1]"""
        units = self.trace.section.problem.units
        return np.asarray(units[0] / units[1:, None])

    @cached_property
    def residuals(self) -> Floats:
        return np.concatenate([np.where(self._is_free, self._forces, 0.0), self._of_the_limits[0].ravel()])

    def newton_step(self) -> tuple[Floats, Floats]:
        """The changes of the walls' depths and of the prices, in the units of the unknowns."""
        count = len(self.trace.walls)
        is_priced = self._of_the_limits[1].ravel()
        of_limits = np.where(is_priced[:, None], self._use_jacobian(), np.eye(len(is_priced), self._size, count))
        jacobian = np.vstack([self._force_jacobian(), of_limits])
        moving = np.flatnonzero(np.r_[self._is_free, np.ones(len(is_priced), bool)])
        step = np.zeros(self._size)
        step[moving] = np.linalg.lstsq(jacobian[np.ix_(moving, moving)], -self.residuals[moving], rcond=1e-11)[0]
        return step[:count], step[count:].reshape(self.trace.pointwise.prices.shape)

    @property
    def _size(self) -> int:
        return len(self.trace.walls) + self.trace.pointwise.prices.size

    @cached_property
    def _is_free(self) -> Mask:
        return np.array([not wall.is_pinned and wall.length > 0 for wall in self.trace.walls], dtype=bool)

    @cached_property
    def _lengths(self) -> Floats:
        return np.array([max(wall.length, _SHORT * self.trace.section.width) for wall in self.trace.walls])

    @cached_property
    def _on_walls(self) -> Pieces:
        """The pieces of those that are free."""
        pieces = self.trace.pieces
        return pieces.where(np.flatnonzero(np.isin(pieces.label, np.flatnonzero(self._is_free))))

    @cached_property
    def _densities_on_walls(self) -> Floats:
        pieces = self._on_walls
        if not len(pieces.step):
            return np.zeros((len(self.trace.section.units), 0))
        return along_walls(self.trace.walls, pieces, self.precision * self._lengths[pieces.label])

    def _by_wall(self, densities: Floats) -> Floats:
        """The sum of S over each wall's pieces, from densities [field, piece]."""
        pieces = self._on_walls
        surplus = (self.trace.pointwise.worth[:, pieces.step] * densities).sum(axis=0)
        return np.bincount(pieces.label, surplus, len(self.trace.walls)).astype(float)

    @property
    def _forces(self) -> Floats:
        return self._by_wall(self._densities_on_walls) / self._lengths

    @cached_property
    def _use_unit(self) -> Floats:
        """[resource, 1]"""
        section = self.trace.section
        return np.asarray(section.problem.units[1:, None] * section.thickness * section.width * section.depth_scale)

    @cached_property
    def _of_the_limits(self) -> tuple[Floats, Mask]:
        """[resource, step]: the residuals, and whether each is that of a use rather than of a price that must be 0."""
        problem = self.trace.section.problem
        totals = totals_above(self.trace, np.unique(problem.fields.by_step[1:]), self.precision)
        use = problem.fields.amounts(totals)[1:]
        prices = self.trace.pointwise.prices / self.price_unit
        over = (use - problem.horizon.limit) / self._use_unit
        under = (use - problem.horizon.minimum) / self._use_unit
        cases = [prices + over > 0, prices + under < 0]
        return np.select(cases, [over, under], prices), cases[0] | cases[1]

    @cached_property
    def _worth_by_price(self) -> Floats:
        """[field, step, price]"""
        section = self.trace.section
        prices = self.trace.pointwise.prices
        unpriced = section.worth(np.zeros(prices.shape))
        each = np.eye(prices.size).reshape(prices.size, *prices.shape) * self.price_unit
        gradients = np.reshape([section.worth(one) - unpriced for one in each], (prices.size, *unpriced.shape))
        return np.moveaxis(gradients, 0, -1)

    def _force_jacobian(self) -> Floats:
        count = len(self.trace.walls)
        jacobian = np.zeros((count, self._size))
        pieces = self._on_walls
        if len(pieces.step):
            by_prices = np.einsum("fp,fpz->pz", self._densities_on_walls, self._worth_by_price[:, pieces.step])
            np.add.at(jacobian[:, count:], pieces.label, by_prices)
            jacobian[:, :count] = np.diag(self._stiffness())
            self._add_junctions(jacobian)
        return np.asarray(jacobian / self._lengths[:, None])

    def _stiffness(self) -> Floats:
        """How each wall's force changes with its depth, between fixed ends. A difference feels the jumps too."""
        pieces = self._on_walls
        trim = _TRIMMED * (pieces.end - pieces.start)
        trimmed = pieces._replace(start=pieces.start + trim, end=pieces.end - trim)
        walls = self.trace.walls
        lengths = np.array([wall.length or 1.0 for wall in walls])
        lowered = [wall.lowered(_SHIFT * length) for wall, length in zip(walls, lengths, strict=True)]
        before, after = (
            along_walls(each, trimmed, _SHIFT_PRECISION * lengths[pieces.label]) for each in (walls, lowered)
        )
        change = self._by_wall(after - before) / (1 - 2 * _TRIMMED)
        return np.asarray(change / (_SHIFT * lengths) * self.trace.section.depth_scale)

    def _add_junctions(self, jacobian: Floats) -> None:
        """A junction slides by the two pieces' difference in depth, over their difference in gradient."""
        trace = self.trace
        pieces = trace.pieces
        is_wall = np.isin(pieces.label, np.flatnonzero(self._is_free))
        before = np.flatnonzero((pieces.step[:-1] == pieces.step[1:]) & (is_wall[:-1] | is_wall[1:]))
        if not len(before):
            return
        sides = pieces.where(np.r_[before, before + 1])
        ends = np.r_[pieces.end[before], pieces.start[before + 1]]
        inwards = np.repeat([-_INSIDE, _INSIDE], len(before)) * np.maximum(
            sides.end - sides.start, _SHORT * trace.section.width
        )
        inwards = np.clip(inwards, (sides.start - sides.end) / 2, (sides.end - sides.start) / 2)
        along = ends[:, None] + inwards[:, None] * [1, 2]
        depths = trace.depths(sides, along)
        gradient = np.reshape((depths[:, 1] - depths[:, 0]) / inwards, (2, -1))
        moves = self._moves(sides, along[:, :1], depths[:, :1])[:, 0].reshape(2, len(before), -1)
        angle = (gradient[0] - gradient[1])[:, None]
        slides = np.divide(moves[1] - moves[0], angle, out=np.zeros(moves[0].shape), where=np.abs(angle) > _INSIDE)

        densities = trace.section.nearest_densities(along[:, 0], depths[:, 0])
        surplus = (trace.pointwise.worth[:, sides.step] * densities).sum(axis=0)
        for side in np.flatnonzero(np.r_[is_wall[before], is_wall[before + 1]]):
            spread = trace.walls[sides.label[side]].spread(along[side, 0])
            jacobian[sides.label[side]] -= np.sign(inwards[side]) * spread * surplus[side] * slides[side % len(before)]

    def _moves(self, pieces: Pieces, along: Floats, depths: Floats) -> Floats:
        """[piece, point, unknown]: how the pieces' depths change."""
        trace = self.trace
        section = trace.section
        moves = np.zeros((*along.shape, self._size))
        for piece in np.flatnonzero(pieces.label >= 0):
            label = pieces.label[piece]
            moves[piece, :, label] = trace.walls[label].spread(along[piece]) * section.depth_scale
        free = np.flatnonzero(pieces.label <= LEVEL_SET)
        if len(free) and self._worth_by_price.size:
            moves[free, :, len(trace.walls) :] = self._moves_of_level_sets(
                pieces.where(free), along[free], depths[free]
            )
        return moves

    def _moves_of_level_sets(self, pieces: Pieces, along: Floats, depths: Floats) -> Floats:
        """−(∂S/∂λ) / (∂S/∂P), which is all but 0 on a jump."""
        section = self.trace.section
        nudge = _NUDGE * section.depth_scale
        above, below = (section.nearest_densities(along, depths + side) for side in (-nudge, nudge))
        fall = np.einsum("fp,fpx->px", self.trace.worth_of(pieces), above - below)[..., None] / (2 * nudge)
        by_prices = pooled(self._worth_by_price, *steps_sharing(pieces.label, len(self.trace.labels)))
        rise = np.einsum("fpz,fpx->pxz", by_prices, (above + below) / 2)
        return np.asarray(np.divide(rise, fall, out=np.zeros(rise.shape), where=fall > 0))

    def _use_jacobian(self) -> Floats:
        trace = self.trace
        section = trace.section
        totals = np.zeros((self._size, *trace.pointwise.worth.shape))
        pieces = self._on_walls
        np.add.at(totals.swapaxes(1, 2), (pieces.label, pieces.step), self._densities_on_walls.T * section.depth_scale)

        free = trace.pieces.where(np.flatnonzero(trace.pieces.label <= LEVEL_SET))
        if len(free.step) and self._worth_by_price.size:
            half = (free.end - free.start)[:, None] / 2
            along = free.start[:, None] + half * (1 + _GAUSS_POINTS)
            depths = trace.depths(free, along)
            densities = section.nearest_densities(along, depths) * half * _GAUSS_WEIGHTS
            swept = np.einsum("fpx,pxz->pzf", densities, self._moves(free, along, depths))
            np.add.at(np.moveaxis(totals, -1, 0), free.step, swept)

        totals *= section.units[:, None] * section.thickness
        uses = [section.problem.fields.amounts(each)[1:] / self._use_unit for each in totals]
        return np.reshape(uses, (self._size, trace.pointwise.prices.size)).T

"""One round of the ascent: primal-dual steps on a series of tangents, within one region."""

from dataclasses import dataclass

import numpy as np

from pitcontrol.continuous.direct.large.links import Loads
from pitcontrol.continuous.direct.large.neighbourhood import Neighbourhood
from pitcontrol.continuous.direct.large.primal_dual import Bounds, Iterate, advance
from pitcontrol.continuous.direct.large.tangent import Tangents
from pitcontrol.core.arrays import Floats
from pitcontrol.core.monitor import Monitor

# For each tangent, in reaches of the gentlest wall. Depths travel while links give much, and settle as they stiffen.
_GIVES = (2, 2, 2, 2, 1, 1, 0.5, 0.25)
_STRIDE = 0.1  # of that reach: the most that a depth moves on one tangent
_STRAIN = 1e-3  # of that reach: about the most by which the loaded links should give
_ASTRAY = 0.01  # of the NPV: the worth of passing the limits, past which a plan is nowhere near them
_ITERATIONS = 100  # on one tangent


@dataclass(frozen=True, eq=False)
class Footing:
    """What a round starts from, in the case's own units."""

    surfaces: Floats
    loads: Loads | None = None
    prices: Floats | None = None  # λ [resource, step]
    ease: float = 1.0  # the share of `_GIVES` that the links may give


@dataclass(frozen=True, eq=False)
class Reached:
    """The end of a round. Its depths keep to the rules only nearly."""

    near: Neighbourhood
    x: Floats
    loads: Floats  # the links' multipliers
    prices: Floats  # λ [resource, step], in the case's own units
    value: float  # the NPV, less what passing the limits is worth at those prices
    ease: float
    is_astray: bool  # whether the limits were out of the region's reach, so that the multipliers only grew

    @property
    def surfaces(self) -> Floats:
        return self.near.surfaces(self.x)

    @property
    def footing(self) -> Footing:
        if self.is_astray:
            return Footing(self.surfaces)
        loaded = np.flatnonzero(self.loads)
        loads = Loads(self.near.links.number[loaded], self.loads[loaded] * self.near.load_unit)
        return Footing(self.surfaces, loads, self.prices, self.ease)


def climb(near: Neighbourhood, footing: Footing, monitor: Monitor) -> Reached:
    """From the region's centre, with the footing's multipliers."""
    links = near.links
    tangents = Tangents(near)
    limits = Bounds(*near.use_range)
    x = near.centre
    loads = np.zeros(len(links.tail)) if footing.loads is None else links.loads_from(footing.loads) / near.load_unit
    prices = np.zeros(near.price_units.size) if footing.prices is None else (footing.prices / near.price_units).ravel()
    ease = footing.ease
    for give in _GIVES:
        stride = _STRIDE * min(give, 1) * near.reach
        can_bind = np.flatnonzero((links.slack(x) < 2 * stride) | (loads > 0))
        iterate = Iterate(x, loads[can_bind], prices)
        box = _within(near, x, stride)
        advance(
            iterate, tangents.at(x, prices), links.among(can_bind), box, limits, ease * give * near.reach, _ITERATIONS
        )
        loads[can_bind] = iterate.link_multipliers
        ease = _next_ease(ease, float(loads @ np.abs(links.slack(x)) / (loads.sum() or 1.0)) / near.reach)
        if monitor.out_of_time:
            break

    tangent = tangents.at(x, prices)
    priced_limits = np.where(prices > 0, limits.upper, np.where(prices < 0, limits.lower, 0))
    gained = near.sums.fixed_value + near.sums.money_unit * tangent.gained
    passed = near.sums.money_unit * float(prices @ (tangent.used - priced_limits))
    in_own_units = prices.reshape(near.price_units.shape) * near.price_units
    return Reached(near, x, loads, in_own_units, gained - passed, ease, is_astray=abs(passed) > _ASTRAY * abs(gained))


def _next_ease(ease: float, strain: float) -> float:
    """Long walls that give too much swing for ever. `strain` is the loaded links' mean slack, without its sign."""
    return ease * float(np.clip((_STRAIN / (strain or _STRAIN)) ** 0.5, 0.5, min(1.5, 1 / ease)))


def _within(near: Neighbourhood, x: Floats, stride: float) -> Bounds:
    links = near.links
    adjustments = near.sums.adjustments
    lower = np.clip(near.depths(x) - stride, links.lower, links.upper)
    upper = np.clip(near.depths(x) + stride, links.lower, links.upper)
    return Bounds(np.append(lower, adjustments.lower), np.append(upper, adjustments.upper))

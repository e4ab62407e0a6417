"""What floating point can do to a sum of block values, and how bounds stay true in spite of it.

A sum of n terms is off by at most n·ε·Σ|term|. A penalty of −1e12 beside values of 1 makes that, and
any solver's tolerance, larger than the values. Raising a value only raises the optimum, so a bound
for capped losses also holds for the real ones. It is as tight, unless a best plan takes such a loss.
"""

import numpy as np

from pitcontrol.core.arrays import Floats

EPSILON = float(np.finfo(float).eps)
CLOSED_GAP = 1e-7  # at which a plan is called optimal
_FEWEST_TERMS = 500  # even a short sum's terms were rounded by their formulas and their discounting
_CAP_IN_GAINS = 10.0  # a capped loss still outweighs all gains together, by this factor
_DEAREST_WASTE = 10.0  # in all gains together: what one ordinary block is taken to lose at most


def rounding_of(terms: Floats) -> float:
    """The most by which a sum of these terms can be off."""
    return float(max(terms.size, _FEWEST_TERMS) * EPSILON * np.abs(terms).sum())


def loss_cap(values: Floats, gains: float) -> float:
    """The size past which a loss is a penalty. `gains` is the most that a plan can earn.

    Minimums can force waste out though little pays, so the cap also covers all ordinary losses.
    The lower quartile stands for those, unless even that is far beyond the gains.
    """
    sizes = np.abs(values[values != 0])
    if not sizes.size:
        return np.inf
    ordinary = min(np.quantile(sizes, 0.25), _DEAREST_WASTE * max(gains, sizes.min()))
    return _CAP_IN_GAINS * float(gains + sizes.size * ordinary)


def capped(values: Floats) -> Floats:
    """Values [..., block], with each penalty raised to the cap."""
    gains = float(values.max(axis=tuple(range(values.ndim - 1)), initial=0.0).sum())
    return np.maximum(values, -loss_cap(values, gains))


def without_penalties(values: Floats) -> Floats:
    """Values [..., block] with 0 for each penalty, for taking the size of an ordinary block."""
    return np.where(capped(values) == values, values, 0.0)


def checked_bound(bound: float, objective: float, terms: Floats) -> tuple[float, str | None]:
    """The bound to report beside a feasible plan, and a warning if there is none.

    `terms` are what the plan's objective sums. A bound that differs from it only by that sum's
    rounding is the same number. One that is lower still is wrong, and becomes inf.
    """
    if bound >= objective:
        return bound, None
    if objective - bound <= rounding_of(terms):
        return objective, None
    return np.inf, (
        f"no upper bound is given: the one computed, {bound:,.10g}, fell under a feasible plan's {objective:,.10g}. "
        "The plan is sound, but this is a defect of pitcontrol; please report it"
    )


def is_closed(objective: float, bound: float) -> bool:
    """Whether the bound proves the plan optimal."""
    return bool(np.isfinite(bound) and bound - objective <= CLOSED_GAP * abs(bound))

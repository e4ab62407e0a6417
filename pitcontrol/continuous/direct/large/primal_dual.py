"""Steps of the primal-dual method of Chambolle and Pock, on a `Tangent` and its `Links`.

With m the links' multipliers and λ the prices, the Lagrangian is L = gain − λ·use + m·c. One iteration is

    x⁺ = x + τ·∂L/∂x,                 within the bounds, and at rest on a jump where neither side gains
    m⁺ = max(m − σ·c(2x⁺ − x), 0)
    λ⁺ = λ + H⁻¹·(use(2x⁺ − x) − limit),   with the signs that limits and minimums allow.

It costs one pass over the variables and one over the links, and no factorisation. It is stable where the stiffness that
σ and H⁻¹ give each variable is under 1/τ. So τ follows from σ as in Pock and Chambolle (2011), and H = JτJᵀ/β, with J
the uses' slopes. A link is as stiff as its multiplier over its slack, as in an interior-point method: walls that bear
much hold fast, and those that bear nothing slow no depth down.

A concave L keeps its curvature. A convex one lies above its tangent, which is therefore safe. The multipliers swing
about their values, so the next tangent starts from their means.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.direct.large.links import Links
from pitcontrol.continuous.direct.large.tangent import ABOVE, BELOW, Tangent
from pitcontrol.core.arrays import Floats, Ints, inlined, kernel

_FOR_THE_USES = 0.3  # β: their share of each variable's stiffness
_IDLE_LINK = 0.3  # of a typical gain: the multiplier that every link is taken to have besides its own
_SLACK_COUNTS = 3.0  # times as much as the give, in softening a link
_RIDGE = 1e-4  # of H's mean diagonal, for uses that move together
_PRICE_SWEEPS = 4  # in an iteration, since the prices change little from one to the next


class Iterate(NamedTuple):
    """The steps update these in place."""

    x: Floats
    link_multipliers: Floats
    prices: Floats


class Bounds(NamedTuple):
    lower: Floats
    upper: Floats


class _Arcs(NamedTuple):
    tail: Ints
    head: Ints
    of_tail: Floats
    of_head: Floats
    room: Floats
    stiffness: Floats  # σ


def advance(
    iterate: Iterate, tangent: Tangent, links: Links, box: Bounds, limits: Bounds, give: float, iterations: int
) -> None:
    """A link whose load doubles yields by about `give`, until its multiplier has caught up."""
    count = len(iterate.x)
    typical_gain = np.abs(tangent.gain).mean() or 1.0
    slack = np.maximum(links.slack(iterate.x), 0)
    stiffness = (iterate.link_multipliers + _IDLE_LINK * typical_gain) / (_SLACK_COUNTS * slack + give)
    a, b = np.abs(links.of_tail), np.abs(links.of_head)
    stiffness *= 4 / (a + b) ** 2  # so that a link is no stiffer for having a steep gradient
    on_both_ends = stiffness * (a + b)
    by_links = np.bincount(links.tail, a * on_both_ends, count) + np.bincount(links.head, b * on_both_ends, count)
    step = (1 - _FOR_THE_USES) / (by_links + typical_gain / give + np.abs(tangent.curvature))

    metric = _gram(tangent, step) / _FOR_THE_USES
    metric += _RIDGE * (metric.trace() / max(len(metric), 1) or 1.0) * np.eye(len(metric))
    arcs = _Arcs(
        links.tail.astype(np.uint32), links.head.astype(np.uint32), links.of_tail, links.of_head, links.room, stiffness
    )
    _iterate(iterate, _in_single_precision(tangent), arcs, box, limits, step, metric, iterations)


def _in_single_precision(tangent: Tangent) -> Tangent:
    """The steps wait on memory, and slopes need no more digits: each tangent reads the uses afresh."""
    single = {name: getattr(tangent, name).astype(np.float32) for name in ("gain", "use", "curvature")}
    return tangent._replace(**single)


@kernel
def _gram(tangent: Tangent, step: Floats) -> Floats:
    """JτJᵀ. Both sides of a jump count, since a depth may cross it."""
    gram = np.zeros((len(tangent.used), len(tangent.used)))
    for variable in range(len(step)):
        entries = range(tangent.first[variable], tangent.first[variable + 1])
        for side in range(2 if np.isfinite(tangent.jump[variable]) else 1):
            for one in entries:
                for other in entries:
                    product = tangent.use[one, side] * tangent.use[other, side]
                    gram[tangent.row[one], tangent.row[other]] += step[variable] * product
    return gram


@kernel
def _iterate(
    iterate: Iterate,
    tangent: Tangent,
    arcs: _Arcs,
    box: Bounds,
    limits: Bounds,
    step: Floats,
    metric: Floats,
    iterations: int,
) -> None:
    x, multipliers, prices = iterate
    start = x.copy()
    ahead = x.copy()  # 2x⁺ − x
    pushed = np.zeros(len(x))  # ∇c·m
    used = tangent.used.copy()
    change = np.zeros(len(used))
    all_loads = np.zeros(len(multipliers))
    all_prices = np.zeros(len(prices))
    _load_links(arcs, ahead, multipliers, pushed, 0.0)
    for _ in range(iterations):
        change[:] = 0
        for variable in range(len(x)):
            old = x[variable]
            force = pushed[variable] - max(tangent.curvature[variable], 0) * (old - start[variable])
            new = _moved(tangent, prices, variable, old, force, step[variable])
            new = min(max(new, box.lower[variable]), box.upper[variable])
            if new != old:
                _count_use(tangent, variable, old, new, change)
            x[variable] = new
            ahead[variable] = 2 * new - old
            pushed[variable] = 0
        _load_links(arcs, ahead, multipliers, pushed, 1.0)
        _reprice(prices, used + 2 * change, limits, metric)
        used += change
        all_loads += multipliers
        all_prices += prices
    multipliers[:] = all_loads / iterations
    prices[:] = all_prices / iterations


@inlined
def _surplus(tangent: Tangent, prices: Floats, variable: int, side: int) -> float:
    surplus = tangent.gain[variable, side]
    for entry in range(tangent.first[variable], tangent.first[variable + 1]):
        surplus -= prices[tangent.row[entry]] * tangent.use[entry, side]
    return float(surplus)


@inlined
def _moved(tangent: Tangent, prices: Floats, variable: int, depth: float, force: float, step: float) -> float:
    """On the jump itself, going down comes first."""
    jump = tangent.jump[variable]
    if depth < jump:
        above = depth + step * (force + _surplus(tangent, prices, variable, ABOVE))
        if above <= jump:
            return above
    below = depth + step * (force + _surplus(tangent, prices, variable, BELOW))
    if below > jump:
        return below
    return float(min(depth + step * (force + _surplus(tangent, prices, variable, ABOVE)), jump))


@inlined
def _count_use(tangent: Tangent, variable: int, old: float, new: float, change: Floats) -> None:
    jump = tangent.jump[variable]
    above = min(new, jump) - min(old, jump) if min(old, new) < jump else 0.0
    below = new - old - above
    for entry in range(tangent.first[variable], tangent.first[variable + 1]):
        change[tangent.row[entry]] += above * tangent.use[entry, ABOVE] + below * tangent.use[entry, BELOW]


@inlined
def _load_links(arcs: _Arcs, depths: Floats, multipliers: Floats, pushed: Floats, share_of_a_step: float) -> None:
    for link in range(len(multipliers)):
        tail = arcs.tail[link]
        head = arcs.head[link]
        slack = arcs.room[link] + arcs.of_tail[link] * depths[tail] + arcs.of_head[link] * depths[head]
        load = max(multipliers[link] - share_of_a_step * arcs.stiffness[link] * slack, 0.0)
        multipliers[link] = load
        pushed[tail] += arcs.of_tail[link] * load
        pushed[head] += arcs.of_head[link] * load


@inlined
def _reprice(prices: Floats, used: Floats, limits: Bounds, metric: Floats) -> None:
    """By Gauss and Seidel. `used` is changed to what the new prices would leave."""
    for _ in range(_PRICE_SWEEPS):
        for row in range(len(prices)):
            unpriced = used[row] + metric[row, row] * prices[row]
            excess = unpriced - min(max(unpriced, limits.lower[row]), limits.upper[row])
            rise = excess / metric[row, row] - prices[row]
            if rise != 0:
                prices[row] += rise
                for other in range(len(prices)):
                    used[other] -= metric[row, other] * rise

"""Steps of the primal-dual method of Chambolle and Pock, on a `Tangent` and its `Links`.

With m the links' multipliers and λ the prices, the Lagrangian is L = gain − λ·use + m·c. One iteration is

    x⁺ = x + τ·∂L/∂x,                 within the bounds, and at rest on a jump where neither side gains
    m⁺ = max(m − σ·c(2x⁺ − x), 0)
    λ⁺ = λ + H⁻¹·(use(2x⁺ − x) − limit),   with the signs that limits and minimums allow.

It costs a pass over the variables, two over the uses' slopes and one over the links, and no factorisation. It is stable
where the stiffness that σ and H⁻¹ give each variable is under 1/τ. So τ follows from σ as in Pock and Chambolle (2011),
and H = JτJᵀ/β, with J the uses' slopes. A link is as stiff as its multiplier over its slack, as in an interior-point
method: walls that bear much hold fast, and those that bear nothing slow no depth down.

A concave L keeps its curvature. A convex one lies above its tangent, which is therefore safe. The multipliers swing
about their values, so the next tangent starts from their means.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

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


class _State(NamedTuple):
    """What one pass leaves for the next, for each variable."""

    x: Floats
    start: Floats  # where the tangent touches
    ahead: Floats  # 2x⁺ − x
    pushed: Floats  # ∇c·m
    surplus: Floats  # [side, variable]: the slope of gain − λ·use
    moved: Floats  # [side, variable]: in the last step


def advance(
    iterate: Iterate, tangent: Tangent, links: Links, box: Bounds, limits: Bounds, give: float, iterations: int
) -> None:
    """A link whose load doubles yields by about `give`, until its multiplier has caught up."""
    count = len(iterate.x)
    typical_gain = float(np.abs(tangent.gain).mean(dtype=float)) or 1.0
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
    _iterate(iterate, tangent, arcs, box, limits, step, metric, iterations)


def _gram(tangent: Tangent, step: Floats) -> Floats:
    """JτJᵀ. Both sides of a jump count, since a depth may cross it."""
    above, below = tangent.use_matrix(ABOVE), tangent.use_matrix(BELOW)
    step_on_jumps = np.where(np.isfinite(tangent.jump), step, 0)
    gram = above @ sparse.diags(step) @ above.T + below @ sparse.diags(step_on_jumps) @ below.T
    return np.asarray(gram.toarray())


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
    """Each pass is a loop of its own with no branch, which the processor could not predict."""
    x, multipliers, prices = iterate
    state = _State(x, x.copy(), x.copy(), np.zeros(len(x)), np.empty_like(tangent.gain), np.empty_like(tangent.gain))
    used = tangent.used.copy()
    change = np.zeros(len(used))
    all_loads = np.zeros(len(multipliers))
    all_prices = np.zeros(len(prices))
    _load_links(arcs, state, multipliers, all_loads, 0.0)
    all_loads[:] = 0
    for _ in range(iterations):
        _price(tangent, prices, state.surplus)
        _move(state, tangent, step, box)
        _count_use(tangent, state.moved, change)
        _load_links(arcs, state, multipliers, all_loads, 1.0)
        _reprice(prices, used + 2 * change, limits, metric)
        used += change
        all_prices += prices
    multipliers[:] = all_loads / iterations
    prices[:] = all_prices / iterations


@inlined
def _price(tangent: Tangent, prices: Floats, surplus: Floats) -> None:
    for side in (ABOVE, BELOW):
        for variable in range(surplus.shape[1]):
            surplus[side, variable] = tangent.gain[side, variable]
    for row in range(len(prices)):
        price = np.float32(prices[row])
        for entry in range(tangent.first[row], tangent.first[row + 1]):
            variable = tangent.variable[entry]
            surplus[ABOVE, variable] -= price * tangent.use[ABOVE, entry]
            surplus[BELOW, variable] -= price * tangent.use[BELOW, entry]


@inlined
def _move(state: _State, tangent: Tangent, step: Floats, box: Bounds) -> None:
    """On the jump itself, going down comes first."""
    for variable in range(len(state.x)):
        old = state.x[variable]
        jump = tangent.jump[variable]
        force = state.pushed[variable] - max(tangent.curvature[variable], 0.0) * (old - state.start[variable])
        if_above = old + step[variable] * (force + state.surplus[ABOVE, variable])
        if_below = old + step[variable] * (force + state.surplus[BELOW, variable])
        ends_below = (if_below > jump) & ((old >= jump) | (if_above > jump))
        new = if_below if ends_below else min(if_above, jump)
        new = min(max(new, box.lower[variable]), box.upper[variable])

        moved_above = min(new, jump) - min(old, jump) if min(old, new) < jump else 0.0
        state.moved[ABOVE, variable] = moved_above
        state.moved[BELOW, variable] = new - old - moved_above
        state.x[variable] = new
        state.ahead[variable] = 2 * new - old
        state.pushed[variable] = 0


@inlined
def _count_use(tangent: Tangent, moved: Floats, change: Floats) -> None:
    for row in range(len(change)):
        total = 0.0
        for entry in range(tangent.first[row], tangent.first[row + 1]):
            variable = tangent.variable[entry]
            above = moved[ABOVE, variable] * tangent.use[ABOVE, entry]
            total += above + moved[BELOW, variable] * tangent.use[BELOW, entry]
        change[row] = total


@inlined
def _load_links(arcs: _Arcs, state: _State, multipliers: Floats, all_loads: Floats, share_of_a_step: float) -> None:
    for link in range(len(multipliers)):
        tail, of_tail = arcs.tail[link], arcs.of_tail[link]
        head, of_head = arcs.head[link], arcs.of_head[link]
        slack = arcs.room[link] + of_tail * state.ahead[tail] + of_head * state.ahead[head]
        load = max(multipliers[link] - share_of_a_step * arcs.stiffness[link] * slack, 0.0)
        multipliers[link] = load
        all_loads[link] += load
        state.pushed[tail] += of_tail * load
        state.pushed[head] += of_head * load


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

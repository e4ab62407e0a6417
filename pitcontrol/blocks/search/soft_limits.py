"""The annealer's penalty on the limits: an augmented Lagrangian.

With stiffness σ and price λ, a use u costs

    max(λ + σ·(u − limit), 0)² / (2σ),

and likewise under a minimum. The prices follow the use, by a small share η of the full update:
λ ← max(λ + η·σ·(u − limit), 0). Hard limits make any excess cost more than a move can gain.
"""

from typing import NamedTuple

from pitcontrol.core.arrays import Floats, inlined, kernel

LEAST = 0  # the sides of a resource's range
MOST = 1
HARD = 0.0  # stands for the stiffness of hard limits
_PROHIBITIVE = 1e30  # their cost for each unit of excess
_FOLLOWING = 0.02  # η, for each sweep: the use is noisy, and the prices must average over many


class Limits(NamedTuple):
    bounds: Floats  # [step, side, each use then exposure]
    targets: Floats  # like `bounds`: what the penalty holds to
    prices: Floats  # like `bounds`
    stiffness: Floats  # [step]
    is_repair: bool  # whether to stop once within the bounds
    has_exposure: bool


@inlined
def penalty(limits: Limits, step: int, resource: int, use: float) -> float:
    over = use - limits.targets[step, MOST, resource]
    under = limits.targets[step, LEAST, resource] - use
    if limits.stiffness[step] == HARD:
        return float(max(max(over, under), 0.0) * _PROHIBITIVE)
    over = limits.prices[step, MOST, resource] + limits.stiffness[step] * over
    under = limits.prices[step, LEAST, resource] + limits.stiffness[step] * under
    return float((max(over, 0.0) ** 2 + max(under, 0.0) ** 2) / (2 * limits.stiffness[step]))


@kernel
def penalty_on_all(limits: Limits, used: Floats) -> float:
    """Of the uses [step, resource]."""
    cost = 0.0
    for step in range(used.shape[0]):
        for resource in range(used.shape[1]):
            cost += penalty(limits, step, resource, used[step, resource])
    return cost


@inlined
def exposure_penalty(limits: Limits, used: Floats, step: int, more: float) -> float:
    """Of this step and the next, if each had so much more exposed."""
    exposure = used.shape[1] - 1
    in_this = penalty(limits, step, exposure, used[step, exposure] + more)
    in_next = penalty(limits, step + 1, exposure, used[step + 1, exposure] + more)
    return in_this + in_next


@inlined
def update_prices(limits: Limits, used: Floats, step: int) -> None:
    if limits.stiffness[step] == HARD:
        return
    for resource in range(used.shape[1]):
        for side in range(2):
            outwards = 1 if side == MOST else -1
            beyond = _FOLLOWING * outwards * (used[step, resource] - limits.targets[step, side, resource])
            price = limits.prices[step, side, resource] + limits.stiffness[step] * beyond
            limits.prices[step, side, resource] = max(price, 0.0)


@inlined
def are_met(limits: Limits, used: Floats) -> bool:
    for step in range(used.shape[0]):
        for resource in range(used.shape[1]):
            if not limits.bounds[step, LEAST, resource] <= used[step, resource] <= limits.bounds[step, MOST, resource]:
                return False
    return True

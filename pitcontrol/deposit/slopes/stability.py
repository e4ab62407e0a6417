"""The compiled loops of `walls`. A row of the table is one edge's reach ℓκ, by the depth of its midpoint."""

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.core.kernel_cache import early
from pitcontrol.deposit.densities.polynomials import Table, value_at

_HALVINGS = 48  # of a wall's height, down to rounding
_ROUNDING = 1e-9  # of a wall's height: one that is too steep by less is at its limit


@kernel
def is_too_steep(reach: Table, row: int, shallow: float, deep: float) -> bool:
    rise = deep - shallow
    return rise > 0 and rise > value_at(reach, row, shallow + rise / 2)


@kernel
def _drop(reach: Table, row: int, shallow: float) -> float:
    """Solve drop = reach(shallow + drop/2) by bisection, from the safe side."""
    too_far = value_at(reach, row, shallow)
    if reach.coefficients.shape[1] == 1:
        return too_far
    safe = 0.0
    while too_far <= value_at(reach, row, shallow + too_far / 2):
        safe = too_far
        too_far *= 2
    return _bisected(reach, row, shallow, safe, too_far)


@kernel
def _bisected(reach: Table, row: int, shallow: float, safe: float, too_far: float) -> float:
    for _ in range(_HALVINGS):
        middle = (safe + too_far) / 2
        if middle <= value_at(reach, row, shallow + middle / 2):
            safe = middle
        else:
            too_far = middle
    return safe


@kernel
def _raised(reach: Table, row: int, shallow: float, deep: float) -> float:
    """A stable depth for the deep end of a wall that is too steep.

    Where κ changes abruptly, a longer wall may be stable. That does not excuse this one.
    """
    allowed = shallow + _drop(reach, row, shallow)
    clearly_less = (deep - shallow) * (1 - _ROUNDING)
    if allowed >= deep and is_too_steep(reach, row, shallow, shallow + clearly_less):
        return shallow + _bisected(reach, row, shallow, 0.0, clearly_less)
    return allowed


@early
@kernel
def drops(reach: Table, rows: Ints, shallow: Floats) -> Floats:
    """[row, depth of the shallow end]"""
    found = np.empty((len(rows), len(shallow)))
    for row in range(len(rows)):
        for level in range(len(shallow)):
            found[row, level] = _drop(reach, rows[row], shallow[level])
    return found


@early
@kernel
def raise_until_stable(surface: Floats, first_edge: Ints, deep: Ints, row: Ints, reach: Table, fixed: Floats) -> None:
    """Sweep to and fro, raising the deep end of every edge that is too steep.

    Where reach is the same at every depth, each edge's own is read from `fixed`, which is several times faster.
    """
    is_fixed = reach.coefficients.shape[1] == 1
    count = len(surface)
    has_changed = np.ones(count, np.bool_)
    is_forwards = True
    while has_changed.any():
        for turn in range(count):
            node = turn if is_forwards else count - 1 - turn
            if not has_changed[node]:
                continue
            has_changed[node] = False
            for edge in range(first_edge[node], first_edge[node + 1]):
                below = deep[edge]
                allowed = surface[below]
                if is_fixed:
                    allowed = surface[node] + fixed[edge]
                elif is_too_steep(reach, row[edge], surface[node], surface[below]):
                    allowed = _raised(reach, row[edge], surface[node], surface[below])
                if allowed < surface[below]:
                    surface[below] = allowed
                    has_changed[below] = True
        is_forwards = not is_forwards

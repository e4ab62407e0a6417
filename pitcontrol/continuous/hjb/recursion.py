"""The HJB equation of a section's final pit, on a grid over node, depth level and capacity left.

    V_i(j, c) = gain_ij + max over the levels j' within a wall's reach of V_{i+1}(j', c − use_ij)

V is linear between capacity cells. An overdraft (c < 0) costs more than any rock is worth, rather
than being forbidden: an infinite wall would creep inwards by a cell at every node.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitcontrol.continuous.hjb.grid import Moves, StateGrid
from pitcontrol.core.arrays import Floats, Ints, kernel

NEVER = -1e30  # the value of a state from which the border cannot be reached
_ROUNDING = 1e-13  # of a limit that a profile meets exactly


@dataclass(frozen=True, eq=False)
class BellmanRecursion:
    """With `exact`, capacity left over is penalised too, so V is the value of using all of it.

    With `rounds_down`, each node's use is cut to whole cells and overdrafts are barred, so V is an upper bound.
    """

    lattice: StateGrid
    gain: Floats  # [node, level]
    use: Floats  # [node, level]
    capacities: Floats  # evenly spaced from 0; just [0] where use is all zero
    exact: bool = False
    rounds_down: bool = False

    @cached_property
    def cell(self) -> float:
        return float(self.capacities[1]) if len(self.capacities) > 1 else 1.0

    @cached_property
    def money(self) -> float:
        return float(np.abs(self.gain).max()) or 1.0

    @cached_property
    def _terms(self) -> tuple[Floats, Floats, float]:
        """Gain in units of `money`, use in cells, and the penalty for one cell."""
        gain, use = self.gain / self.money, self.use / self.cell
        if self.rounds_down:
            return gain, np.floor(use + 1e-9), -NEVER / 1e10
        # Capacity is worth at most what the richest slice of rock gives for it.
        levels = np.arange(1, gain.shape[1])
        is_allowed = (levels > self.lattice.top[:, None]) & (levels <= self.lattice.bottom[:, None])
        counted = is_allowed & (np.diff(use) > 1e-6)
        worth = np.diff(gain)[counted] / np.diff(use)[counted]
        return gain, use, 1.5 * float((np.abs(worth) if self.exact else worth).max(initial=0.0)) or 1.0

    @cached_property
    def values(self) -> Floats:
        """[node, level, cell] in units of `money`; meaningless outside each node's levels."""
        # A bound needs no profile, so two nodes' worth of memory is reused.
        values = np.empty(
            (2 if self.rounds_down else len(self.gain), self.lattice.bottom.max() + 1, len(self.capacities)), np.float32
        )
        gain, use, penalty = self._terms
        at_end = (-penalty * self.exact * np.arange(len(self.capacities))).astype(np.float32)
        _sweep(values, gain, use, penalty, at_end, self.lattice.moves)
        return values

    def at_start(self) -> Floats:
        """The value of the whole section for each capacity."""
        return np.asarray(self.values[0, self.lattice.top[0] : self.lattice.bottom[0] + 1].max(axis=0) * self.money)

    def paths(self, capacities: Floats, limits: Floats) -> Ints:
        """[capacity, node]: the levels of the best profile that sets out with each capacity.

        V is only interpolated, so each profile is also held to its limit, on its true use.
        """
        use = self._terms[1]
        needed = self.lattice.least_use(use)[1]
        overdrafts = (limits * (1 + _ROUNDING) - capacities) / self.cell
        return _trace(self.values, use, needed, self.lattice.moves, capacities / self.cell, overdrafts)


@kernel
def _merge(into: Floats, first: Floats, second: Floats) -> None:
    for cell in range(len(into)):
        into[cell] = first[cell] if first[cell] > second[cell] else second[cell]


@kernel
def _spend(into: Floats, onward: Floats, gain: float, use: float, penalty: float) -> None:
    """into(c) = gain + onward(c − use)."""
    shift = min(int(use), len(into))
    for cell in range(min(shift + 1, len(into))):
        into[cell] = gain + onward[0] - penalty * (use - cell)
    share, bonus = np.float32(use - shift), np.float32(gain)
    target, below, above = into[shift + 1 :], onward[:-1], onward[1:]
    for cell in range(len(target)):
        target[cell] = bonus + above[cell] + share * (below[cell] - above[cell])


@kernel
def _sweep(values: Floats, gain: Floats, use: Floats, penalty: float, at_end: Floats, moves: Moves) -> None:
    top, bottom, highest, lowest = moves
    last = len(gain) - 1
    for level in range(top[last], bottom[last] + 1):
        _spend(values[last % len(values), level], at_end, gain[last, level], use[last, level], penalty)
    # The window of reachable levels only slides down, so its maximum costs the same at any width:
    # `tails` holds maxima from each level to a pivot, and `head` the maximum from there on.
    tails = np.empty_like(values[0])
    head, best = np.empty_like(at_end), np.empty_like(at_end)
    for node in range(last - 1, -1, -1):
        here, onward = values[node % len(values)], values[(node + 1) % len(values)]
        pivot = seen = -1
        for level in range(top[node], bottom[node] + 1):
            first, final = max(highest[node, level], top[node + 1]), min(lowest[node, level], bottom[node + 1])
            if first > final:
                here[level].fill(NEVER)
                continue
            if first > pivot:
                pivot = seen = final
                head.fill(NEVER)
                _merge(tails[pivot], onward[pivot], head)
                for above in range(pivot - 1, first - 1, -1):
                    _merge(tails[above], onward[above], tails[above + 1])
            while seen < final:
                seen += 1
                _merge(best, head, onward[seen])
                head, best = best, head
            _merge(best, tails[first], head)
            _spend(here[level], best, gain[node, level], use[node, level], penalty)


@kernel
def _trace(values: Floats, use: Floats, needed: Floats, moves: Moves, starts: Floats, overdrafts: Floats) -> Ints:
    top, bottom, highest, lowest = moves
    paths = np.empty((len(starts), len(values)), np.int64)
    left = starts.copy()
    for node in range(len(values)):
        for path in range(len(starts)):
            first, final = top[node], bottom[node]
            if node > 0:
                previous = paths[path, node - 1]
                first, final = max(first, highest[node - 1, previous]), min(final, lowest[node - 1, previous])
            place = min(max(left[path], 0.0), values.shape[2] - 1.0)
            cell, share = int(place), place - int(place)
            following = min(cell + 1, values.shape[2] - 1)
            choice, best = min(first, bottom[node]), -np.inf
            for level in range(first, final + 1):
                value = (1 - share) * values[node, level, cell] + share * values[node, level, following]
                if value > best and needed[node, level] <= left[path] + overdrafts[path]:
                    choice, best = level, value
            paths[path, node] = choice
            left[path] -= use[node, choice]
    return paths

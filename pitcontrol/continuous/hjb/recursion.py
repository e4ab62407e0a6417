"""The HJB equation of a section's final pit, by a backward sweep over node i, depth level j and capacity left c.

V(x, P, c) is the gain still to come. With Γ and Ē the gain and the use above the depth P, and κ the tangent of the
slope, it obeys

    ∂V/∂x + Γ − Ē·∂V/∂c + max over u in [−1, 1] of u·κ·∂V/∂P = 0,

and on the states of `grid`, with V = 0 past the last node, that is the recursion

    V_i(j, c) = gain_ij + max over the levels j' in the windows of (i, j) of V_{i+1}(j', c − use_ij).

A window is a run of the next node's levels that a stable wall can reach.
V is linear between capacity cells. An overdraft (c < 0) costs more than any rock is worth, rather than being forbidden:
an infinite cost would creep inwards by a cell at every node. `forward_pass` then reads profiles from V.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.hjb.grid import Moves, StateGrid, window
from pitcontrol.continuous.hjb.maxima import maximum, plant, raise_to, raise_to_the_greatest
from pitcontrol.core.arrays import Floats, inlined, kernel
from pitcontrol.core.caching import cached_in_parallel
from pitcontrol.core.kernel_cache import early
from pitcontrol.core.monitor import Monitor

NEVER = -1e30  # the value of a state from which the border cannot be reached
_OVERDRAFT_MARKUP = 1.5  # on the most that any rock gives for a cell, so that an overdraft never pays
_STRIP = 2048  # cells that are swept together, so that the maxima of a window stay in the cache
_NO_USE = 1e-6  # cells: a slice of rock that uses less says nothing of what capacity is worth


class Stages(NamedTuple):
    """The recursion's data, scaled for single precision."""

    gain: Floats  # [node, level], in units of `money`
    use: Floats  # [node, level], in cells
    penalty: float  # for each cell overdrawn


@dataclass(frozen=True, eq=False)
class BellmanRecursion:
    """With `uses_all`, capacity left over is penalised too, so V is the value of using all of it."""

    grid: StateGrid
    use: Floats  # [node, level]
    capacities: Floats  # evenly spaced from 0; just [0] where use is all zero
    uses_all: bool = False
    room: Floats | None = None  # flat memory for V, which short sweeps share: fresh pages cost more than they do
    monitor: Monitor = field(default_factory=Monitor)  # past its limit, a sweep raises `OutOfTimeError`

    def __getstate__(self) -> dict[str, object]:
        """A result holds a finished sweep, and may be sent to another process, where the monitor cannot go."""
        return vars(self) | {"monitor": None}

    @cached_property
    def cell(self) -> float:
        return float(self.capacities[1]) if len(self.capacities) > 1 else 1.0

    @cached_property
    def money(self) -> float:
        return float(np.abs(self.grid.gain).max()) or 1.0

    @cached_property
    def stages(self) -> Stages:
        gain = self.grid.gain / self.money
        use = self.use / self.cell
        return Stages(gain, use, self._overdraft_penalty(gain, use))

    def _overdraft_penalty(self, gain: Floats, use: Floats) -> float:
        """Capacity is worth at most what the richest slice of rock gives for it."""
        levels = np.arange(1, gain.shape[1])
        is_allowed = (levels > self.grid.top[:, None]) & (levels <= self.grid.bottom[:, None])
        is_counted = is_allowed & (np.diff(use) > _NO_USE)
        worth = np.diff(gain)[is_counted] / np.diff(use)[is_counted]
        if self.uses_all:
            worth = np.abs(worth)
        return _OVERDRAFT_MARKUP * float(worth.max(initial=0.0)) or 1.0

    @cached_in_parallel
    def values(self) -> Floats:
        """V [node, level, cell] in units of `money`; meaningless outside each node's levels."""
        shape = (len(self.use), self.grid.bottom.max() + 1, len(self.capacities))
        size = math.prod(shape)
        room = self.room if self.room is not None and size <= len(self.room) else np.empty(size, np.float32)
        values = room[:size].reshape(shape)
        past_the_end = -self.stages.penalty * self.uses_all * np.arange(len(self.capacities))
        _at_the_end(values, past_the_end.astype(np.float32), self.stages, self.grid.moves)
        for start, stop in self.monitor.batches(len(self.use) - 1):
            _sweep_backwards(values, self.stages, self.grid.moves, start, stop)
        return values

    def at_start(self) -> Floats:
        """The value of the whole section for each capacity."""
        first_node = self.values[0, self.grid.top[0] : self.grid.bottom[0] + 1]
        return np.asarray(first_node.max(axis=0) * self.money)


@early
@kernel
def _at_the_end(values: Floats, past_the_end: Floats, stages: Stages, moves: Moves) -> None:
    end = len(stages.gain) - 1
    for level in range(moves.top[end], moves.bottom[end] + 1):
        _dig(values[end, level], past_the_end, 0, stages, end, level)


@early
@kernel
def _sweep_backwards(values: Floats, stages: Stages, moves: Moves, start: int, stop: int) -> None:
    """Over these intervals, counted from the end."""
    _, levels, cells = values.shape
    end = len(stages.gain) - 1
    shape = (levels + 2, min(cells, _STRIP + 1)) if moves.is_sliding else (2 * levels, cells)
    scratch = np.empty(shape, np.float32)
    for node in range(end - 1 - start, end - 1 - stop, -1):
        here = values[node]
        onward = values[node + 1]
        if not moves.is_sliding:
            _step_back_over_gaps(here, onward, node, stages, moves, scratch)
            continue
        for offset in range(0, max(cells - 1, 1), _STRIP):
            _step_back(here, onward, node, offset, stages, moves, scratch)


@inlined
def _step_back(
    here: Floats, onward: Floats, node: int, offset: int, stages: Stages, moves: Moves, scratch: Floats
) -> None:
    """V_i from one strip of V_{i+1}'s cells, each [level, cell]. Strips share a cell, to interpolate between them.

    The window only slides down, so its maximum costs the same at any width. It is cut in two at a pivot: `to_pivot`
    holds the maxima over the levels from so many above the pivot, and `past_pivot` that from there to the last seen.
    """
    stop = min(offset + _STRIP + 1, onward.shape[1])
    past_pivot = scratch[0, : stop - offset]
    best = scratch[1, : stop - offset]
    to_pivot = scratch[2:]
    pivot = seen = -1
    for level in range(moves.top[node], moves.bottom[node] + 1):
        first, last = window(moves, 0, node, level)
        if first > last:
            here[level, offset:stop].fill(NEVER)
            continue
        if first > pivot:
            pivot = seen = last
            past_pivot.fill(NEVER)
            maximum(to_pivot[0], onward[pivot, offset:stop], past_pivot)
            for up in range(1, pivot - first + 1):
                maximum(to_pivot[up], onward[pivot - up, offset:stop], to_pivot[up - 1])
        while seen < last:
            seen += 1
            raise_to(past_pivot, onward[seen, offset:stop])
        maximum(best, past_pivot, to_pivot[pivot - first])
        _dig(here[level], best, offset, stages, node, level)


@kernel
def _step_back_over_gaps(here: Floats, onward: Floats, node: int, stages: Stages, moves: Moves, tree: Floats) -> None:
    """The same for any windows, from a segment tree of V_{i+1}."""
    top = moves.top[node + 1]
    leaves = moves.bottom[node + 1] - top + 1
    plant(tree, onward[top : top + leaves])
    best = np.empty_like(here[0])
    for level in range(moves.top[node], moves.bottom[node] + 1):
        best.fill(NEVER)
        for nth in range(len(moves.highest)):
            first, last = window(moves, nth, node, level)
            raise_to_the_greatest(best, tree, leaves + first - top, leaves + last - top)
        _dig(here[level], best, 0, stages, node, level)


@inlined
def _dig(into: Floats, onward: Floats, offset: int, stages: Stages, node: int, level: int) -> None:
    """into(c) = gain + onward(c − use), where `onward` holds the cells from `offset` on."""
    gain = stages.gain[node, level]
    use = stages.use[node, level]
    whole_cells = min(int(use), len(into))
    for cell in range(0 if offset else min(whole_cells + 1, len(into))):
        into[cell] = gain + onward[0] - stages.penalty * (use - cell)
    # Slices, and single precision throughout, let this loop be vectorised.
    share = np.float32(use - whole_cells)
    earned = np.float32(gain)
    target = into[offset + whole_cells + 1 : offset + whole_cells + len(onward)]
    less = onward[:-1]
    more = onward[1:]
    for cell in range(len(target)):
        target[cell] = earned + more[cell] + share * (less[cell] - more[cell])

"""Split a panel into cuts, so that however many of them are dug, they make one compact face of whole squares.

The face starts at an outermost square, and sweeps through the panel's squares in order of their distance along it. So
what is left is compact too; in a ring the face has two ends. Separate parts of a panel are dug one after the other. Of
several places to start, the one is taken that brings the panel's value forward most.
"""

from typing import Any

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask

_DIRECTIONS = 12  # from which a face may start
_NEIGHBOURS = ((0, 1), (1, -1), (1, 0), (1, 1))
_NO_TURN = np.iinfo(np.int64).max


def turns_in_a_panel(places: Ints, is_free: Mask, shape: tuple[int, int], value: Floats, work: Floats) -> Ints:
    """[block]: blocks with the same turn are one cut. `places` [x then y, block] are in the bench's grid `is_free`.

    `work` is how much of a step each block takes.
    """
    margin = np.array(shape)[:, None] - 1
    corner = places.min(axis=1, keepdims=True) - margin
    beyond = places.max(axis=1, keepdims=True) + margin + 1
    panel = _Panel(places - corner, is_free[tuple(map(slice, corner.ravel(), beyond.ravel()))], shape)
    if not panel.squares.size:  # a user's own pushback may be too narrow for any
        return turns_in_a_panel(places, is_free, (1, 1), value, work)
    candidates = [panel.turns_from(start) for start in panel.places_to_start()]
    return max(candidates, key=lambda turns: _value_brought_forward(turns, value, work))


def _value_brought_forward(turns: Ints, value: Floats, work: Floats) -> float:
    """Each block's value, times the work that comes after it."""
    order = np.argsort(turns, kind="stable")
    return float(value[order] @ (work.sum() - np.cumsum(work[order])))


class _Panel:
    def __init__(self, places: Ints, is_free: Mask, shape: tuple[int, int]) -> None:
        self._places = tuple(places)
        self._shape = shape
        self._is_member = np.zeros(is_free.shape, bool)
        self._is_member[self._places] = True
        fits = sliding_window_view(self._is_member | is_free, shape).all(axis=(-2, -1))
        self._is_square = np.asarray(fits & sliding_window_view(self._is_member, shape).any(axis=(-2, -1)))
        self.squares = np.argwhere(self._is_square)  # [square, x then y] of its first cell
        self._paths = _paths_between(self._is_square)
        self._part = sparse.csgraph.connected_components(self._paths, directed=False)[1]

    def places_to_start(self) -> Ints:
        angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
        outermost = (self.squares @ [np.cos(angles), np.sin(angles)]).argmax(axis=0)
        return np.unique(outermost)

    def turns_from(self, start: int) -> Ints:
        """Each block has the turn of the first square that holds it. One that lies in none follows the nearest."""
        turn_of_square = np.full(self._is_square.shape, _NO_TURN)
        turn_of_square[tuple(self.squares[self._order_from(start)].T)] = 2 * np.arange(len(self.squares))
        padded = np.pad(turn_of_square, [(cells - 1, cells - 1) for cells in self._shape], constant_values=_NO_TURN)
        turn = sliding_window_view(padded, self._shape).min(axis=(-2, -1))
        if (turn[self._places] == _NO_TURN).any():
            nearest = scipy.ndimage.distance_transform_edt(
                turn == _NO_TURN, return_distances=False, return_indices=True
            )
            turn = np.where(turn == _NO_TURN, turn[tuple(nearest)] + 1, turn)
        return np.asarray(turn[self._places])

    def _order_from(self, start: int) -> Ints:
        """Of the squares. Each part is entered where it is nearest to the start."""
        to_the_start = np.hypot(*(self.squares - self.squares[start]).T)
        nearest_first = np.argsort(to_the_start, kind="stable")
        entries = nearest_first[np.unique(self._part[nearest_first], return_index=True)[1]]
        along = sparse.csgraph.dijkstra(self._paths, directed=False, indices=entries, min_only=True)
        return np.lexsort((along, self._part, to_the_start[entries][self._part]))


def _paths_between(is_square: Mask) -> Any:
    """The distances between neighbouring squares, as a sparse matrix."""
    count = int(is_square.sum())
    number = np.full(np.add(is_square.shape, 2), -1)
    x, y = np.nonzero(is_square)
    number[x + 1, y + 1] = np.arange(count)
    neighbours = np.array([number[x + 1 + dx, y + 1 + dy] for dx, dy in _NEIGHBOURS])
    direction, square = np.nonzero(neighbours >= 0)
    lengths = np.hypot(*np.transpose(_NEIGHBOURS))[direction]
    return sparse.csr_matrix((lengths, (square, neighbours[direction, square])), shape=(count, count))

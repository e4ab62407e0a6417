"""Under its last wide bench, a surface could come to a point. It is cut off where a square no longer fits.

That is a grey-scale opening: each node sinks only as far as some square of nodes round it has sunk. It keeps a surface
stable, and keeps every block that lies in a square.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.mesh import Mesh
from pitcontrol.model.continuous.block_reading import BlockReading

_ROUNDING = 1e-7  # of the nodes' spacing
_TIE = 1e-6
_BEYOND = -1  # in place of a node


@dataclass(frozen=True, eq=False)
class FlatFloors:
    mesh: Mesh
    shape: tuple[int, int]  # of a square, in nodes: those between its outermost centres

    @classmethod
    def of(cls, mesh: Mesh, reading: BlockReading) -> "FlatFloors":
        """The user's own pushbacks may be narrow, and are left as they are."""
        mining = reading.blocks.mining
        if mining.squares is None or mining.has_own_pushbacks:
            return cls(mesh, (1, 1))
        between_centres = (np.array(mining.squares.shape) - 1) * reading.model.size[:2]
        across, along = between_centres / np.where(between_centres > 0, mesh.grid.spacing, 1) + _ROUNDING
        return cls(mesh, (int(across) + 1, int(along) + 1))

    def cut_off(self, surface: Floats) -> Floats:
        """[node]"""
        return np.asarray(self._squares_round(surface).max(axis=(-2, -1)).ravel())

    def supports(self, surface: Floats, nodes: Ints) -> tuple[Ints, Ints]:
        """Each of these nodes, once for every node of the deepest square round it, and that node."""
        x, y = np.unravel_index(nodes, self.mesh.grid.shape)
        # Among equals, as at a crest, it is the one that reaches furthest into the pit.
        depths = self._squares_round(surface)[x, y] + _TIE * self._squares_round(surface, np.mean)[x, y]
        deepest = depths.reshape(len(nodes), np.prod(self.shape)).argmax(axis=1)
        across, along = np.unravel_index(deepest, self.shape)
        numbers = self._padded(np.arange(self.mesh.grid.size), _BEYOND)
        members = sliding_window_view(numbers, self.shape)[x + across, y + along]
        place, *_ = np.nonzero(members != _BEYOND)
        return nodes[place], members[members != _BEYOND]

    def _squares_round(self, surface: Floats, of_its_nodes: Callable[..., Floats] = np.min) -> Floats:
        """[x, y, across, along]: how far each square that holds a node has sunk."""
        beyond_the_border = self.mesh.floor.max() if self.mesh.is_open else self.mesh.ground.min()
        sunk = of_its_nodes(sliding_window_view(self._padded(surface, beyond_the_border), self.shape), axis=(-2, -1))
        return sliding_window_view(sunk, self.shape)

    def _padded(self, by_node: Floats | Ints, beyond: float) -> np.ndarray:
        margin = [(nodes - 1, nodes - 1) for nodes in self.shape]
        return np.pad(by_node.reshape(self.mesh.grid.shape), margin, constant_values=beyond)

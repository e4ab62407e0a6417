"""Widths are read on blocks. A surface has dug a block when the block's centre lies above it.

Between nodes a surface is linear. A block whose centre lies above the ground counts as air.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.mesh import Mesh
from pitcontrol.deposit.mixing import at_places
from pitcontrol.deposit.squares import Squares
from pitcontrol.model.blocks.problem import BlockProblem

CLEARANCE = 1e-4  # of a bench: surfaces keep so far from the centres, that no rounding decides what they dig


@dataclass(frozen=True, eq=False)
class BlockReading:
    blocks: BlockProblem  # with their mining rules
    centre: Floats  # [block], as a depth of the mesh
    to_columns: Any  # sparse [column, node]

    @classmethod
    def of(cls, blocks: BlockProblem, mesh: Mesh, width: float | None) -> "BlockReading":
        model = blocks.model
        assert model is not None
        shares = at_places(mesh.grid, model.grid) @ sparse.diags(mesh.present.astype(float))
        cover = shares @ np.ones(mesh.grid.size)
        to_columns = sparse.diags(1 / np.where(cover > 0, cover, 1)) @ shares
        centre = mesh.datum - model.datum + (model.bench + 0.5) * model.size[2]
        ground = np.where(cover > 0, to_columns @ mesh.ground, np.inf)
        in_the_rock = np.flatnonzero(centre > ground[model.column] + CLEARANCE * model.size[2])

        rock = blocks.among(in_the_rock)
        assert rock.model is not None
        mining = replace(rock.mining, squares=Squares.of(rock.model, width, mesh.is_open))
        return cls(replace(rock, mining=mining), centre[in_the_rock], to_columns)

    @property
    def model(self) -> BlockModel:
        assert self.blocks.model is not None
        return self.blocks.model

    def first_to_dig(self, surfaces: Floats) -> Ints:
        """[block]: the first of some nested surfaces [surface, node] that digs it, or else their number."""
        first = np.zeros(len(self.centre), int)
        for surface in surfaces:
            first += (self.to_columns @ surface)[self.model.column] <= self.centre
        return first

    def pushback_of_blocks(self, surfaces: Floats) -> Ints:
        """[block]: from 1, and 0 for none."""
        return (self.first_to_dig(surfaces) + 1) % (len(surfaces) + 1)

    def narrow_blocks(self, surfaces: Floats) -> Ints:
        """Those that lie in no square of their pushback."""
        squares = self.blocks.mining.squares
        assert squares is not None
        return np.flatnonzero(squares.in_none_of_their_own(self.model, self.pushback_of_blocks(surfaces)))

"""Blocks as parcels.

`densities.from_blocks` spreads each block over depth as a tent, which reaches to the centres above and below it. That
is linear in the blocks' amounts, and is held here as a sparse matrix. Its integral down to a profile P is S_b(P), the
share of block b above P, and step k digs S_b(P_k) − S_b(P_{k−1}).
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.densities.from_blocks import half_bench_densities
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.mesh import Mesh
from pitcontrol.deposit.mixing import averaging
from pitcontrol.deposit.parcels.parcels import (
    Lots,
    Stretches,
    cells_above,
    integrals_of_powers,
    stretches_between,
    stretches_dug,
)


@dataclass(frozen=True, eq=False)
class BlockParcels:
    mesh: Mesh
    cells: Piecewise
    amounts: Floats
    tents: tuple[Any, Any]  # sparse [cell, block]: each block's density at a cell's start, and its gradient

    @classmethod
    def of(cls, deposit: BlockDeposit, amounts: Floats, mesh: Mesh, cells: Piecewise) -> Self:
        """`cells` are those of the deposit's own densities on that mesh."""
        half = deposit.model.size[2] / 2
        halves = 2 * deposit.model.shape[2]
        level = np.clip((cells.start + cells.end) / 2 // half, 0, halves - 1).astype(int)
        is_rock = (cells.end > mesh.ground[cells.row]) & mesh.present[cells.row]

        from_columns = averaging(deposit.model.grid, mesh.grid)[cells.row].tocoo()
        cell = from_columns.row
        entries = (from_columns.data * is_rock[cell], (cell, from_columns.col * halves + level[cell]))
        from_halves = sparse.csr_matrix(entries, shape=(len(level), deposit.model.grid.size * halves))
        top, bottom = (from_halves @ end for end in _in_half_benches(deposit))
        gradient = (bottom - top) / half
        at_start = top + sparse.diags(cells.start - level * half) @ gradient
        return cls(mesh, cells, amounts, (at_start.tocsr(), gradient.tocsr()))

    def dug(self, profiles: Floats, deposit: Deposit | None = None) -> Lots:
        return self.in_shares(self._shares(stretches_dug(self.cells, self.mesh, profiles), len(profiles)), deposit)

    def shares_between(self, node: Ints, top: Floats, bottom: Floats) -> Any:
        return self._shares(stretches_between(self.cells, node, top, bottom), len(node))

    def _shares(self, stretches: Stretches, steps: int) -> Any:
        """Sparse [step, block]."""
        step, cell, top, bottom = stretches
        integrals = integrals_of_powers(self.cells, cell, top, bottom).T * self.mesh.area[self.cells.row[cell]]
        shape = (steps, len(self.cells.row))
        of_start, of_gradient = (sparse.csr_matrix((own, (step, cell)), shape=shape) for own in integrals)
        return of_start @ self.tents[0] + of_gradient @ self.tents[1]

    def in_shares(self, shares: Any, deposit: Deposit | None = None) -> Lots:
        """From the share of each block that each step digs, sparse [step, block]."""
        amounts = deposit.amounts if isinstance(deposit, BlockDeposit) else self.amounts
        dug = shares.tocsr().sorted_indices().tocoo()
        is_lot = dug.data > 0
        block = dug.col[is_lot].astype(np.int64)
        return Lots(dug.row[is_lot].astype(np.int64), block, amounts[:, block] * dug.data[is_lot])

    def spread(self, amounts: Floats) -> Floats:
        return np.stack([tent @ amounts for tent in self.tents], axis=-1)

    def mixed(self, worth: Floats, share: Floats) -> Floats:
        return self.spread((worth @ self.amounts * share).sum(axis=0))

    def ceiling(self, worth: Floats, allowed: Mask) -> Floats:
        return self.spread(np.max(worth @ self.amounts, axis=0, where=allowed, initial=-np.inf))

    def with_amounts(self, amounts: Floats) -> Self:
        return replace(self, amounts=amounts)

    def above(self, depths: Floats) -> Self:
        kept = cells_above(self.cells, depths)
        return replace(self, cells=self.cells.among(kept), tents=(self.tents[0][kept], self.tents[1][kept]))


def _in_half_benches(deposit: BlockDeposit) -> list[Any]:
    """Sparse [column × half bench, block]: each block's density at the top of the half benches, and at their bottom.

    The tents of every second bench never overlap, so two sets of amounts show them all.
    """
    model = deposit.model
    is_of_parity = model.bench % 2 == np.arange(2)[:, None]
    ends = half_bench_densities(model, is_of_parity.astype(float), deposit.column_mesh)
    halves = 2 * model.shape[2]
    under_a_tent = 2 * model.bench[:, None] + np.arange(-1, 3)
    block, slot = np.nonzero((under_a_tent >= 0) & (under_a_tent < halves))
    half = under_a_tent[block, slot]
    column = model.column[block]
    places = (column * halves + half, block)
    shape = (model.grid.size * halves, len(model.bench))
    return [sparse.csr_matrix((end[model.bench[block] % 2, column, half], places), shape=shape) for end in ends]

"""A continuous plan on its block model: a block is dug by the first profile that passes its centre."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pitcontrol.bridge.resampling import resampled
from pitcontrol.case.contents import CaseContents
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.mixing import at_places
from pitcontrol.formats.exports.placed_blocks import PlacedBlocks
from pitcontrol.model.blocks.evaluator import account_of
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import listing_of
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.horizon import Horizon
from pitcontrol.results.block_solution import BlockSolution, listed_with
from pitcontrol.results.levels import DugPushbacks

_UNDUG = 1e-4  # of a bench: a solver leaves a profile so near to the ground where it digs nothing
_ROUNDING = 1e-6  # of a limit


def blocks_of_pushbacks(dug: DugPushbacks) -> PlacedBlocks:
    """The same that benches.csv counts."""
    problem, option = dug.on_blocks
    table = BlockSolution(problem, BlockPlan("", "feasible", option, np.inf)).table()
    return PlacedBlocks(table, {"": dug.reading.model})


@dataclass(frozen=True, eq=False)
class BlocksOfProfiles:
    contents: CaseContents
    deposit: BlockDeposit
    profiles: Floats

    @cached_property
    def _step(self) -> Ints:
        return _first_to_dig(self.deposit.model, self.contents.problem, self.profiles)

    @cached_property
    def _destination(self) -> Ints:
        return _destinations(self.contents, self.deposit.model, self.profiles)

    def placed(self) -> PlacedBlocks:
        problem, model = self.contents.problem, self.deposit.model
        is_dug = self._step < len(self.profiles)
        period, substep = np.divmod(self._step, problem.horizon.substeps)
        added = {"period": (period + 1) * is_dug}
        if problem.horizon.substeps > 1:
            added["substep"] = (substep + 1) * is_dug
        if problem.destinations is not None:
            added["destination"] = np.where(is_dug, np.array(problem.destinations.routes.names)[self._destination], "")
        listing = listing_of(model, len(model.columns["x"]))
        table = listed_with(listing, {name: _on_rows(model, own) for name, own in added.items()})
        return PlacedBlocks(table, {"": model})

    def use(self) -> Floats:
        """[resource, step]"""
        contents = self.contents
        horizon, destinations = contents.problem.horizon, contents.problem.destinations
        if destinations is None:
            uses = self.deposit.amounts[1 : 1 + len(horizon.resources)]
            return np.array([np.bincount(self._step, use, horizon.steps + 1)[:-1] for use in uses])
        blocks = contents.block_problem
        if blocks.piles:
            blocks = blocks.reclaiming(destinations.routing(self.profiles).reclaimed_share)
        return account_of(blocks, blocks.options(self._step, self._destination)).use


def worst_breach(horizon: Horizon, use: Floats) -> dict[str, Any] | None:
    """The limit or minimum that this use [resource, step] misses by the greatest share of it."""
    bounds = np.array([horizon.limit, horizon.minimum])
    excess = np.array([use - horizon.limit, horizon.minimum - use])
    size = np.where(np.isfinite(bounds) & (bounds != 0), np.abs(bounds), np.abs(use).max(axis=1, keepdims=True))
    share = excess / np.where(size > 0, size, 1)
    if share.max() <= _ROUNDING:
        return None
    side, resource, step = np.unravel_index(share.argmax(), share.shape)
    return {
        "resource": horizon.resources[resource],
        "period": int(step) // horizon.substeps + 1,
        "use": float(use[resource, step]),
        "minimum" if side else "limit": float(bounds[side, resource, step]),
        "breaches": int((share > _ROUNDING).sum()),
    }


def _on_rows(model: BlockModel, by_block: NDArray[Any]) -> NDArray[Any]:
    """Sub-blocks take their parent's entry, and rows that are no block 0 or no text."""
    by_row = np.zeros(len(model.columns["x"]), by_block.dtype)
    by_row[model.rows] = by_block
    return by_row if model.parts is None else by_row[model.parts.lead]


def _centres(model: BlockModel, problem: Problem) -> Floats:
    """As depths of the mesh."""
    return np.asarray(problem.mesh.datum - model.datum + (model.bench + 0.5) * model.size[2])


def _destinations(contents: CaseContents, model: BlockModel, profiles: Floats) -> Ints:
    """[block]: the one that takes most of the rock at its centre, under the nearest node."""
    problem = contents.problem
    assert problem.destinations is not None
    mesh = problem.mesh
    node = np.asarray(at_places(mesh.grid, model.grid).multiply(mesh.present).tocsr().argmax(axis=1)).ravel()
    centre = np.maximum(_centres(model, problem), mesh.ground[node[model.column]] + _UNDUG * model.size[2])
    taken = problem.destinations.taken_from(profiles, node[model.column], centre - _UNDUG * model.size[2], centre)
    return np.asarray(np.where(contents.block_problem.suited, taken, -1).argmax(axis=0))


def _first_to_dig(model: BlockModel, problem: Problem, profiles: Floats) -> Ints:
    """[block]: the step, or else their number. Nodes without a column have no say."""
    mesh = problem.mesh
    at_nodes = np.vstack([np.ones(mesh.grid.size), mesh.ground, profiles]) * mesh.present
    is_on_columns = np.array_equal(mesh.grid.x, model.grid.x) and np.array_equal(mesh.grid.y, model.grid.y)
    cover, *weighted = at_nodes if is_on_columns else resampled(at_nodes, mesh.grid, model.grid)
    ground, *surfaces = np.array(weighted) / np.where(cover > 0, cover, np.nan)
    to_pass = np.maximum(_centres(model, problem), ground[model.column] + _UNDUG * model.size[2])
    return np.asarray(len(surfaces) - sum(surface[model.column] > to_pass for surface in surfaces))

"""A continuous plan on its block model: a block is dug by the first profile that passes its centre."""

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
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import listing_of
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.results.block_solution import BlockSolution, listed_with
from pitcontrol.results.levels import DugPushbacks

_UNDUG = 1e-4  # of a bench: a solver leaves a profile so near to the ground where it digs nothing


def blocks_of_pushbacks(dug: DugPushbacks) -> PlacedBlocks:
    """The same that benches.csv counts."""
    problem, option = dug.on_blocks
    table = BlockSolution(problem, BlockPlan("", "feasible", option, np.inf)).table()
    return PlacedBlocks(table, {"": dug.reading.model})


def blocks_of_profiles(contents: CaseContents, profiles: Floats) -> PlacedBlocks | None:
    """None for formulas."""
    if not isinstance(contents.deposit, BlockDeposit):
        return None
    problem, model = contents.problem, contents.deposit.model
    step = _first_to_dig(model, problem, profiles)
    is_dug = step < len(profiles)
    period, substep = np.divmod(step, problem.horizon.substeps)
    added = {"period": (period + 1) * is_dug}
    if problem.horizon.substeps > 1:
        added["substep"] = (substep + 1) * is_dug
    if problem.destinations is not None:
        added["destination"] = np.where(is_dug, _destinations(contents, model, profiles), "")
    listing = listing_of(model, len(model.columns["x"]))
    return PlacedBlocks(listed_with(listing, {name: _on_rows(model, own) for name, own in added.items()}), {"": model})


def _on_rows(model: BlockModel, by_block: NDArray[Any]) -> NDArray[Any]:
    """Sub-blocks take their parent's entry, and rows that are no block 0 or no text."""
    by_row = np.zeros(len(model.columns["x"]), by_block.dtype)
    by_row[model.rows] = by_block
    return by_row if model.parts is None else by_row[model.parts.lead]


def _centres(model: BlockModel, problem: Problem) -> Floats:
    """As depths of the mesh."""
    return np.asarray(problem.mesh.datum - model.datum + (model.bench + 0.5) * model.size[2])


def _destinations(contents: CaseContents, model: BlockModel, profiles: Floats) -> NDArray[Any]:
    """[block]: the name of the one that takes most of the rock at its centre, under the nearest node."""
    problem = contents.problem
    assert problem.destinations is not None
    mesh = problem.mesh
    node = np.asarray(at_places(mesh.grid, model.grid).multiply(mesh.present).tocsr().argmax(axis=1)).ravel()
    centre = np.maximum(_centres(model, problem), mesh.ground[node[model.column]] + _UNDUG * model.size[2])
    taken = problem.destinations.taken_from(profiles, node[model.column], centre - _UNDUG * model.size[2], centre)
    if contents.settings.deposit.reblock is None:
        taken = np.where(contents.block_problem.suited, taken, -1)
    return np.asarray(np.array(problem.destinations.routes.names)[taken.argmax(axis=0)])


def _first_to_dig(model: BlockModel, problem: Problem, profiles: Floats) -> Ints:
    """[block]: the step, or else their number. Nodes without a column have no say."""
    mesh = problem.mesh
    at_nodes = np.vstack([np.ones(mesh.grid.size), mesh.ground, profiles]) * mesh.present
    is_on_columns = np.array_equal(mesh.grid.x, model.grid.x) and np.array_equal(mesh.grid.y, model.grid.y)
    cover, *weighted = at_nodes if is_on_columns else resampled(at_nodes, mesh.grid, model.grid)
    ground, *surfaces = np.array(weighted) / np.where(cover > 0, cover, np.nan)
    to_pass = np.maximum(_centres(model, problem), ground[model.column] + _UNDUG * model.size[2])
    return np.asarray(len(surfaces) - sum(surface[model.column] > to_pass for surface in surfaces))

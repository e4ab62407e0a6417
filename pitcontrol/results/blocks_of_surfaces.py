"""A continuous plan on its block model: a block is dug by the first profile that passes its centre."""

import numpy as np

from pitcontrol.bridge.resampling import resampled
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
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


def blocks_of_profiles(deposit: BlockDeposit, problem: Problem, profiles: Floats) -> PlacedBlocks:
    model = deposit.model
    rows = len(model.columns["x"])
    step = np.full(rows, len(profiles))
    step[model.rows] = _first_to_dig(model, problem, profiles)
    step = step if model.parts is None else step[model.parts.lead]
    period, substep = (np.array(np.divmod(step, problem.horizon.substeps)) + 1) * (step < len(profiles))
    added = {"period": period} | ({"substep": substep} if problem.horizon.substeps > 1 else {})
    return PlacedBlocks(listed_with(listing_of(model, rows), added), {"": model})


def _first_to_dig(model: BlockModel, problem: Problem, profiles: Floats) -> Ints:
    """[block]: the step, or else their number. Nodes without a column have no say."""
    mesh = problem.mesh
    at_nodes = np.vstack([np.ones(mesh.grid.size), mesh.ground, profiles]) * mesh.present
    is_on_columns = np.array_equal(mesh.grid.x, model.grid.x) and np.array_equal(mesh.grid.y, model.grid.y)
    cover, *weighted = at_nodes if is_on_columns else resampled(at_nodes, mesh.grid, model.grid)
    ground, *surfaces = np.array(weighted) / np.where(cover > 0, cover, np.nan)
    centre = mesh.datum - model.datum + (model.bench + 0.5) * model.size[2]
    to_pass = np.maximum(centre, ground[model.column] + _UNDUG * model.size[2])
    return np.asarray(len(surfaces) - sum(surface[model.column] > to_pass for surface in surfaces))

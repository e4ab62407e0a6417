"""A block plan as stable surfaces."""

import numpy as np

from pitcontrol.bridge.resampling import resampled
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import within_limits


def lifted(problem: Problem, blocks: BlockProblem, option: Ints) -> Floats:
    """Nested, stable surfaces [step, node] within the upper limits, as near the block pits as that allows."""
    model, mesh = blocks.model, problem.mesh
    assert model is not None
    step = option // blocks.choices
    steps, offset = problem.horizon.steps, mesh.datum - model.datum
    depth = np.full((steps + 1, model.grid.size), offset + model.shape[2] * model.size[2])
    np.minimum.at(depth[0], model.column, offset + model.bench * model.size[2])
    depth[1:] = depth[0]
    dug = step < blocks.horizon.steps
    np.maximum.at(
        depth, (np.minimum(step[dug] + 1, steps), model.column[dug]), offset + (model.bench[dug] + 1) * model.size[2]
    )
    cut = resampled(np.maximum.accumulate(depth)[1:] - depth[0], model.grid, mesh.grid)
    return within_limits(problem, mesh.ground + cut)

"""A block plan as stable surfaces.

Each column is cut down to the bottom of its deepest dug block. The depths of those cuts are read at the nodes, laid
under the ground there, and repaired.
"""

import numpy as np

from pitcontrol.bridge.resampling import resampled
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import within_limits


def lifted(problem: Problem, blocks: BlockProblem, option: Ints) -> Floats:
    """Nested, stable surfaces [step, node] within the upper limits, as near the block pits as that allows."""
    model = blocks.model
    assert model is not None
    mesh = problem.mesh
    steps = problem.horizon.steps
    dug = np.flatnonzero(option < blocks.never)
    step = np.minimum(option[dug] // blocks.choices, steps - 1)
    cut = _cut_by_step(model, dug, step, steps, top=mesh.datum - model.datum)
    return within_limits(problem, mesh.ground + resampled(cut, model.grid, mesh.grid))


def _cut_by_step(model: BlockModel, dug: Ints, step: Ints, steps: int, top: float) -> Floats:
    """[step, column]: how far each has been lowered by then. `top` is the depth of the model's highest bench."""
    height = model.size[2]
    ground = np.full(model.grid.size, top + model.shape[2] * height)
    np.minimum.at(ground, model.column, top + model.bench * height)
    depth = np.tile(ground, (steps, 1))
    np.maximum.at(depth, (step, model.column[dug]), top + (model.bench[dug] + 1) * height)
    return np.asarray(np.maximum.accumulate(depth) - ground)

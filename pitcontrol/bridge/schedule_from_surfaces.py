"""A continuous plan as an order for the blocks."""

import numpy as np

from pitcontrol.blocks.indices.sequence import sequence_by
from pitcontrol.bridge.resampling import resampled
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.problem import Problem


def sequence_from(problem: Problem, profiles: Floats, blocks: BlockProblem) -> Ints:
    """The blocks in the order in which the plan passes their centres, then the rest by their depth under it."""
    model, mesh = blocks.model, problem.mesh
    assert model is not None
    depth = mesh.datum - model.datum + (model.bench + 0.5) * model.size[2]
    ends = resampled(np.vstack([mesh.ground, profiles]), mesh.grid, model.grid)[:, model.column]
    passed = (ends[1:] < depth).sum(axis=0)
    block, last = np.arange(blocks.size), len(profiles)
    above, below = ends[passed, block], ends[np.minimum(passed + 1, last), block]
    share = (depth - above) / np.where(below > above, below - above, model.size[2])
    return sequence_by(blocks, -(passed + np.maximum(share, 0)))

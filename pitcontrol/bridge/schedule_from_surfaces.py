"""A continuous plan as an order for the blocks.

A block whose centre lies at a depth z between the profiles P_k and P_{k+1} of its column is passed at the time

    k + (z − P_k) / (P_{k+1} − P_k).

Blocks under the last profile follow, by their depth under it.
"""

import numpy as np

from pitcontrol.blocks.indices.sequence import sequence_by
from pitcontrol.bridge.resampling import resampled
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.problem import Problem


def sequence_from(problem: Problem, profiles: Floats, blocks: BlockProblem) -> Ints:
    """The earliest first, as far as precedence allows."""
    model = blocks.model
    assert model is not None
    mesh = problem.mesh
    depth = mesh.datum - model.datum + (model.bench + 0.5) * model.size[2]
    over_blocks = resampled(np.vstack([mesh.ground, profiles]), mesh.grid, model.grid)[:, model.column]
    steps_before = (over_blocks[1:] < depth).sum(axis=0)

    block = np.arange(blocks.size)
    above = over_blocks[steps_before, block]
    below = over_blocks[np.minimum(steps_before + 1, len(profiles)), block]
    share_of_step = (depth - above) / np.where(below > above, below - above, model.size[2])
    return sequence_by(blocks, -(steps_before + np.maximum(share_of_step, 0)))

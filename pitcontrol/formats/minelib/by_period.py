"""Values that change by period, in a form that MineLib's files can hold.

Each destination is repeated for each layer of values. One more resource for each layer counts the blocks that go to its
copies, and is limited to 0 in the periods of the other layers.
"""

from dataclasses import replace

import numpy as np

from pitcontrol.core.arrays import Ints
from pitcontrol.model.blocks.problem import BlockProblem


def with_steady_values(problem: BlockProblem, option: Ints) -> tuple[BlockProblem, Ints]:
    """The same problem and plan. Destination d of layer l becomes l × destinations + d."""
    if not problem.varies_by_step:
        return problem, option
    horizon = problem.horizon
    quantities, layers, choices, blocks = problem.layers.shape
    in_layer = np.broadcast_to(np.eye(layers)[:, :, None, None], (layers, layers, choices, blocks))
    is_own = problem.layer_of_step == np.arange(layers)[:, None]
    steady = replace(
        problem,
        layers=np.concatenate([problem.layers, in_layer]).reshape(quantities + layers, 1, -1, blocks),
        layer_of_step=np.zeros(horizon.steps, int),
        allowed=np.tile(problem.allowed, (layers, 1)),
        allowed_if_open=None,
        horizon=replace(
            horizon,
            resources=(*horizon.resources, *(f"layer {layer}" for layer in range(layers))),
            limit=np.vstack([horizon.limit, np.where(is_own, np.inf, 0)]),
            minimum=np.vstack([horizon.minimum, np.full(is_own.shape, -np.inf)]),
        ),
    )
    step, destination = np.divmod(option, choices)
    return steady, steady.options(step, problem.layer_or_first[step] * choices + destination)

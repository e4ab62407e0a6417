"""Designs to start from, and the blocks that a design may take.

The linear relaxation of the schedule without rules gives each block an expected step. Its pits after some steps are
concentric pushbacks. A one-sided pushback is cut off from the next by a wall that runs right across the pit, and sweeps
through it in one direction. Starts mix the two.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.model.blocks.problem import BlockProblem

_CONCENTRIC = 0.4  # the share of starts that have no side
_EVENNESS = 4.0  # of the pushbacks' sizes, as the parameter of a Dirichlet distribution
_SMALL_FIRST = 0.25  # the share whose first pushback is shrunk, to reach its ore sooner
_SMALLEST = 0.05  # that it is shrunk to
_ALL_OF_THE_PIT = 0.5  # the share of starts that leave none of it out


def within_reach(problem: BlockProblem, is_likely: Mask) -> Ints:
    """The likely blocks, those a square beside them or a bench under them, and all that these need."""
    model = problem.model
    squares = problem.mining.squares
    assert model is not None and squares is not None
    grid = np.zeros(model.shape, bool)
    grid[tuple(model.cell)] = is_likely
    across, along = squares.shape
    is_near = scipy.ndimage.maximum_filter(grid, (2 * across + 1, 2 * along + 1, 3))[tuple(model.cell)]
    return np.flatnonzero(Closure(problem.graph)(np.where(problem.forbidden, -np.inf, is_near), tolerance=0.0))


def wanted_labels(
    problem: BlockProblem, expected_step: Floats, pushbacks: int, rng: np.random.Generator
) -> Iterator[Ints]:
    """Without end. They are not yet valid. The first is concentric and even."""
    assert problem.model is not None
    pit = np.flatnonzero(expected_step < problem.horizon.steps)
    by_time = _ranks(expected_step[pit])

    def labels(rank: Floats, sizes: Floats) -> Ints:
        label = np.full(problem.size, pushbacks)
        label[pit] = np.searchsorted(np.cumsum(sizes), rank)
        return label

    yield labels(by_time, np.full(pushbacks, 1 / pushbacks))
    while True:
        one_sidedness = 0.0 if rng.random() < _CONCENTRIC else rng.random()
        by_side = _ranks(_sweep(problem, problem.model, rng.uniform(0, 2 * np.pi))[pit])
        sizes = rng.dirichlet(np.full(pushbacks, _EVENNESS))
        if rng.random() > _ALL_OF_THE_PIT:
            sizes *= rng.uniform(1 - 1 / (pushbacks + 1), 1)
        if rng.random() < _SMALL_FIRST:
            sizes[0] *= _SMALLEST ** rng.random()
        yield labels(_ranks((1 - one_sidedness) * by_time + one_sidedness * by_side), sizes)


def _ranks(values: Floats) -> Floats:
    """Between 0 and 1. Equals share one."""
    _, place, equals = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((equals.cumsum() - equals / 2)[place] / max(len(values), 1))


def _sweep(problem: BlockProblem, model: BlockModel, azimuth: float) -> Floats:
    """How far a wall at the slope must have come in this direction to take each block."""
    east, north = model.cell[:2] * model.size[:2, None]
    along = east * np.sin(azimuth) + north * np.cos(azimuth)
    block, needed = problem.graph.pairs
    rise = model.bench[block] - model.bench[needed]
    setback = np.max((along[needed] - along[block]) / np.maximum(rise, 1), initial=0.0)  # for each bench
    return np.asarray(along + setback * model.bench)

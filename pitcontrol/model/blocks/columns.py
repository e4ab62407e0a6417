"""Blocks as columns, each dug from the top down."""

from collections.abc import Iterator

import numpy as np

from pitcontrol.core.arrays import Ints
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.slopes.precedence_graph import Graph


def next_down(model: BlockModel, graph: Graph) -> Ints:
    """The next block down each block's column, where that one needs it, or else −1."""
    downwards = np.lexsort((model.bench, model.column))
    following = np.full(graph.size, -1)
    following[downwards[:-1]] = downwards[1:]

    block, needed = graph.pairs
    is_stacked = (model.column[block] == model.column[needed]) & (following[needed] == block)
    below = np.full(graph.size, -1)
    below[needed[is_stacked]] = block[is_stacked]
    return below


def levels(below: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Down all columns at once: some blocks, and the ones just under them."""
    upper = np.setdiff1d(np.arange(len(below)), below)
    while len(upper := upper[below[upper] >= 0]):
        yield upper, below[upper]
        upper = below[upper]


def tops_and_depths(below: Ints) -> tuple[Ints, Ints]:
    """The top block of each block's column, and how many blocks lie above it there."""
    top = np.arange(len(below))
    depth = np.zeros(len(below), int)
    for upper, lower in levels(below):
        top[lower] = top[upper]
        depth[lower] = depth[upper] + 1
    return top, depth

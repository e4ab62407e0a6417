"""Several mines under one set of limits, as one block problem. They have no geometry in common."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitcontrol.core.arrays import Ints
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.blocks.problem import BlockProblem


def side_by_side(mines: Mapping[str, BlockProblem]) -> BlockProblem:
    parts = list(mines.values())
    first = parts[0]
    row_counts = [len(part.lead) for part in parts]
    layers, layer_of_step = _shared_layers(parts)
    exposed = [part.exposure.amount for part in parts if part.exposure]
    kept_out = [part.kept_out for part in parts if part.kept_out is not None]
    piled_tonnes = [part.piles.tonnes for part in parts if part.piles]
    return replace(
        first,
        layers=layers,
        layer_of_step=layer_of_step,
        allowed=np.hstack([part.allowed for part in parts]),
        allowed_if_open=None if first.allowed_if_open is None else np.hstack([part.suited for part in parts]),
        kept_out=np.hstack(kept_out) if kept_out else None,
        graph=_disjoint_union([part.graph for part in parts]),
        listing={"mine": np.repeat(list(mines), row_counts)} | _joined_listing(parts),
        lead=_numbered_on([part.lead for part in parts], row_counts),
        rows=_numbered_on([part.rows for part in parts], row_counts),
        model=None,
        exposure=first.exposure and replace(first.exposure, amount=np.hstack(exposed)),
        piles=first.piles and replace(first.piles, tonnes=np.hstack(piled_tonnes)),
    )


def _shared_layers(parts: list[BlockProblem]) -> tuple[NDArray[Any], Ints]:
    """Two steps share a layer if they do in every mine."""
    own_layers, layer_of_step = np.unique([part.layer_of_step for part in parts], axis=1, return_inverse=True)
    layers = [part.layers.take(own, axis=1) for part, own in zip(parts, own_layers, strict=True)]
    return np.concatenate(layers, axis=-1), layer_of_step.ravel()


def _numbered_on(numbers: list[Ints], counts: list[int]) -> Ints:
    """Each mine's numbers, counted on from where the mine before it ended."""
    starts = np.cumsum([0, *counts[:-1]])
    return np.concatenate([own + start for own, start in zip(numbers, starts, strict=True)])


def _disjoint_union(graphs: list[Graph]) -> Graph:
    arc_counts = np.concatenate([np.diff(graph.predecessors[0]) for graph in graphs])
    needed = _numbered_on([graph.predecessors[1] for graph in graphs], [graph.size for graph in graphs])
    return Graph.explicit(np.r_[0, np.cumsum(arc_counts)], needed)


def _joined_listing(parts: list[BlockProblem]) -> dict[str, NDArray[Any]]:
    table = pd.concat([pd.DataFrame(dict(part.listing)) for part in parts])
    return {str(name): values.to_numpy() for name, values in table.items() if name != "mine"}

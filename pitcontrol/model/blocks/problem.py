"""A block problem: all that a method or the evaluator needs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.horizon import Horizon


@dataclass(frozen=True, eq=False)
class Exposure:
    """Ore that must lie uncovered at the end of each step, and be dug in the next."""

    amount: Floats  # [destination, block]; 0 for a destination that does not count
    minimum: Floats  # [step], for all steps but the last


@dataclass(frozen=True, eq=False)
class BlockProblem:
    """A plan gives each block an option: step × destinations + destination, or `never`.

    A destination that a block may not go to holds a copy of the amounts of its best one. So methods
    need not know what is allowed, and `allowed_options` puts their choice right.
    """

    amounts: Floats  # [value then each resource, destination, block]
    allowed: Mask  # [destination, block]
    graph: Graph
    horizon: Horizon
    listing: Mapping[str, NDArray[Any]]  # the input table, with a column `id`
    lead: Ints  # for each row of it, the row that stands for its block
    rows: Ints  # each block's row
    model: BlockModel | None = None  # the geometry, where it is known
    destinations: tuple[str, ...] = ()  # no names where there is no choice
    exposure: Exposure | None = None
    allowed_if_open: Mask | None = None  # what `allowed` would be with an open border; None if it is open

    @classmethod
    def of(
        cls,
        amounts: Floats,
        allowed: Mask,
        graph: Graph,
        horizon: Horizon,
        model: BlockModel | None,
        destinations: tuple[str, ...] = (),
        exposure: Exposure | None = None,
    ) -> "BlockProblem":
        blocks = np.arange(graph.size)
        rows = blocks if model is None else np.arange(len(model.columns["x"]))
        given = {} if model is None else model.given
        listing = {"id": rows} | {"id" if name.lower() == "id" else name: values for name, values in given.items()}
        return cls(
            amounts,
            allowed,
            graph,
            horizon,
            listing,
            model.parts.lead if model and model.parts else rows,
            blocks if model is None else model.rows,
            model,
            destinations,
            exposure,
        ).with_amounts(amounts)

    def with_amounts(self, amounts: Floats) -> "BlockProblem":
        """With each destination that is not allowed made a copy of the best one."""
        changed = replace(self, amounts=np.ascontiguousarray(amounts))
        if self.choices == 1:
            return changed
        chosen = (
            np.where(self.suited, np.arange(self.choices)[:, None], changed.best_destination),
            np.arange(self.size),
        )
        exposure = self.exposure and replace(self.exposure, amount=self.exposure.amount[chosen])
        return replace(self, amounts=np.ascontiguousarray(amounts[:, *chosen]), exposure=exposure)

    def behind_closed_border(self, blocks: Mask) -> "BlockProblem":
        """With these blocks forbidden, because digging them needs rock outside the model."""
        return replace(self, allowed=self.allowed & ~blocks, allowed_if_open=self.allowed)

    @property
    def suited(self) -> Mask:
        """[destination, block]: where each block may go, the border aside."""
        return self.allowed if self.allowed_if_open is None else self.allowed_if_open

    @property
    def size(self) -> int:
        return len(self.rows)

    @property
    def choices(self) -> int:
        return len(self.allowed)

    @property
    def never(self) -> int:
        return self.horizon.steps * self.choices

    @cached_property
    def best_destination(self) -> Ints:
        return np.asarray(np.where(self.suited, self.amounts[0], -np.inf).argmax(axis=0))

    @cached_property
    def value(self) -> Floats:
        """At each block's best destination."""
        return np.asarray(self.amounts[0].max(axis=0))

    @cached_property
    def use(self) -> Floats:
        """[resource, block]: the least at any destination."""
        return np.asarray(self.amounts[1:].min(axis=1))

    @cached_property
    def forbidden(self) -> Mask:
        return np.asarray(~self.allowed.any(axis=0))

    def options(self, step: Ints, destination: Ints) -> Ints:
        return np.asarray(np.minimum(step * self.choices + destination, self.never))

    def allowed_options(self, option: Ints) -> Ints:
        step, destination = np.divmod(option, self.choices)
        return self.options(
            step, np.where(self.allowed[destination, np.arange(self.size)], destination, self.best_destination)
        )

    def among(self, blocks: Ints) -> "BlockProblem":
        """A closed set of the blocks."""
        return replace(
            self,
            amounts=self.amounts.take(blocks, axis=2),
            allowed=self.allowed[:, blocks],
            allowed_if_open=None if self.allowed_if_open is None else self.allowed_if_open[:, blocks],
            graph=self.graph.among(blocks),
            rows=self.rows[blocks],
            model=self.model and replace(self.model, rows=self.model.rows[blocks], cell=self.model.cell[:, blocks]),
            exposure=self.exposure and replace(self.exposure, amount=self.exposure.amount[:, blocks]),
        )

    def sent_to(self, destination: Ints) -> "BlockProblem":
        """With each block's destination settled, so that an option is a step. The exposure is left out."""
        if self.choices == 1 and self.exposure is None:
            return self
        amounts = np.ascontiguousarray(self.amounts[:, destination, np.arange(self.size)])[:, None]
        allowed = ~self.forbidden[None]
        return replace(self, amounts=amounts, allowed=allowed, allowed_if_open=None, destinations=(), exposure=None)

    def as_final_pit(self, periods: int = 1) -> "BlockProblem":
        """Without limits or discounting."""
        none = np.empty((0, periods))
        return replace(self, amounts=self.amounts[:1], horizon=Horizon(np.ones(periods), (), none, none), exposure=None)

    def as_capacitated_pit(self) -> "BlockProblem":
        """One period, with the first one's limits."""
        horizon = self.horizon
        limit, minimum = (horizon.by_period(bound)[:, :1] for bound in (horizon.limit, horizon.minimum))
        return replace(self, horizon=Horizon(np.ones(1), horizon.resources, limit, minimum), exposure=None)

    @cached_property
    def use_is_never_negative(self) -> Mask:
        return np.asarray((self.use >= 0).all(axis=1))

    @property
    def has_only_upper_limits(self) -> bool:
        """Whether digging less always keeps to the limits."""
        return bool(self.use_is_never_negative.all() and (self.horizon.minimum <= 0).all() and self.exposure is None)

    @cached_property
    def below(self) -> Ints:
        """The next block down each column, or −1. Without a geometry each block is its own column."""
        below = np.full(self.size, -1)
        if self.model is not None:
            block, needed = self.graph.pairs
            column, bench = self.model.column, self.model.bench
            stacked = (column[block] == column[needed]) & (bench[block] > bench[needed])
            block, needed = block[stacked], needed[stacked]
            downwards = np.lexsort((bench, column))
            next_down = np.full(self.size, -1)
            next_down[downwards[:-1]] = downwards[1:]
            adjacent = next_down[needed] == block
            below[needed[adjacent]] = block[adjacent]
        return below

    @property
    def column_tops(self) -> Ints:
        return np.setdiff1d(np.arange(self.size), self.below)


def side_by_side(mines: Mapping[str, BlockProblem]) -> BlockProblem:
    """Several mines under one set of limits. They have no geometry in common."""
    parts = list(mines.values())
    blocks, rows = (np.cumsum([0, *counts]) for counts in zip(*((p.size, len(p.lead)) for p in parts), strict=True))
    first = np.cumsum(np.concatenate([[0], *(np.diff(part.graph.predecessors[0]) for part in parts)]))
    needed = np.concatenate([part.graph.predecessors[1] + before for part, before in zip(parts, blocks, strict=False)])
    table = pd.concat([pd.DataFrame(dict(part.listing)) for part in parts])
    listing = {str(name): values.to_numpy() for name, values in table.items() if name != "mine"}
    exposed = [part.exposure.amount for part in parts if part.exposure]
    return replace(
        parts[0],
        amounts=np.concatenate([part.amounts for part in parts], axis=2),
        allowed=np.hstack([part.allowed for part in parts]),
        allowed_if_open=None if parts[0].allowed_if_open is None else np.hstack([part.suited for part in parts]),
        graph=Graph.explicit(first, needed),
        listing={"mine": np.repeat(list(mines), np.diff(rows))} | listing,
        lead=np.concatenate([part.lead + before for part, before in zip(parts, rows, strict=False)]),
        rows=np.concatenate([part.rows + before for part, before in zip(parts, rows, strict=False)]),
        model=None,
        exposure=parts[0].exposure and replace(parts[0].exposure, amount=np.hstack(exposed)),
    )

"""A block problem: all that a method or the evaluator needs.

A plan gives each block b a step k and a destination, or leaves it in the ground. It is worth Σ_b d_k·v_{b,k}, and
obeys the rules in `rules/`.

Value and use may differ by destination and by step. Steps that agree share a layer of the table of amounts, so where
nothing changes with time there is one layer.

Stockpiles are the last destinations. A piled block earns and uses more when it is reclaimed: see `flows`.

No method splits a block between destinations, but a MineLib solution may. Such a block earns and uses each
destination's amounts by its shares, and its option names the largest.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.blocks.columns import next_down
from pitcontrol.model.blocks.mining import Mining
from pitcontrol.model.blocks.piles import Piles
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

    layers: Floats  # [value then each resource, layer, destination, block]
    layer_of_step: Ints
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
    kept_out: Mask | None = None  # [block]: those of the forbidden that `mining.keep_out` forbids
    mining: Mining = Mining()  # noqa: RUF009, since it is frozen
    has_periods: bool = True  # not so for a final pit or nested pits, which rules about time do not bind
    piles: Piles | None = None
    split: Floats | None = None  # [destination, block]: a given plan's shares, where it splits some block
    is_rounded: bool = False  # whether that plan's file has rounded fractions, for which limits are held less tightly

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
        piles: Piles | None = None,
    ) -> "BlockProblem":
        """With the same amounts [value then each resource, destination, block] in every step."""
        rows = np.arange(graph.size if model is None else len(model.columns["x"]))
        problem = cls(
            layers=amounts[:, None],
            layer_of_step=np.zeros(horizon.steps, int),
            allowed=allowed,
            graph=graph,
            horizon=horizon,
            listing=listing_of(model, len(rows)),
            lead=model.parts.lead if model and model.parts else rows,
            rows=rows if model is None else model.rows,
            model=model,
            destinations=destinations,
            exposure=exposure,
            piles=piles,
        )
        return problem.with_amounts(amounts)

    @property
    def size(self) -> int:
        return len(self.rows)

    def id_of(self, block: int | np.integer[Any]) -> str:
        """As the input and blocks.csv name it."""
        row = self.rows[block]
        given = self.listing["id"][row]
        return f"{given:.15g}" if isinstance(given, float) else str(given)

    def name_of(self, block: int | np.integer[Any]) -> str:
        """With its centre in the world, where its id is only the number of its row."""
        model = self.model
        if model is None or "id" in model.columns:
            return f"block {self.id_of(block)}"
        x, y, z = model.origin + model.cell[:, block] * model.size
        centre = ", ".join(f"{round(along, 2):.10g}" for along in (*model.rotation.to_world(x, y), z))
        return f"block {self.id_of(block)} at ({centre})"

    @property
    def choices(self) -> int:
        return len(self.allowed)

    @property
    def direct(self) -> slice:
        """The destinations that are not piles."""
        return slice(self.piles.places[0] if self.piles else self.choices)

    @property
    def never(self) -> int:
        return self.horizon.steps * self.choices

    def options(self, step: Ints, destination: Ints) -> Ints:
        return np.asarray(np.minimum(step * self.choices + destination, self.never))

    def allowed_options(self, option: Ints) -> Ints:
        step, destination = np.divmod(option, self.choices)
        is_allowed = self.allowed[destination, np.arange(self.size)]
        return self.options(step, np.where(is_allowed, destination, self.best_destination))

    @property
    def suited(self) -> Mask:
        """[destination, block]: where each block may go, the border aside."""
        return self.allowed if self.allowed_if_open is None else self.allowed_if_open

    @cached_property
    def forbidden(self) -> Mask:
        return np.asarray(~self.allowed.any(axis=0))

    @cached_property
    def below(self) -> Ints:
        """The next block down each column, or −1. Without a geometry each block is its own column."""
        return np.full(self.size, -1) if self.model is None else next_down(self.model, self.graph)

    @property
    def column_tops(self) -> Ints:
        return np.flatnonzero(~np.isin(np.arange(self.size), self.below))

    # What blocks earn and use.

    @property
    def varies_by_step(self) -> bool:
        return bool(self.layers.shape[1] > 1)

    @property
    def amounts(self) -> Floats:
        """[value then each resource, destination, block], for work that has no notion of time."""
        if self.varies_by_step:
            raise InputError("parameters: this needs values that do not change by period; make each list one number")
        return self.layers[:, 0]

    @cached_property
    def layer_or_first(self) -> Ints:
        """[step], and then the first step's for a block that is never dug."""
        return np.append(self.layer_of_step, self.layer_of_step[0])

    def amounts_at(self, option: Ints, block: Ints | None = None) -> Floats:
        """[value then each resource, item]: of each block, or of these, at its option."""
        if block is None and self.choices == 1 and not self.varies_by_step:
            return self.layers[:, 0, 0]
        step, destination = np.divmod(option, self.choices)
        layer = self.layer_or_first[step] if self.varies_by_step else 0
        block = np.arange(self.size) if block is None else block
        if self.split is None:
            return self.layers[:, layer, destination, block]
        parts = [self.layers[:, layer, to, block] * share[block] for to, share in enumerate(self.split)]
        return np.asarray(np.sum(parts, axis=0))

    @cached_property
    def best_destination(self) -> Ints:
        """In the first step. It is never a pile."""
        values = np.where(self.suited, self.layers[0, self.layer_of_step[0]], -np.inf)
        return np.asarray(values[self.direct].argmax(axis=0))

    @cached_property
    def value(self) -> Floats:
        """In the first step, at each block's best destination. Final pits and indices go by it."""
        return np.asarray(self.layers[0, self.layer_of_step[0], self.direct].max(axis=0))

    @cached_property
    def use(self) -> Floats:
        """[resource, block]: the least in any step, at any destination."""
        return np.asarray(self.layers[1:].min(axis=(1, 2)))

    @cached_property
    def use_is_never_negative(self) -> Mask:
        return np.asarray((self.use >= 0).all(axis=1))

    @cached_property
    def at_feed(self) -> Floats:
        """[value then each resource, layer, pile, block]: what a piled block adds on reaching what its pile feeds."""
        assert self.piles is not None
        added = self.layers[:, :, self.piles.feeds] - self.layers[:, :, self.piles.places]
        return np.asarray(added * self.allowed[self.piles.places])

    @cached_property
    def reclaimed_value(self) -> Floats:
        """[layer, pile, block]: the value of that, less the rehandling."""
        assert self.piles is not None
        rehandle = np.array([[pile.rehandle] for pile in self.piles.stockpiles])
        return np.asarray(self.at_feed[0] - rehandle * self.piles.tonnes)

    # Problems that derive from this one.

    def with_amounts(self, amounts: Floats) -> "BlockProblem":
        """With these [value then each resource, destination, block] in every step."""
        return self.with_layers(amounts[:, None], np.zeros(self.horizon.steps, int))

    def with_layers(self, layers: Floats, layer_of_step: Ints) -> "BlockProblem":
        """With these amounts, but for each destination that is not allowed, which becomes a copy of the best one."""
        changed = replace(self, layers=np.ascontiguousarray(layers), layer_of_step=layer_of_step)
        if self.choices == 1:
            return changed
        source = changed.stand_ins()
        exposure = self.exposure and replace(self.exposure, amount=self.exposure.amount[source])
        return replace(changed, layers=np.ascontiguousarray(layers[:, :, *source]), exposure=exposure)

    def stand_ins(self) -> tuple[Ints, Ints]:
        """An index into [destination, block] that reads the best destination in place of one that is not allowed."""
        return np.where(self.suited, np.arange(self.choices)[:, None], self.best_destination), np.arange(self.size)

    def keeping_out(self, blocks: Mask) -> "BlockProblem":
        """With these blocks forbidden. The border is closed afterwards, since opening it would not free them."""
        return replace(self, allowed=self.allowed & ~blocks, kept_out=blocks)

    def behind_closed_border(self, blocks: Mask) -> "BlockProblem":
        """With these blocks forbidden, because digging them needs rock outside the model."""
        return replace(self, allowed=self.allowed & ~blocks, allowed_if_open=self.allowed)

    def among(self, blocks: Ints) -> "BlockProblem":
        """Some of the blocks. What they need of the others counts as dug."""
        return replace(
            self,
            layers=self.layers.take(blocks, axis=-1),
            allowed=self.allowed[:, blocks],
            allowed_if_open=None if self.allowed_if_open is None else self.allowed_if_open[:, blocks],
            kept_out=None if self.kept_out is None else self.kept_out[blocks],
            graph=self.graph.among(blocks),
            rows=self.rows[blocks],
            model=self.model and replace(self.model, rows=self.model.rows[blocks], cell=self.model.cell[:, blocks]),
            exposure=self.exposure and replace(self.exposure, amount=self.exposure.amount[:, blocks]),
            mining=self.mining.among(blocks),
            piles=self.piles and self.piles.among(blocks),
            split=None if self.split is None else self.split[:, blocks],
        )

    def in_pushbacks(self, pushback: Ints) -> "BlockProblem":
        """With a plan's pushbacks, from 1, for the rules to judge it by."""
        return replace(self, mining=replace(self.mining, pushback=pushback))

    def without_mining_rules(self) -> "BlockProblem":
        return replace(self, mining=Mining())

    def reclaiming(self, share: Floats | None) -> "BlockProblem":
        """With the shares [pile, step] that a plan reclaims, for the evaluator to value it by."""
        if share is None or self.piles is None:
            return self
        return replace(self, piles=replace(self.piles, reclaimed_share=share))

    @property
    def reclaimed_share(self) -> Floats | None:
        return self.piles.reclaimed_share if self.piles else None

    def without_piles(self) -> "BlockProblem":
        """With the other destinations alone, so that options are numbered anew."""
        if self.piles is None:
            return self
        direct = self.direct
        return replace(
            self,
            layers=np.ascontiguousarray(self.layers[:, :, direct]),
            allowed=self.allowed[direct],
            allowed_if_open=None if self.allowed_if_open is None else self.allowed_if_open[direct],
            destinations=self.destinations[direct],
            exposure=self.exposure and replace(self.exposure, amount=self.exposure.amount[direct]),
            piles=None,
        )

    def from_step(self, first: int) -> "BlockProblem":
        """The steps from this one on."""
        now = self.horizon
        later = replace(now, discount=now.discount[first:], limit=now.limit[:, first:], minimum=now.minimum[:, first:])
        exposure = self.exposure and replace(self.exposure, minimum=self.exposure.minimum[first:])
        return replace(self, horizon=later, layer_of_step=self.layer_of_step[first:], exposure=exposure)

    def sent_to(self, destination: Ints) -> "BlockProblem":
        """With each block's destination settled, so that an option is a step. Exposure and piles are left out."""
        if self.choices == 1 and self.exposure is None:
            return self
        layers = np.ascontiguousarray(self.layers[:, :, destination, np.arange(self.size)])[:, :, None]
        settled = replace(self, layers=layers, allowed=~self.forbidden[None], allowed_if_open=None)
        return replace(settled, destinations=(), exposure=None, piles=None)

    def optimistic(self) -> "BlockProblem":
        """With each block's greatest value and least use in every step. No plan earns less there, or uses more.

        A pile becomes a destination that pays at once for the best reclaiming, and uses nothing for it.
        """
        if not self.varies_by_step and self.piles is None:
            return self
        layers = np.concatenate([self.layers[:1].max(axis=1), self.layers[1:].min(axis=1)])[:, None]
        if self.piles:
            layers[0, 0, self.piles.places] += self.reclaimed_value.max(axis=0, initial=0.0)
        return replace(self, layers=layers, layer_of_step=np.zeros_like(self.layer_of_step), piles=None)

    def frozen_at(self, step: Ints) -> "BlockProblem":
        """With the amounts that each block has in its own step, or else in the last, in every step."""
        if not self.varies_by_step:
            return self
        layer = self.layer_of_step[np.minimum(step, self.horizon.steps - 1)]
        layers = np.take_along_axis(self.layers, layer[None, None, None], axis=1)
        return replace(self, layers=layers, layer_of_step=np.zeros_like(self.layer_of_step))

    def as_final_pit(self, periods: int = 1) -> "BlockProblem":
        """At the first step's values, without limits or discounting."""
        none = np.empty((0, periods))
        return replace(self._as_in_first_step(Horizon(np.ones(periods), (), none, none)), has_periods=False)

    def as_capacitated_pit(self) -> "BlockProblem":
        """One period, with the first one's amounts and limits."""
        limit = self.horizon.by_period(self.horizon.limit)[:, :1]
        minimum = self.horizon.by_period(self.horizon.minimum)[:, :1]
        return self._as_in_first_step(Horizon(np.ones(1), self.horizon.resources, limit, minimum))

    def _as_in_first_step(self, horizon: Horizon) -> "BlockProblem":
        a_pit = replace(self.without_piles(), exposure=None, mining=self.mining.without_pushbacks())
        layers = np.ascontiguousarray(a_pit.layers[: 1 + len(horizon.resources), self.layer_of_step[0], None])
        return replace(a_pit, layers=layers, layer_of_step=np.zeros(horizon.steps, int), horizon=horizon)


def listing_of(model: BlockModel | None, rows: int) -> dict[str, NDArray[Any]]:
    """The input table, with its own column `id`, or else its rows' numbers."""
    given = {} if model is None else model.given
    return {"id": np.arange(rows)} | {"id" if name.lower() == "id" else name: cells for name, cells in given.items()}

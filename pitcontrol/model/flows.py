"""Where the rock of a plan of either kind goes, and what its stockpiles hold.

Rock counts where it is first sent, with all that digging it earns and uses. What it earns and uses on leaving a pile,
less the rehandling, counts at the destination that the pile feeds. So the destinations add up to the whole account.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.wording import in_full
from pitcontrol.model.horizon import Horizon
from pitcontrol.model.stockpiles import Stockpile, reclaimed_and_held


@dataclass(frozen=True, eq=False)
class Flows:
    destinations: tuple[str, ...]  # piles come last
    amounts: Floats  # [value then each resource, destination, step]
    cutoff_value: Floats  # [destination, step], undiscounted; NaN where there is none
    stockpiles: tuple[Stockpile, ...]
    added: Floats  # [pile, step], in tonnes, as are the next two
    reclaimed: Floats
    held: Floats

    @classmethod
    def as_dug(cls, destinations: tuple[str, ...], amounts: Floats) -> "Flows":
        """Before anything is reclaimed, and without cut-offs."""
        no_piles = np.empty((0, amounts.shape[-1]))
        return cls(destinations, amounts, np.full(amounts.shape[1:], np.nan), (), no_piles, no_piles, no_piles)

    def through(
        self, stockpiles: tuple[Stockpile, ...], added: Floats, at_feed: Floats, layer_of_step: Ints, share: Floats
    ) -> "Flows":
        """With these tonnes [pile, step] added to the piles, and these shares [pile, step] of them reclaimed.

        `at_feed` is [value then each resource, layer, pile, step]: what the rock that a step adds would earn and use at
        the destination that its pile feeds, by each layer's values, before rehandling.
        """
        reclaimed, held = reclaimed_and_held(added, share)
        by_layer, _ = reclaimed_and_held(at_feed, share)
        amounts = self.amounts.copy()
        for nth, pile in enumerate(stockpiles):
            amounts[:, pile.feeds] += by_layer[:, layer_of_step, nth, np.arange(len(layer_of_step))]
            amounts[0, pile.feeds] -= pile.rehandle * reclaimed[nth]
        return replace(self, amounts=amounts, stockpiles=stockpiles, added=added, reclaimed=reclaimed, held=held)

    def overflows(self, tolerance: float) -> list[str]:
        """For each pile, the first period in which it is over its capacity by more than this share of all it takes."""
        found = []
        for pile, added, held in zip(self.stockpiles, self.added, self.held, strict=True):
            for step in np.flatnonzero(held > pile.capacity + tolerance * added.sum())[:1]:
                against = f"{in_full(held[step])} against {in_full(pile.capacity)}"
                found.append(f"stockpile.{pile.name} is over its capacity in period {step + 1}: {against}")
        return found

    def by_period(self, horizon: Horizon) -> list[dict[str, Any]]:
        """The keys `destinations` and, with piles, `stockpiles`, of each period's row."""
        rows = [{"destinations": destinations} for destinations in self._destination_rows(horizon)]
        if self.stockpiles:
            for step, row in enumerate(rows):  # piles have no substeps
                row["stockpiles"] = self._stockpile_row(step)
        return rows

    def _destination_rows(self, horizon: Horizon) -> Iterator[dict[str, Any]]:
        amounts = horizon.by_period(self.amounts).T.tolist()
        cutoffs = (horizon.by_period(self.cutoff_value).T / horizon.substeps).tolist()
        for own_amounts, own_cutoffs in zip(amounts, cutoffs, strict=True):
            yield {
                name: {
                    "value": value,
                    "use": dict(zip(horizon.resources, use, strict=True)),
                    "cutoff_value": None if np.isnan(cutoff) else cutoff,
                }
                for name, (value, *use), cutoff in zip(self.destinations, own_amounts, own_cutoffs, strict=True)
            }

    def _stockpile_row(self, step: int) -> dict[str, Any]:
        tonnes = {"added": self.added, "reclaimed": self.reclaimed, "held": self.held}
        return {
            pile.name: {key: float(amounts[nth, step]) for key, amounts in tonnes.items()}
            for nth, pile in enumerate(self.stockpiles)
        }

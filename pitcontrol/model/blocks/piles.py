"""What a block problem knows of its stockpiles."""

from dataclasses import dataclass, replace

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.stockpiles import Stockpile


@dataclass(frozen=True, eq=False)
class Piles:
    """A pile is one of the problem's destinations, whose amounts are those of digging alone."""

    stockpiles: tuple[Stockpile, ...]
    tonnes: Floats  # [pile, block]
    reclaimed_share: Floats  # [pile, step]: a plan's, and 0 until there is one

    @property
    def places(self) -> list[int]:
        return [pile.place for pile in self.stockpiles]

    @property
    def feeds(self) -> list[int]:
        return [pile.feeds for pile in self.stockpiles]

    def among(self, blocks: Ints) -> "Piles":
        return replace(self, tonnes=self.tonnes[:, blocks])

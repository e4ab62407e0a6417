"""What the mining rules need to know of a block problem."""

from dataclasses import dataclass, replace

from pitcontrol.core.arrays import Ints, Mask
from pitcontrol.deposit.squares import Squares

NOTHING_PAYS = "nothing is dug: no pit was found that pays under the rules of [mining], within the limits"


@dataclass(frozen=True, eq=False)
class Mining:
    squares: Squares | None = None  # of one cell each, where there are pushbacks but no width
    sinking: float | None = None  # in a period
    most_pushbacks: int | None = None  # where they are to be designed
    pushback: Ints | None = None  # [block], from 1, and 0 for none: the user's own, or those of a plan
    is_excused: Mask | None = None  # [block]: from the width, for lying in no square of the user's own pushback

    @property
    def has_width(self) -> bool:
        return self.squares is not None and self.squares.shape != (1, 1)

    @property
    def has_pushbacks(self) -> bool:
        return self.most_pushbacks is not None or self.pushback is not None

    @property
    def has_own_pushbacks(self) -> bool:
        return self.most_pushbacks is None and self.pushback is not None

    @property
    def shapes_the_pits(self) -> bool:
        return self.has_width or self.has_pushbacks

    def among(self, blocks: Ints) -> "Mining":
        return replace(
            self,
            pushback=None if self.pushback is None else self.pushback[blocks],
            is_excused=None if self.is_excused is None else self.is_excused[blocks],
        )

    def without_pushbacks(self) -> "Mining":
        return Mining(self.squares, self.sinking)

"""What every block method returns."""

from dataclasses import dataclass
from typing import Literal

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Status


@dataclass(frozen=True, eq=False)
class BlockPlan:
    method: str
    status: Status | Literal["infeasible"]  # only a plan that the user brought may be that
    option: Ints  # [block]
    upper_bound: float
    sequence: Ints | None = None  # the dug blocks in order, where the method has one
    warnings: tuple[str, ...] = ()
    reclaimed_share: Floats | None = None  # [pile, step], where there are stockpiles

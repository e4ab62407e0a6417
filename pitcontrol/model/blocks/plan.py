"""What every block method returns."""

from dataclasses import dataclass

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Status


@dataclass(frozen=True, eq=False)
class BlockPlan:
    method: str
    status: Status
    option: Ints  # [block]
    upper_bound: float
    sequence: Ints | None = None  # the dug blocks in order, where the method has one
    warnings: tuple[str, ...] = ()
    reclaimed_share: Floats | None = None  # [pile, step], where there are stockpiles

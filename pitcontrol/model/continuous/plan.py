"""What every continuous method returns."""

from dataclasses import dataclass
from typing import Literal

from pitcontrol.core.arrays import Floats
from pitcontrol.core.monitor import Status
from pitcontrol.model.continuous.pushbacks import Floors

Constraint = Literal["surface", "floor", "sinking"]  # the profile before, the model's floor, or the rate of sinking


@dataclass(frozen=True, eq=False)
class Multipliers:
    """In discounted money; NaN where the method does not know one."""

    prices: Floats  # [resource, step], per unit of the resource; after those, of what each limited pile holds
    walls: Floats | None = None  # [step, edge], per unit of depth that the wall might gain
    # Not where walls pin a depth exactly on a jump: IPOPT's are then valid on one side of it only.
    are_settled: bool = True


@dataclass(frozen=True, eq=False)
class LevelsExtremal:
    """The multipliers of a plan in pushbacks, in discounted money."""

    prices: Floats  # [resource, step]
    costate: Floats  # [pushback, step], per unit of depth, as the step begins
    switching_function: Floats  # likewise


@dataclass(frozen=True)
class Arc:
    step: int
    kind: Literal["constrained", "bang", "singular"]
    start: float
    end: float
    control: int | None = None  # of a bang
    on: Constraint | None = None  # of a constrained arc


@dataclass(frozen=True, eq=False)
class Plan:
    method: str
    status: Status
    profiles: Floats  # [step, node]
    multipliers: Multipliers | None = None
    warning: str | None = None
    resolution: float = 0.0  # the depth step, of a plan found on a grid
    arcs: tuple[Arc, ...] | None = None  # where the method knows them better than the nodes show
    floors: Floors | None = None  # of a plan in pushbacks

    @property
    def prices(self) -> Floats | None:
        return None if self.multipliers is None else self.multipliers.prices

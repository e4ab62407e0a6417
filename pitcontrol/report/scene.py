"""What a figure needs to know of a case."""

from dataclasses import dataclass

from pitcontrol.deposit.mesh import UNTURNED, Rotation
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.settings.tables import UnitSettings


@dataclass(frozen=True, eq=False)
class Scene:
    problem: Problem
    name: str
    units: UnitSettings
    rotation: Rotation = UNTURNED

    def length(self, label: str) -> str:
        return self.units.of_length(self.rotation.along_the_grid(label))

    def money_per(self, label: str, power: int) -> str:
        return f"{label} ({self.units.money} / {self.units.length}{['', '', '²', '³'][power]})"

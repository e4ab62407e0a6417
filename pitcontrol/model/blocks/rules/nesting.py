"""A block is dug once or never, so each pit holds the one before.

    x[block, option] ≤ x[block, option + 1]

A plan has one option for each block, so it can break the rule only with an option that does not exist.
"""

import numpy as np

from pitcontrol.model.blocks.binary_program import BinaryProgram
from pitcontrol.model.blocks.rules.rule import Rule, Schedule


class NestingRule(Rule):
    name = "nesting"

    def violations(self, schedule: Schedule) -> list[str]:
        outside = np.flatnonzero((schedule.option < 0) | (schedule.option > self.problem.never))
        return [f"block {self.problem.id_of(block)} is dug outside the periods" for block in outside[:1]]

    def add_rows(self, program: BinaryProgram) -> None:
        x = program.x
        has_next = x.option + 1 < x.latest[x.block]
        block = x.block[has_next]
        option = x.option[has_next]
        program.add_implications(x.by(block, option), x.by(block, option + 1))

    def refusal(self, method: str) -> None:
        return None

    @property
    def survives_pruning(self) -> bool:
        return True

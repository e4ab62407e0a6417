"""No block is dug before its predecessors, which are the blocks in the cone of the slope above it.

x[block, last option of step k] ≤ x[predecessor, last option of step k]
"""

import numpy as np

from pitcontrol.model.blocks.binary_program import BinaryProgram, ranges
from pitcontrol.model.blocks.rules.rule import Rule, Schedule


class SlopeRule(Rule):
    name = "slope"

    def violations(self, schedule: Schedule) -> list[str]:
        broken = self.problem.graph.first_broken(schedule.step)
        if broken is None:
            return []
        block, predecessor = self.problem.rows[list(broken)]
        return [f"block {block} is dug before block {predecessor}, which must precede it"]

    def add_rows(self, program: BinaryProgram) -> None:
        """Only for the steps in which the window leaves the order of two blocks open."""
        x = program.x
        choices = self.problem.choices
        free = np.flatnonzero(x.latest > x.earliest)
        block, predecessor = (free[ends] for ends in self.problem.graph.among(free).pairs)
        arc, step = ranges(x.earliest[block] // choices, x.latest[predecessor] // choices)
        program.add_implications(x.dug_by(block[arc], step), x.dug_by(predecessor[arc], step))

    def refusal(self, method: str) -> None:
        return None

    @property
    def survives_pruning(self) -> bool:
        return True

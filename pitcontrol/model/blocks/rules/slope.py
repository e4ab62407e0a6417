"""No block is dug before its predecessors, which are the blocks in the cone of the slope above it.

x[block, last option of step k] ≤ x[predecessor, last option of step k]
"""

import numpy as np

from pitcontrol.model.blocks.binary_program import BinaryProgram, ranges
from pitcontrol.model.blocks.rules.rule import Rule, Schedule

_MOST_NAMED = 20


class SlopeRule(Rule):
    name = "slope"

    def violations(self, schedule: Schedule) -> list[str]:
        broken = self.problem.graph.first_broken(schedule.step)
        if broken is None:
            return []
        block, predecessor = map(self.problem.name_of, broken)
        return [f"{block} is dug before {predecessor}, which must precede it"]

    def every_violation(self, schedule: Schedule) -> list[str]:
        found = self.violations(schedule)
        if not found:
            return []
        block, predecessor = self.problem.graph.pairs
        early = np.unique(block[schedule.step[block] < schedule.step[predecessor]])
        if len(early) == 1:
            return found
        named = ", ".join(map(self.problem.id_of, early[:_MOST_NAMED])) + ", …" * (len(early) > _MOST_NAMED)
        return [f"{found[0]}; in all, {len(early):,} blocks are dug too early: {named}"]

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

"""A block that is kept out is never dug, and by the slope neither is any that needs it.

Such blocks are among `problem.forbidden`, which every method and every bound obeys. Only the check is here.
"""

import numpy as np

from pitcontrol.model.blocks.binary_program import BinaryProgram
from pitcontrol.model.blocks.rules.rule import Rule, Schedule


class KeepOutRule(Rule):
    name = "keep_out"

    @property
    def applies(self) -> bool:
        return self.problem.kept_out is not None

    def violations(self, schedule: Schedule) -> list[str]:
        problem = self.problem
        assert problem.kept_out is not None
        dug = np.flatnonzero(problem.kept_out & (schedule.step < problem.horizon.steps))
        if not len(dug):
            return []
        return [f"{len(dug):,} block(s) of mining.keep_out are dug; the first is block {problem.id_of(dug[0])}"]

    def add_rows(self, program: BinaryProgram) -> None:
        """None: forbidden blocks are always pruned."""

    def refusal(self, method: str) -> None:
        return None

    @property
    def survives_pruning(self) -> bool:
        return True

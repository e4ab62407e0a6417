"""A block goes only to a destination that it is allowed, and one that is allowed none is never dug.

A barring value, a destination's `allowed` and a closed border all end in `problem.allowed`. So does `keep_out`, whose
own rule reports it.
"""

import numpy as np

from pitcontrol.model.blocks.binary_program import BinaryProgram
from pitcontrol.model.blocks.rules.rule import Rule, Schedule


class BarringRule(Rule):
    name = "barring"

    def violations(self, schedule: Schedule) -> list[str]:
        problem = self.problem
        is_allowed = problem.allowed[schedule.destination, np.arange(problem.size)]
        if problem.split is not None:
            is_allowed &= (problem.allowed | (problem.split == 0)).all(axis=0)
        if problem.kept_out is not None:
            is_allowed |= problem.kept_out
        barred = np.flatnonzero(~is_allowed & (schedule.step < problem.horizon.steps))
        if not len(barred):
            return []
        block = barred[0]
        if problem.forbidden[block]:
            return [f"{problem.name_of(block)} may not be dug: it is barred, or its wall would pass a closed border"]
        return [f"{problem.name_of(block)} may not go there"]

    def add_rows(self, program: BinaryProgram) -> None:
        """None: forbidden blocks are always pruned, and a barred destination is a copy of an allowed one."""

    def refusal(self, method: str) -> str | None:
        if method == "dp" and self.problem.choices > 1:
            return "method 'dp': cannot choose destinations; use method 'milp'"
        return None

    @property
    def survives_pruning(self) -> bool:
        return True

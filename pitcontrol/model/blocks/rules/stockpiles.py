"""A step reclaims at most what a pile held before it, and ends with the pile within its capacity.

Mixing is not linear, so the binary program has no rows for it. Only `stockpiles.planner`, which is "auto", obeys it.
"""

import numpy as np

from pitcontrol.model.blocks.binary_program import BinaryProgram
from pitcontrol.model.blocks.piles import Piles
from pitcontrol.model.blocks.rules.rule import USE_TOLERANCE, Rule, Schedule


class StockpilesRule(Rule):
    name = "stockpiles"

    @property
    def applies(self) -> bool:
        return self.problem.piles is not None

    @property
    def _piles(self) -> Piles:
        assert self.problem.piles is not None
        return self.problem.piles

    def violations(self, schedule: Schedule) -> list[str]:
        flows = schedule.account.flows
        assert flows is not None
        share = self._piles.reclaimed_share
        impossible = [
            f"period {step + 1} reclaims the share {share[nth, step]:.8g} of stockpile.{flows.stockpiles[nth].name}"
            for nth, step in np.argwhere(~((share >= 0) & (share <= 1)))[:1]
        ]
        return impossible or flows.overflows(USE_TOLERANCE)

    def add_rows(self, program: BinaryProgram) -> None:
        """None: "milp" is refused."""

    def refusal(self, method: str) -> str:
        key = f"stockpile.{self._piles.stockpiles[0].name}"
        if method == "minelib":
            return f"{key}: a MineLib file cannot hold it; leave out --minelib"
        return f"method '{method}': cannot use {key}; leave it out"

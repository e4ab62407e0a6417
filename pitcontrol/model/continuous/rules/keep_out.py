"""A profile stays at or above the tops of the blocks that are kept out.

    Q_k ≤ kept_out

That depth is part of the mesh's bottom. So every method and the bound obey it as they do the floor, and its multiplier
is the floor's ν. Only its check is here.
"""

from pitcontrol.core.arrays import Floats
from pitcontrol.model.account import Account
from pitcontrol.model.continuous.rules.rule import NlpRows, Rule


class KeepOutRule(Rule):
    name = "keep_out"

    @property
    def applies(self) -> bool:
        return self.problem.mesh.kept_out is not None

    def violations(self, profiles: Floats, account: Account) -> list[str]:
        kept_out = self.problem.mesh.kept_out
        assert kept_out is not None
        return self.violation(profiles - kept_out, "digs into mining.keep_out")

    def add_rows(self, nlp: NlpRows) -> None:
        """None: the bottom is the upper bound of the NLP's variables."""

    def refusal(self, method: str) -> None:
        return None

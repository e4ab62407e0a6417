"""A pit stays inside the model: above its floor, and at the ground on a closed border.

    −Q_k ≥ −bottom

Its multiplier is ν. The bottom also holds the tops of what is kept out.
"""

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats
from pitcontrol.model.account import Account
from pitcontrol.model.continuous.rules.rule import Inequalities, LinearRule, NlpRows


class FloorRule(LinearRule):
    name = "floor"

    def violations(self, profiles: Floats, account: Account) -> list[str]:
        mesh = self.problem.mesh
        under_the_floor = self.violation(profiles - mesh.floor, "is below the floor")
        on_the_border = self.violation(np.where(mesh.border, profiles - mesh.ground, 0.0), "digs the border")
        return under_the_floor + on_the_border

    def inequalities(self) -> Inequalities:
        bottom = np.tile(self.problem.mesh.bottom, self.problem.horizon.steps)
        return Inequalities(-sparse.eye(len(bottom), format="csr"), -bottom)

    def add_rows(self, nlp: NlpRows) -> None:
        """None: the bottom is the upper bound of the NLP's variables."""

    def refusal(self, method: str) -> None:
        return None

    def repaired(self, surfaces: Floats) -> Floats:
        return np.minimum(surfaces, self.problem.deepest)

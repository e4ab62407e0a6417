"""Rock is never put back: each pit holds the one before.

    Q_k − Q_{k−1} ≥ 0,    where Q_0 is the deepest stable surface that digs nothing.

Its multiplier is μ.
"""

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats
from pitcontrol.model.account import Account
from pitcontrol.model.continuous.rules.rule import Inequalities, LinearRule


class NestingRule(LinearRule):
    name = "nesting"

    def violations(self, profiles: Floats, account: Account) -> list[str]:
        rise = -np.diff(profiles, axis=0, prepend=[self.problem.mesh.ground])
        return self.violation(rise, "lies above the ground or the profile before it")

    def inequalities(self) -> Inequalities:
        nodes = self.problem.mesh.grid.size
        depths = self.problem.horizon.steps * nodes
        least = np.zeros(depths)
        least[:nodes] = self.problem.shallowest
        return Inequalities(sparse.csr_matrix(sparse.eye(depths) - sparse.eye(depths, k=-nodes)), least)

    def refusal(self, method: str) -> None:
        return None

    def repaired(self, surfaces: Floats) -> Floats:
        above_the_later = np.minimum.accumulate(surfaces[::-1])[::-1]
        return np.maximum(above_the_later, self.problem.shallowest)

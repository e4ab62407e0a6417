"""No wall is steeper than κ. On each edge of length ℓ, from a shallow node s to a deep node d,

    c = ℓ·κ((Q_d + Q_s) / 2) − (Q_d − Q_s) ≥ 0.

With the tilt t = ℓ·(∂κ/∂P) / 2, its gradient is t − 1 at the deep node and t + 1 at the shallow one.
A plan is checked against κ as it was stated. Solvers take it with its jumps smoothed, on the safe side.
"""

from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.account import Account
from pitcontrol.model.continuous.rules.rule import DepthRule, NlpRows


class SlopeRule(DepthRule):
    name = "slope"

    def violations(self, profiles: Floats, account: Account) -> list[str]:
        # Going through the stable surface also holds dug nodes to high ground beyond their neighbours.
        allowed = np.maximum(self.problem.walls.stable_above(profiles), self.problem.mesh.ground)
        return self.violation(profiles - allowed, "has too steep a wall")

    def add_rows(self, nlp: NlpRows) -> None:
        nlp.add_walls()

    def slack(self, surfaces: Floats) -> Floats:
        return self.problem.walls.smoothed.slack(surfaces)

    def gradient(self, surfaces: Floats, constraints: Ints) -> Any:
        walls = self.problem.walls
        step, edge = np.divmod(constraints, len(walls.deep))
        tilt = self.tilt(surfaces)[step, edge]
        ends = step * surfaces.shape[1] + np.array([walls.deep[edge], walls.shallow[edge]])
        columns = np.tile(np.arange(len(constraints)), 2)
        entries = np.concatenate([tilt - 1, tilt + 1])
        return sparse.csr_matrix((entries, (ends.ravel(), columns)), shape=(surfaces.size, len(constraints)))

    def tilt(self, surfaces: Floats) -> Floats:
        """t [step, edge]"""
        walls = self.problem.walls.smoothed
        if not walls.varies_with_depth:
            return np.broadcast_to(0.0, (len(surfaces), len(walls.deep)))
        return np.asarray(walls.reach.derivative(walls.row, walls.midpoints(surfaces))[0] / 2)

    def refusal(self, method: str) -> None:
        return None

    def repaired(self, surfaces: Floats) -> Floats:
        return self.problem.walls.smoothed.stable_above(surfaces)

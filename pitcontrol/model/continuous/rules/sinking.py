"""No node is lowered by more than s = `sinking` in one period.

    Q_j − Q_k ≥ −s,    where step j ends the period before that of step k; in the first period Q_j is the ground.

A plan is checked on its profiles P = max(Q, ground), and the rows on Q imply the rule on P. Where κ does not vary with
depth they ask no more: a stable surface then stays stable when it is lowered, so if P sinks by s at most, so does the
deepest stable surface above it. Where κ does vary, they also hold Q to that rate in the air over too steep a hillside.
"""

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.account import Account
from pitcontrol.model.continuous.rules.rule import Inequalities, LinearRule


class SinkingRule(LinearRule):
    name = "sinking"

    @property
    def applies(self) -> bool:
        return self.problem.sinking is not None

    @property
    def _rate(self) -> float:
        assert self.problem.sinking is not None
        return self.problem.sinking

    @property
    def _steps_before(self) -> Ints:
        """[step]: how many steps the earlier periods have."""
        horizon = self.problem.horizon
        return np.arange(horizon.steps) // horizon.substeps * horizon.substeps

    def violations(self, profiles: Floats, account: Account) -> list[str]:
        return self.violation(-self.room(profiles), "sinks past mining.sinking")

    def room(self, profiles: Floats) -> Floats:
        """[step, node]: how much deeper each profile could lie."""
        at_the_start = np.vstack([self.problem.mesh.ground, profiles])[self._steps_before]
        return np.asarray(at_the_start + self._rate - profiles)

    def inequalities(self) -> Inequalities:
        ground = self.problem.mesh.ground
        steps = self.problem.horizon.steps
        at_the_start = sparse.eye(steps + 1, steps, k=-1, format="csr")[self._steps_before]
        matrix = sparse.kron(at_the_start - sparse.eye(steps), sparse.eye(len(ground)), format="csr")
        return Inequalities(matrix, -self._rate - np.outer(self._steps_before == 0, ground).ravel())

    def repaired(self, surfaces: Floats) -> Floats:
        """Nested, stable surfaces stay so."""
        held: list[Floats] = []
        for surface in surfaces:
            held.append(self.within_reach(surface, held))
        return np.array(held)

    def within_reach(self, surface: Floats, earlier: list[Floats]) -> Floats:
        """As much of a stable surface as the step after the `earlier` ones may dig."""
        at_the_start = [self.problem.mesh.ground, *earlier][self._steps_before[len(earlier)]]
        return self.problem.walls.smoothed.stable_above(np.minimum(surface, at_the_start + self._rate))

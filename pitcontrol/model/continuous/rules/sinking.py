"""No node is lowered by more than s = `sinking` in one period.

With Q_j the surface that ends the period before that of step k, and profiles P = max(Q, ground), that is

    max(Q_j, ground) + s − Q_k ≥ 0.

Either term of the maximum gives a linear row that implies the rule. The first period takes the ground, and the others
Q_j. Where κ does not vary with depth that loses nothing: a stable surface stays stable when it is lowered, so if P
sinks by s at most, so does the deepest stable surface above it. Where κ does vary, a Q_j that is in the air gives way
to the ground.
"""

from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.account import Account
from pitcontrol.model.continuous.rules.rule import TOLERANCE, DepthRule, Inequalities, NlpRows


class SinkingRule(DepthRule):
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

    def _at_the_start(self, surfaces: Floats) -> Floats:
        """[step, node]: of each step's period."""
        return np.vstack([self.problem.mesh.ground, surfaces])[self._steps_before]

    def violations(self, profiles: Floats, account: Account) -> list[str]:
        return self.violation(-self.room(profiles), "sinks past mining.sinking")

    def room(self, profiles: Floats) -> Floats:
        """[step, node]: how much deeper each profile could lie."""
        return self._at_the_start(profiles) + self._rate - profiles

    def deepest(self, step: int) -> Floats:
        """[node]: no plan that the evaluator passes is deeper after this step."""
        mesh = self.problem.mesh
        periods = step // self.problem.horizon.substeps + 1
        return mesh.ground + periods * (self._rate + TOLERANCE * mesh.depth_scale)

    def add_rows(self, nlp: NlpRows) -> None:
        nlp.add_linear(self._rows_at(nlp.centre))

    def slack(self, surfaces: Floats) -> Floats:
        rows = self._rows_at(surfaces)
        return np.reshape(rows.matrix @ surfaces.ravel() - rows.least, surfaces.shape)

    def gradient(self, surfaces: Floats, constraints: Ints) -> Any:
        return self._rows_at(surfaces).matrix[constraints].T

    def _rows_at(self, surfaces: Floats | None) -> Inequalities:
        ground = self.problem.mesh.ground
        steps = self.problem.horizon.steps
        from_the_ground = np.tile(self._steps_before[:, None] == 0, len(ground))
        if surfaces is not None and self.problem.walls.varies_with_depth:
            is_air = self._at_the_start(surfaces) < ground - TOLERANCE * self.problem.mesh.depth_scale
            from_the_ground |= is_air & (self.problem.shallowest < ground)
        step_j = sparse.eye(steps + 1, steps, k=-1, format="csr")[self._steps_before]
        q_j = sparse.diags(1.0 - from_the_ground.ravel()) @ sparse.kron(step_j, sparse.eye(len(ground)))
        matrix = sparse.csr_matrix(q_j - sparse.eye(from_the_ground.size))
        return Inequalities(matrix, -self._rate - (from_the_ground * ground).ravel())

    def repaired(self, surfaces: Floats) -> Floats:
        """Nested, stable surfaces stay so."""
        held: list[Floats] = []
        for surface in surfaces:
            held.append(self.within_reach(surface, held))
        return np.array(held)

    def within_reach(self, surface: Floats, earlier: list[Floats]) -> Floats:
        """As much of a stable surface as the step after the `earlier` ones may dig."""
        ground = self.problem.mesh.ground
        at_the_start = np.maximum([ground, *earlier][self._steps_before[len(earlier)]], ground)
        return self.problem.walls.smoothed.stable_above(np.minimum(surface, at_the_start + self._rate))

"""The NLP's rows, as the rules ask for them: scaled, over the variables, and without those that cannot bind."""

import casadi as ca
import numpy as np

from pitcontrol.continuous.direct.sums import Sums
from pitcontrol.continuous.direct.symbolic import Derivatives, Expression, Rows, constant, linear_rows
from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.continuous.rules.rule import Inequalities


class RowCollector:
    """What `rules.rule.NlpRows` describes. It keeps the places of the rows whose multipliers have a meaning."""

    def __init__(
        self, variables: Expression, terms: Derivatives, walls: Rows, unknowns: Unknowns, sums: Sums, depth_scale: float
    ) -> None:
        self._variables = variables
        self._terms = terms
        self._walls = walls
        self._unknowns = unknowns
        self._sums = sums
        self._depth_scale = depth_scale
        self.centre = unknowns.centre
        self.blocks: list[Rows] = []
        self.wall_places: Ints = np.empty(0, np.int64)
        self.use_places: Ints = np.empty(0, np.int64)
        self.use_rows: Ints = np.empty(0, np.int64)  # theirs in the flattened [resource, step]

    def add_walls(self) -> None:
        self.wall_places = self._add(self._walls)

    def add_linear(self, inequalities: Inequalities) -> None:
        unknowns = self._unknowns
        matrix = inequalities.matrix
        least_possible = matrix.maximum(0) @ unknowns.lower.ravel() + matrix.minimum(0) @ unknowns.upper.ravel()
        on_variables = matrix @ unknowns.scatter
        has_a_variable = abs(on_variables) @ np.ones(unknowns.count) > 0
        kept = np.flatnonzero(has_a_variable & (least_possible < inequalities.least))
        lower = (inequalities.least - matrix @ unknowns.constant.ravel())[kept] / self._depth_scale
        self._add(linear_rows(on_variables[kept], self._variables, lower, np.full(len(kept), np.inf)))

    def add_use(self, resource: int, minimum: Floats, limit: Floats) -> None:
        sums = self._sums
        rows = sums.rows_of(resource)
        by_terms = constant(sums.use[rows])
        by_adjustments = constant(sums.adjustments.use[rows])
        others = self._variables.numel() - len(sums.adjustments)
        adjustments = self._variables[others:, :]
        use = ca.densify(ca.mtimes(by_terms, self._terms.value) + ca.mtimes(by_adjustments, adjustments))
        by_depths = ca.mtimes(ca.mtimes(by_terms, ca.diag(self._terms.first)), constant(sums.terms.of_variables))
        by_controls = ca.MX(len(rows), others - self._unknowns.count)

        def scaled(bound: Floats) -> Floats:
            return np.asarray(sums.scaled_use(bound).flat[rows])

        jacobian = ca.horzcat(by_depths, by_controls, by_adjustments)
        self.use_places = np.append(self.use_places, self._add(Rows(use, scaled(minimum), scaled(limit), jacobian)))
        self.use_rows = np.append(self.use_rows, rows)

    def _add(self, rows: Rows) -> Ints:
        """Gives their places among all the rows."""
        before = sum(len(block.lower) for block in self.blocks)
        self.blocks.append(rows)
        return before + np.arange(len(rows.lower))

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
        self,
        variables: Expression,
        primitives: list[Derivatives],
        walls: Rows,
        unknowns: Unknowns,
        sums: Sums,
        depth_scale: float,
    ) -> None:
        self._variables = variables
        self._primitives = primitives
        self._walls = walls
        self._unknowns = unknowns
        self._sums = sums
        self._depth_scale = depth_scale
        self.centre = unknowns.centre
        self.blocks: list[Rows] = []
        self.wall_places: Ints = np.empty(0, np.int64)
        self.use_places = np.zeros((len(sums.use), len(sums.free_steps)), np.int64)  # [resource, free step]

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
        terms = [(constant(matrix), self._primitives[field]) for field, matrix in sums.use[resource].items()]
        use = sum(ca.mtimes(matrix, primitive.value) for matrix, primitive in terms)
        by_depths = sum(ca.mtimes(matrix, ca.diag(primitive.first)) for matrix, primitive in terms)
        by_controls = ca.MX(len(sums.free_steps), self._variables.numel() - self._unknowns.count)

        def scaled(bound: Floats) -> Floats:
            return np.asarray((bound - sums.fixed_use[resource])[sums.free_steps] / sums.use_units[resource])

        rows = Rows(use, scaled(minimum), scaled(limit), ca.horzcat(by_depths, by_controls))
        self.use_places[resource] = self._add(rows)

    def _add(self, rows: Rows) -> Ints:
        """Gives their places among all the rows."""
        before = sum(len(block.lower) for block in self.blocks)
        self.blocks.append(rows)
        return before + np.arange(len(rows.lower))

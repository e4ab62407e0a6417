"""The NPV and each step's use, as sums of terms.

A term is the primitive of one field at one variable. With F(x) all the terms, and z the problem's adjustments,

    NPV = fixed + gain·F(x) + gain′·z,        use_rk = fixed + (use·F(x))_rk + (use′·z)_rk,

where the fixed parts come from the depths that are not variables. Depth is in units of the depth range. Money and each
resource are scaled so that one node's gradient is near 1, whatever the case's own units.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.continuous.fields import GAIN
from pitcontrol.model.continuous.problem import Problem


class Terms(NamedTuple):
    """Only those that count for something: a field of one step has none at the other steps' variables."""

    field: Ints
    variable: Ints
    of_variables: Any  # sparse [term, variable]: 1 at each term's own


class Sums:
    def __init__(self, problem: Problem, unknowns: Unknowns) -> None:
        mesh = problem.mesh
        horizon = problem.horizon
        fields = problem.fields
        unit = problem.units * mesh.depth_scale * mesh.area.max()
        self.money_unit = float(unit[GAIN] * horizon.discount[0] / horizon.steps)
        self.use_units: Floats = unit[1:]
        self.adjustments = problem.adjustments.in_units(self.money_unit, self.use_units)

        # From a primitive at the variables to its total above each step's surface.
        totals = sparse.kron(sparse.eye(horizon.steps), mesh.area[None] / mesh.area.max(), "csr") @ unknowns.scatter
        amounts = fields.amounts_matrix() @ sparse.kron(sparse.eye(len(fields.quantity)), totals, "csr")
        pairs = np.unique(amounts.indices).astype(np.int64)  # or products of them overflow on a million blocks
        field, variable = np.divmod(pairs, unknowns.count)
        self.terms = Terms(field, variable, sparse.eye(unknowns.count, format="csr")[variable])
        of_terms = amounts[:, pairs]
        self.gain: Floats = horizon.discount @ of_terms[: horizon.steps] * unit[GAIN] / self.money_unit
        self.use = of_terms[horizon.steps :]  # sparse [resource × step, term]

        primitives = problem.field_densities.primitive(np.arange(mesh.grid.size), unknowns.lower)
        fixed = fields.amounts(primitives * (unknowns.index < 0) @ mesh.area)
        self.fixed_value = float(horizon.discount @ fixed[GAIN])
        self.fixed_use = fixed[1:]

    def scaled_use(self, bound: Floats) -> Floats:
        """[resource, step]: what a bound on each step's use leaves for the terms and the adjustments."""
        return np.asarray((bound - self.fixed_use) / self.use_units[:, None])

    def rows_of(self, resource: int) -> Ints:
        """Of `use`. A step that shares all its depths with the one before uses nothing that the NLP can change."""
        steps = self.fixed_use.shape[1]
        rows = resource * steps + np.arange(steps)
        return np.asarray(rows[self.use.getnnz(axis=1)[rows] + self.adjustments.use.getnnz(axis=1)[rows] > 0])

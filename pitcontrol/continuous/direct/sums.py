"""The NPV and each step's use, as sums of the primitives at the NLP's variables.

With F_f(x) the primitive of field f at each variable,

    NPV = fixed + Σ_f gain_f·F_f(x),        use_rk = fixed + Σ_f (use_f·F_f(x))_k,

where the fixed parts come from the depths that are not variables. Depth is in units of the depth range. Money and each
resource are scaled so that one node's gradient is near 1, whatever the case's own units.
"""

from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Floats
from pitcontrol.model.continuous.fields import GAIN
from pitcontrol.model.continuous.problem import Problem


class Sums:
    def __init__(self, problem: Problem, unknowns: Unknowns) -> None:
        mesh = problem.mesh
        horizon = problem.horizon
        fields = problem.fields
        unit = problem.units * mesh.depth_scale * mesh.area.max()
        self.money_unit = float(unit[GAIN] * horizon.discount[0] / horizon.steps)
        self.use_units: Floats = unit[1:]

        # From a primitive at the variables to its total above each step's surface.
        totals = sparse.kron(sparse.eye(horizon.steps), mesh.area[None] / mesh.area.max(), "csr") @ unknowns.scatter
        # A step that shares all its depths with the one before uses nothing that the NLP can change.
        self.free_steps = np.flatnonzero(np.diff(unknowns.index, axis=0, prepend=-1).any(axis=1))
        worth = fields.worth(horizon.discount, prices=np.zeros(horizon.limit.shape))
        self.gain: dict[int, Floats] = {
            field: totals.T @ worth[field] * unit[GAIN] / self.money_unit for field in fields.of(GAIN)
        }
        self.use: list[dict[int, Any]] = [
            {field: (fields.amount_matrix(field) @ totals)[self.free_steps] for field in fields.of(1 + resource)}
            for resource in range(len(horizon.resources))
        ]

        primitives = problem.field_densities.primitive(np.arange(mesh.grid.size), unknowns.lower)
        fixed_totals = primitives * (unknowns.index < 0) @ mesh.area
        self.fixed_value = float(sum(worth[field] @ fixed_totals[field] for field in fields.of(GAIN)))
        self.fixed_use = fields.amounts(fixed_totals)[1:]

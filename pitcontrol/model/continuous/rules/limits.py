"""Each step keeps to the limit and the minimum of each resource.

    minimum_rk ≤ Σ_i a_i [Ē_ri(Q_ik) − Ē_ri(Q_i,k−1)] ≤ limit_rk

Its multiplier is the price λ_rk: positive at a limit, and negative at a minimum. One more unit of depth at node i of
step k uses a_i·E_ri more in that step, and as much less in the next.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.account import Account, limit_violations
from pitcontrol.model.continuous.penalties import cancelling_size
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.rule import DIRECT_METHODS, TOLERANCE, NlpRows, Rule
from pitcontrol.model.horizon import Horizon

# A limit of 0, as of a blend, has no size for a tolerance to be a share of. A top layer of the deposit lends it one.
_TOP_LAYER = 1e-2  # of the depth range
_BESIDE_A_LIMIT = 1e-3  # the share of that layer that is added to a limit, which may itself be tiny


class LimitsRule(Rule):
    name = "limits"

    def violations(self, profiles: Floats, account: Account) -> list[str]:
        problem = self.problem
        above = problem.field_densities.primitive(np.arange(problem.mesh.grid.size), profiles)
        gross = np.abs(np.diff(above, axis=1, prepend=0)) @ problem.mesh.area
        gross = np.take_along_axis(gross, problem.fields.by_step[1:], axis=0)
        if account.flows is None:
            return limit_violations(account, use_tolerance(problem, gross))
        # That is all that the rock could use, and not what it does where it goes.
        gross = np.minimum(gross, _gross_at_the_bounds(problem))
        return limit_violations(account, use_tolerance(problem, gross)) + account.flows.overflows(TOLERANCE)

    def add_rows(self, nlp: NlpRows) -> None:
        horizon = self.problem.horizon
        for resource in range(len(horizon.resources)):
            nlp.add_use(resource, horizon.minimum[resource], horizon.limit[resource])

    def slack(self, use: Floats) -> Floats:
        """[to the limit then to the minimum, resource, step]"""
        horizon = self.problem.horizon
        return np.array([horizon.limit - use, use - horizon.minimum])

    def gradient(self, resource: int, densities: Floats, step: Ints) -> Any:
        """Of the slack to the limits, sparse [depth, step], from a·E [field, depth] and each depth's step."""
        fields = self.problem.fields
        parts = [
            sparse.diags(densities[field]) @ -fields.amount_matrix(field).T.tocsr()[step]
            for field in fields.of(1 + resource)
        ]
        return sum(parts[1:], parts[0])

    def refusal(self, method: str) -> str | None:
        problem = self.problem
        if problem.destinations is not None and method not in DIRECT_METHODS:
            return f"'{method}' cannot choose between destinations; use 'continuous'"
        is_one_upper_limit = (
            len(problem.horizon.resources) <= 1
            and not np.isfinite(problem.horizon.minimum).any()
            and problem.use_is_never_negative.all()
        )
        if method == "hjb" and not is_one_upper_limit:
            return "'hjb' takes at most one resource, with a limit, no minimum and no negative use; use 'continuous'"
        return None


def use_tolerance(problem: Problem, gross: Floats) -> Floats:
    """[limit then minimum, resource, step]: by how much each may be passed.

    Rounding grows with the `gross` use, which sums each node's without its sign. Neither bound lends its size to the
    other, or a limit of 1e12 that stands for none would cancel a minimum.
    """
    mesh = problem.mesh
    stated = _finite_bounds(problem.horizon)
    top_layer = _TOP_LAYER * mesh.depth_scale * mesh.area.sum() * problem.units[1:, None]
    return np.asarray(TOLERANCE * (np.maximum(stated, gross) + top_layer * np.where(stated > 0, _BESIDE_A_LIMIT, 1)))


def with_tolerances(problem: Problem) -> Horizon:
    """Limits and minimums that every plan which the evaluator passes keeps to exactly."""
    horizon = problem.horizon
    over, under = use_tolerance(problem, _gross_at_the_bounds(problem))
    is_closed = (horizon.limit == 0) & problem.use_is_never_negative[:, None]
    return replace(horizon, limit=horizon.limit + over * ~is_closed, minimum=horizon.minimum - under)


def _gross_at_the_bounds(problem: Problem) -> Floats:
    """A plan at a bound has a gross use of that bound, and twice what cancels out."""
    cancelling = problem.mesh.volume * cancelling_size(problem.density)[1:, None]
    return np.asarray(_finite_bounds(problem.horizon) + 2 * cancelling)


def _finite_bounds(horizon: Horizon) -> Floats:
    """[limit then minimum, resource, step]: their sizes, and 0 where there is none."""
    return np.nan_to_num(np.abs([horizon.limit, horizon.minimum]), posinf=0.0)

"""The evaluator of continuous plans: value, use and feasibility, from the profiles alone.

It shares no arithmetic with the solvers. They see the fitted densities and the rules' rows; it integrates the
user's own formulas, and asks each rule for its `violations`.
"""

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.parcels.of_blocks import BlockParcels
from pitcontrol.model.account import Account, Evaluation
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.rules.registry import rules_of


def evaluate(problem: Problem, profiles: Floats) -> Evaluation:
    """Judge profiles [step, node]."""
    is_finite = np.isfinite(profiles)
    violations = [] if is_finite.all() else ["a profile has no depth at some node"]
    profiles = np.where(is_finite, profiles, problem.mesh.ground)
    account = problem.account(profiles)
    for rule in rules_of(problem):
        violations += rule.violations(profiles, account)
    return Evaluation(account, tuple(violations))


def on_blocks(problem: Problem, profiles: Floats) -> Account | None:
    """The same profiles valued on the raw blocks, which are routed afresh; None for a deposit that has none."""
    if not isinstance(problem.deposit, BlockDeposit):
        return None
    if destinations := problem.destinations:
        assert isinstance(destinations.parcels, BlockParcels)
        above = np.maximum.accumulate(list(problem.deposit.shares_dug(problem.mesh, profiles)))
        lots = destinations.parcels.in_shares(sparse.csr_matrix(np.diff(above, axis=0, prepend=0.0)))
        routing = destinations.routing_of(lots, destinations.routing(profiles).reclaimed_share)
        return Account.from_flows(problem.horizon, routing.flows)
    totals = problem.deposit.totals_on_blocks(problem.mesh, profiles)
    return Account.from_amounts(problem.horizon, problem.fields.amounts(totals))

"""The small linear program of Bienstock and Zuckerberg's method, in which all x of a group are equal.

    maximise    Σ_g gain_g·x_g − penalty·Σ (over + under)
    subject to  minimum ≤ Σ_g use_g·x_g + under − over ≤ limit,    for each resource and step
                x_g ≤ x_h,    where some member of g needs one of h
                0 ≤ x_g ≤ 1,  and x_g = 0 where some member of g is too early for the rate of sinking

The slacks keep it feasible however coarse the groups are. Money and uses are in units of a mean block. Stockpiles add
the columns and rows of `unmixed_piles`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.blocks.bounds.unmixed_piles import UnmixedPiles
from pitcontrol.blocks.floating_point import without_penalties
from pitcontrol.core.arrays import Floats, Ints, Mask, kernel
from pitcontrol.core.linear_program import Range, optimum
from pitcontrol.deposit.slopes.precedence_graph import Graph, ImplicitArcs, arcs_from, needed_by
from pitcontrol.model.blocks.problem import BlockProblem

_MOST_SLACK = 1e-7  # HiGHS's own tolerance, within which its solution keeps to the limits


@dataclass(frozen=True, eq=False)
class MasterSolution:
    x: Floats  # [group]
    value: float
    prices: Floats  # [resource, step]
    keeps_to_limits: bool
    holding: Floats  # [pile, step]: the price of a tonne that is held


def gains_of_x(worth: Floats) -> Floats:
    """What each x earns: the worth [option, block] of its option, less that of the next option."""
    return -np.diff(worth, axis=0, append=0.0).ravel()


class MasterProgram:
    def __init__(self, problem: BlockProblem, graph: Graph, too_early: Ints, piles: UnmixedPiles | None) -> None:
        """`graph` has a node for each x."""
        self._problem = problem
        self._graph = graph
        self._too_early = too_early
        self._piles = piles
        self._stocks = piles and piles.stocks()
        self._gains = gains_of_x(self._worth().reshape(problem.never, -1))
        self._money = float(np.abs(without_penalties(problem.layers[0])).mean() or 1.0) * problem.horizon.discount[0]
        mean_use = np.abs(problem.layers[1:]).mean(axis=(1, 2, 3))
        self._unit = np.where(mean_use > 0, mean_use, 1.0)[:, None]
        self._use = problem.layers[1:] / self._unit[..., None, None]

    def _worth(self) -> Floats:
        """[step, destination, block]"""
        worth = self._problem.layers[0, self._problem.layer_of_step]
        worth *= self._problem.horizon.discount[:, None, None]
        return np.asarray(worth)

    def solve(self, group: Ints, penalty: float) -> MasterSolution:
        horizon = self._problem.horizon
        groups = int(group.max()) + 1
        limits = horizon.limit.size
        cost = np.r_[-np.bincount(group, self._gains) / self._money, np.full(2 * limits, penalty)]
        matrix, ranges = self._rows(group, groups)
        if self._piles:
            cost, matrix, ranges = self._with_stocks(cost, matrix, ranges, self._piles.added(group, groups))
        most = np.r_[np.ones(groups), np.full(len(cost) - groups, np.inf)]
        most[group[self._too_early]] = 0
        solution = optimum(cost, matrix, ranges, (np.zeros(len(cost)), most))

        duals = -solution.row_duals * self._money
        prices = horizon.signed(duals[:limits].reshape(horizon.limit.shape) / self._unit)
        value = -float(cost @ solution.x) * self._money
        keeps_to_limits = bool(solution.x[groups : groups + 2 * limits].sum() < _MOST_SLACK)
        return MasterSolution(solution.x[:groups], value, prices, keeps_to_limits, self._holding(duals))

    def value_piles_at(self, solution: MasterSolution) -> None:
        """From now on a piled block has its own worth at these prices, and not its class's."""
        if self._piles:
            worth = self._worth()
            worth[:, self._piles.places] += self._piles.beyond_its_class(solution.prices, solution.holding)
            self._gains = gains_of_x(worth.reshape(self._problem.never, -1))

    def _rows(self, group: Ints, groups: int) -> tuple[Any, Range]:
        horizon = self._problem.horizon
        use = _use_by_group(self._use, self._problem.layer_or_first, group, groups).reshape(-1, groups)
        slack = sparse.eye(len(use))
        needing, needed = np.nonzero(_arcs_between(self._graph.tables, group, groups))
        x = sparse.eye(groups, format="csr")
        matrix = sparse.bmat([[sparse.csr_matrix(use), slack, -slack], [x[needing] - x[needed], None, None]])
        lower = np.r_[(horizon.minimum / self._unit).ravel(), np.full(len(needed), -np.inf)]
        upper = np.r_[(horizon.limit / self._unit).ravel(), np.zeros(len(needed))]
        return matrix, (lower, upper)

    def _with_stocks(self, cost: Floats, matrix: Any, ranges: Range, added: Any) -> tuple[Floats, Any, Range]:
        """The piles' capacities are the last rows."""
        assert self._piles and self._stocks
        steps = self._problem.horizon.steps
        amounts = self._stocks.amounts.tocsr()
        use = sparse.diags(np.repeat(1 / self._unit, steps)) @ amounts[1:]
        use.resize(matrix.shape[0], use.shape[1])
        added.resize(added.shape[0], matrix.shape[1])
        whole = sparse.bmat([[matrix, use], [-added, self._stocks.balance], [None, self._stocks.held]])
        balanced = np.zeros(added.shape[0])
        capacity = np.repeat(self._piles.capacity / self._piles.unit, steps)
        lower = np.r_[ranges[0], balanced, np.full(len(capacity), -np.inf)]
        upper = np.r_[ranges[1], balanced, capacity]
        return np.r_[cost, -amounts[0].toarray()[0] / self._money], whole, (lower, upper)

    def _holding(self, duals: Floats) -> Floats:
        steps = self._problem.horizon.steps
        if self._piles is None:
            return np.empty((0, steps))
        capacity = self._piles.capacity
        holding = duals[-len(capacity) * steps :].reshape(-1, steps) / self._piles.unit
        return np.where(np.isfinite(capacity)[:, None], np.maximum(holding, 0), 0.0)


@kernel
def _use_by_group(use: Floats, layer_of_step: Ints, group: Ints, groups: int) -> Floats:
    """[resource, step, group]. Each x adds its own option's use, and takes away the next option's."""
    resources, _, choices, blocks = use.shape
    steps = len(layer_of_step) - 1
    sums = np.zeros((resources, steps + 1, groups))
    for option in range(steps * choices):
        step, destination = divmod(option, choices)
        next_step, next_destination = divmod(option + 1, choices)
        for resource in range(resources):
            added = use[resource, layer_of_step[step], destination]
            taken = use[resource, layer_of_step[next_step], next_destination]
            for block in range(blocks):
                own = group[option * blocks + block]
                sums[resource, step, own] += added[block]
                sums[resource, next_step, own] -= taken[block]
    return sums[:, :steps].copy()


@kernel
def _arcs_between(arcs: ImplicitArcs, group: Ints, groups: int) -> Mask:
    needs = np.zeros((groups, groups), np.bool_)
    for node in range(len(group)):
        for arc in arcs_from(arcs, node):
            other = needed_by(arcs, node, arc)
            if other >= 0 and group[other] != group[node]:
                needs[group[node], group[other]] = True
    return needs

"""The linear program for the multipliers that best satisfy the KKT conditions of `kkt`.

Its unknowns are the rules' multipliers m ≥ 0 and the prices λ = λ⁺ − λ⁻, of limits and of minimums:

    minimise    Σ |leftover| / scale  +  Σ slack·(m, λ⁺, λ⁻) / depth range
    subject to  a·S(λ) + Σ ∇c·m = leftover    at each node.

So a constraint with slack costs what closing it would earn, as if by a move across the whole depth range. A node on a
jump has two rows, ≤ 0 at its least S and ≥ 0 at its greatest. The dual of the program is a move of the depths that
gains to first order, where there is one.

Each of a problem's adjustments adds a row, whose leftover is what that adjustment would gain at λ.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.continuous.pmp.flow_fit import Network
from pitcontrol.continuous.pmp.kkt import KktConditions, KktMultipliers
from pitcontrol.core.arrays import Floats, Ints, Mask, least_of_pairs
from pitcontrol.core.linear_program import Range, minimise
from pitcontrol.model.continuous.fields import GAIN
from pitcontrol.model.continuous.plan import Multipliers
from pitcontrol.model.continuous.rules.limits import LimitsRule

_TIE_BREAK = 1e-6  # the cost of a unit of any multiplier, which picks the smallest among equals
_PULL = 100 * _TIE_BREAK  # the same for straying from a multiplier that is aimed at, which comes first
_OF_ADJUSTMENTS = 100  # what their gain counts for beside that of closing a slack, as its tolerance is tighter
_HIGHS_OPTIONS = {"simplex_dual_edge_weight_strategy": 0}  # Dantzig's rule: as few pivots here, at half the cost


class UnfinishedError(Exception):
    """HiGHS did not finish fitting the multipliers."""


@dataclass(frozen=True, eq=False)
class Program:
    matrix: Any
    rows: Range
    cost: Floats  # of each column; inf for a price whose side has no limit
    leftover_cost: Floats  # of each row


class FitProgram:
    """Its columns are the active constraints, rule by rule, then λ⁺ and then λ⁻. They are scaled to be near 1."""

    def __init__(self, conditions: KktConditions, is_rising: Mask) -> None:
        problem = conditions.problem
        self._conditions = conditions
        self._problem = problem
        self._unit = conditions.scale.max()
        self._price_unit = self._unit / (problem.mesh.area.max() * problem.units[1:, None])

        least, greatest = np.where(is_rising, conditions.densities, conditions.densities[::-1])
        self._least = np.where(is_rising & conditions.is_open_ground, greatest, least)
        self._greatest = greatest
        self._on_jumps = np.flatnonzero((self._least != greatest).any(axis=0))
        # Each row's place in the flattened [step, node].
        self._places: Ints = np.concatenate([np.arange(conditions.surfaces.size), self._on_jumps])

    def solve(self, seconds: float, towards: Multipliers | None) -> KktMultipliers:
        program = self._whole
        aims = self._aims(towards) if towards else np.full(len(program.cost), np.nan)
        columns, move = _least_leftover(program, aims, seconds)
        return self._multipliers(columns, move)

    def prices_for_groups(self, group: Ints, network: Network, seconds: float) -> tuple[Floats, float]:
        """With the rows of each group [step × node] summed. Gives λ, and what even that leaves over."""
        whole = self._whole
        size = len(group)
        greatest_row = np.arange(size)
        greatest_row[self._on_jumps] = size + np.arange(len(self._on_jumps))
        rows = sparse.eye(whole.matrix.shape[0], format="csr")
        summing = sparse.csr_matrix((np.ones(size), (group, np.arange(size))))
        at_least, at_greatest, others = summing @ rows[:size], summing @ rows[greatest_row], rows[len(self._places) :]
        no_bound = np.full(summing.shape[0], np.inf)
        lower, upper = whole.rows
        lower = np.r_[-no_bound, at_greatest @ lower, others @ lower]
        upper = np.r_[at_least @ upper, no_bound, others @ upper]
        leftover_cost = summing @ whole.leftover_cost[:size] / np.bincount(group)

        # Of the constraints from one group to another, the cheapest does for all.
        arcs = len(network.tail)
        tail, head = (np.append(group, group.max() + 1)[end] for end in (network.tail, network.head))
        between = np.flatnonzero(tail != head)
        between = between[least_of_pairs(tail[between], head[between], whole.cost[between])[0]]
        kept = np.append(between, np.arange(arcs, len(whole.cost)))
        matrix = sparse.vstack([at_least, at_greatest, others]) @ whole.matrix[:, kept]
        costs = np.r_[leftover_cost, leftover_cost, others @ whole.leftover_cost]
        program = Program(matrix.tocsc(), (lower, upper), whole.cost[kept], costs)
        columns, _ = _least_leftover(program, np.full(len(kept), np.nan), seconds)
        reached = matrix @ columns
        return self._prices(columns[len(between) :]), float(costs @ np.abs(reached - np.clip(reached, lower, upper)))

    @cached_property
    def _whole(self) -> Program:
        problem = self._problem
        conditions = self._conditions
        step, node = np.divmod(self._places, problem.mesh.grid.size)
        fields = len(self._least)
        densities = np.hstack([self._least.reshape(fields, -1), self._greatest.reshape(fields, -1)[:, self._on_jumps]])
        densities = densities * problem.mesh.area[node]

        limits = LimitsRule(problem)
        by_limits = [
            limits.gradient(resource, densities * price_unit / self._unit, step)
            for resource, price_unit in enumerate(self._price_unit)
        ]
        by_minimums = [-block for block in by_limits]
        matrix = sparse.hstack([conditions.all_gradients[self._places], *by_limits, *by_minimums], format="csc")

        of_use = limits.slack(conditions.use) * self._price_unit / self._unit
        cost = np.maximum(np.concatenate([conditions.slack_of_active, of_use.ravel()]), 0) / problem.mesh.depth_scale
        program = Program(matrix, self._row_ranges(densities, step), cost, self._unit / conditions.scale[step])
        return self._with_adjustments(program) if len(problem.adjustments) else program

    def _with_adjustments(self, program: Program) -> Program:
        problem = self._problem
        money = self._unit * problem.mesh.depth_scale
        gain, use, room = problem.adjustments.in_units(money, money / self._price_unit[:, 0]).one_way_rows()
        of_depths = sparse.csr_matrix((len(room), self._conditions.all_gradients.shape[1]))
        matrix = sparse.vstack([program.matrix, sparse.hstack([of_depths, use, -use])], format="csc")
        lower, upper = program.rows
        rows = np.r_[lower, gain], np.r_[upper, np.full(len(room), np.inf)]
        return Program(matrix, rows, program.cost, np.r_[program.leftover_cost, _OF_ADJUSTMENTS * room])

    def _row_ranges(self, densities: Floats, step: Ints) -> Range:
        """The multipliers must take up the unpriced part of a·S."""
        fields = self._problem.fields
        worth = fields.worth(self._problem.horizon.discount, prices=np.zeros(self._conditions.use.shape))
        gains = fields.of(GAIN)
        lower = -(worth[gains][:, step] * densities[gains]).sum(axis=0) / self._unit
        upper = lower.copy()
        lower[self._on_jumps] = -np.inf
        upper[self._conditions.surfaces.size :] = np.inf
        return lower, upper

    def _aims(self, towards: Multipliers) -> Floats:
        """For each column; NaN where there is nothing to aim for."""
        aims = {name: np.full(len(active), np.nan) for name, active in self._conditions.active.items()}
        if towards.walls is not None:
            aims["slope"] = towards.walls.flat[self._conditions.active["slope"]] / self._unit
        prices = (towards.prices / self._price_unit).ravel()
        return np.concatenate([*aims.values(), np.maximum(prices, 0), np.maximum(-prices, 0)])

    def _multipliers(self, columns: Floats, move: Floats) -> KktMultipliers:
        conditions = self._conditions
        of_depths, of_use = np.split(columns, [conditions.all_gradients.shape[1]])
        move_of_depths = np.bincount(self._places, move[: len(self._places)]).astype(float)
        return conditions.balanced(
            self._prices(of_use),
            conditions.by_rule(of_depths * self._unit),
            move_of_depths.reshape(conditions.surfaces.shape),
        )

    def _prices(self, of_use: Floats) -> Floats:
        of_limits, of_minimums = of_use.reshape(2, *self._conditions.use.shape) * self._price_unit
        return np.asarray(of_limits - of_minimums)


def _least_leftover(program: Program, aims: Floats, seconds: float) -> tuple[Floats, Floats]:
    """The columns' values, and the dual."""
    is_usable = np.isfinite(program.cost)
    usable = np.flatnonzero(is_usable)
    # A column with an aim appears twice: rewarded up to the aim, and charged beyond it.
    aimed = np.flatnonzero(is_usable & (aims > 0))
    pull = _PULL if len(aimed) else _TIE_BREAK
    charged = program.cost[usable] + np.where(np.isnan(aims[usable]), _TIE_BREAK, pull)
    rewarded = program.cost[aimed] - pull
    cost = np.concatenate([charged, rewarded, program.leftover_cost, program.leftover_cost])

    leftover = sparse.eye(program.matrix.shape[0])
    matrix = sparse.hstack([program.matrix[:, usable], program.matrix[:, aimed], leftover, -leftover])
    upper = np.full(len(cost), np.inf)
    upper[len(usable) : len(usable) + len(aimed)] = aims[aimed]
    solution = minimise(cost, matrix, program.rows, (np.zeros(len(cost)), upper), time_limit=seconds, **_HIGHS_OPTIONS)
    if solution is None:
        raise UnfinishedError
    columns = np.zeros(len(program.cost))
    np.add.at(columns, np.concatenate([usable, aimed]), solution.x[: len(usable) + len(aimed)])
    return np.maximum(columns, 0), -solution.row_duals

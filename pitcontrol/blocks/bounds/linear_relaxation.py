"""The linear relaxation of a block schedule.

x[option, block] is the share of the block that has this option or an earlier one. Where one
resource binds, nested pits solve it outright (Chicoisne and others, 2012). Otherwise Bienstock and
Zuckerberg's method (2010) alternates a closure at the current prices, which gives a bound and splits
the variables into groups, with a small linear program that has one variable for each group.

Whatever the prices λ, a schedule within the limits C is worth at most

    λ·C + the most that any schedule earns at the values d·v − λ·use,

so the bound rests on the closure alone, and never on the linear program's tolerances.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pitcontrol.blocks.floating_point import EPSILON, capped, rounding_of, without_penalties
from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.blocks.pits.nested_pits import NestedPits, final_pit
from pitcontrol.core.arrays import Floats, Ints, Mask, kernel
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.linear_program import NoOptimumError, optimum
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.blocks.evaluator import USE_TOLERANCE
from pitcontrol.model.blocks.problem import BlockProblem

_CONVERGED = 1e-6  # the relative gap between the linear program and the bound
_NOISE = 1e-9  # in a share, or relative to the linear program's value
_MOST_SLACK = 1e-7  # HiGHS's own tolerance, within which its solution keeps to the limits
_MOST_VARIABLES, _MOST_CELLS = 2e7, 5e8
_COARSEN_AT, _MOST_GROUPS, _MOST_ROUNDS = 600, 6000, 300
_FIRST_PENALTY, _LAST_PENALTY = 1e2, 1e6  # for breaking a limit, in mean block values for a mean block's use


@dataclass(frozen=True, eq=False)
class Relaxation:
    bound: float  # proven even if the method was stopped; inf if it proved none
    expected_step: Floats  # [block]; never counts as the number of steps
    destination: Ints  # [block]: where most of it goes
    prices: Floats | None  # [resource, step]
    failure: str | None = None  # HiGHS's status, if that stopped the method


@dataclass(frozen=True, eq=False)
class _Guess:
    """The solution with all limits but at most one dropped, and each block at its best destination."""

    x: Floats  # [step, block]
    prices: Floats
    bound: float


def relax(problem: BlockProblem, monitor: Monitor) -> Relaxation:
    """Exposed ore is left out, so the bound holds with it too."""
    settled = problem.sent_to(problem.best_destination)
    pit = np.flatnonzero(final_pit(settled))
    resources = np.flatnonzero(settled.use_is_never_negative).tolist()
    guesses = [_by_one_resource(settled, pit, resource) for resource in resources] or [_unlimited(settled, pit)]
    for guess in guesses:
        # Where a limit binds, another destination might use less of it.
        if _keeps_to_limits(settled, guess.x) and (problem.choices == 1 or not guess.prices.any()):
            return Relaxation(guess.bound, (1 - guess.x).sum(axis=0), problem.best_destination, guess.prices)

    tightest = min(guesses, key=lambda guess: guess.bound)
    found = Relaxation(np.inf, (1 - tightest.x).sum(axis=0), problem.best_destination, None)
    if problem.never * problem.size > _MOST_VARIABLES or problem.never * len(problem.graph.node_at) > _MOST_CELLS:
        return found
    problem = replace(problem, amounts=np.concatenate([capped(problem.amounts[0])[None], problem.amounts[1:]]))
    return _bienstock_zuckerberg(problem, _first_groups(problem, guesses), found, monitor)


def _keeps_to_limits(problem: BlockProblem, x: Floats) -> bool:
    used = np.diff(problem.use @ x.T, prepend=0.0, axis=1)
    return bool((used <= problem.horizon.limit * (1 + USE_TOLERANCE)).all() and (used >= problem.horizon.minimum).all())


def _unlimited(problem: BlockProblem, pit: Ints) -> _Guess:
    horizon = problem.horizon
    x = np.zeros((horizon.steps, problem.size))
    x[:, pit] = 1
    most = problem.value[pit].sum() + 2 * rounding_of(problem.value[pit])
    return _Guess(x, np.zeros(horizon.limit.shape), float(horizon.discount[0] * most))


def _by_one_resource(problem: BlockProblem, pit: Ints, resource: int) -> _Guess:
    horizon = problem.horizon
    running = np.cumsum(horizon.limit[resource])
    nested = NestedPits(problem.graph, problem.value, problem.use[resource], pit)
    nested.split_at(running)
    x = np.zeros((horizon.steps, problem.size))
    ratio = np.zeros(horizon.steps)
    before = 0.0
    for shell in nested.shells:
        share = np.clip((running - before) / shell.weight, 0, 1) if shell.weight else 1.0 * (running >= before)
        x[:, shell.nodes] = share[:, None]
        ratio[(running >= before) & (share < 1)] = shell.value / (shell.weight or 1)
        before += shell.weight
    prices = np.zeros(horizon.limit.shape)
    prices[resource] = np.cumsum((horizon.discount_drop * ratio)[::-1])[::-1]
    # The most within a capacity is concave in it, so the evaluator's tolerance adds no greater share.
    most = np.array([nested.most_within(capacity) for capacity in running]) * (1 + 2 * USE_TOLERANCE)
    return _Guess(x, prices, float(horizon.discount_drop @ most))


def _first_groups(problem: BlockProblem, guesses: list[_Guess]) -> Ints:
    """By option, and by whether each of the first few guesses takes none, some or all of the block."""
    group: Ints = np.repeat(np.arange(problem.never), problem.size)
    for guess in guesses[:3]:
        taken = (guess.x > 0).astype(int) + (guess.x >= 1)
        group = _renumbered(3 * group + np.repeat(taken, problem.choices, axis=0).ravel())
    return group


def _bienstock_zuckerberg(problem: BlockProblem, group: Ints, found: Relaxation, monitor: Monitor) -> Relaxation:
    graph = problem.graph.in_layers(np.arange(problem.never) % problem.choices == problem.choices - 1)
    lagrangian = _Lagrangian(problem, graph)
    program = _MasterProgram(problem, graph)
    penalty = _FIRST_PENALTY
    reached = -np.inf
    for _ in range(_MOST_ROUNDS):
        if monitor.out_of_time or group.max() > _MOST_GROUPS:
            break
        try:
            master = program.solve(group, penalty)
        except NoOptimumError as error:
            return replace(found, failure=str(error))
        inside, bound = lagrangian.maximise(master.prices)
        found = _relaxation(problem, master.x[group], master.prices, min(bound, found.bound))
        monitor.say(f"linear relaxation: from {master.value:,.0f} to {found.bound:,.0f}")
        if found.bound - master.value <= _CONVERGED * abs(found.bound):
            if master.keeps_to_limits or penalty >= _LAST_PENALTY:
                break
            penalty *= 100
            reached = -np.inf
        elif group.max() > _COARSEN_AT and master.value > reached + _NOISE * abs(master.value):
            group = np.unique(master.x.round(9), return_inverse=True)[1][group]
            reached = master.value
        group = _renumbered(2 * group + inside)
    return found


def _relaxation(problem: BlockProblem, x: Floats, prices: Floats, bound: float) -> Relaxation:
    x = x.reshape(problem.horizon.steps, problem.choices, problem.size)
    shares = np.diff(x.reshape(-1, problem.size), axis=0, prepend=0.0).reshape(x.shape).sum(axis=0)
    destination = np.where(shares.max(axis=0) > _NOISE, shares.argmax(axis=0), problem.best_destination)
    return Relaxation(bound, (1 - x[:, -1]).sum(axis=0), destination, prices)


def _renumbered(labels: Ints) -> Ints:
    return np.asarray((np.cumsum(np.bincount(labels) > 0) - 1)[labels])


def _increments(worth: Floats) -> Floats:
    """What each x earns: the worth [option, block] of its option, less that of the next option."""
    return -np.diff(worth, axis=0, append=0.0).ravel()


class _Lagrangian:
    """The best schedule when limits have prices and may be broken."""

    def __init__(self, problem: BlockProblem, graph: Graph) -> None:
        self._problem = problem
        self._closure = Closure(graph)
        # The evaluator forgives a share of each use, so that share is not charged for.
        self._amounts = np.concatenate([problem.amounts, USE_TOLERANCE * np.abs(problem.amounts[1:])])
        self._sizes = np.abs(self._amounts).sum(axis=(1, 2))
        self._worst = float(problem.amounts[0].min(axis=0, initial=0.0).sum() * problem.horizon.discount[0])

    def maximise(self, prices: Floats) -> tuple[Mask, float]:
        """Its x, and the bound that it proves."""
        problem = self._problem
        rates = np.vstack([problem.horizon.discount, -prices, np.abs(prices)]).T
        worth = np.tensordot(rates, self._amounts, 1).reshape(problem.never, -1)
        inside = self._closure(_increments(worth))
        option = problem.never - inside.reshape(worth.shape).sum(axis=0)
        dug = np.flatnonzero(option < problem.never)
        terms = np.r_[worth[option[dug], dug], (prices * problem.horizon.priced_limits(prices)).ravel()]
        # Each worth was rounded in every term of its sum, and again in two increments.
        misjudged = (len(self._amounts) + 8) * EPSILON * float((np.abs(rates) @ self._sizes).sum())
        bound = float(terms.sum()) + rounding_of(terms) + self._closure.shortfall + misjudged
        if bound < self._worst:
            raise NoPlanError("the limits cannot be met: even parts of blocks cannot be scheduled within them")
        return inside, bound


@dataclass(frozen=True, eq=False)
class _Master:
    x: Floats  # [group]
    value: float
    prices: Floats
    keeps_to_limits: bool


class _MasterProgram:
    """The linear program with one variable for each group, in units of a mean block."""

    def __init__(self, problem: BlockProblem, graph: Graph) -> None:
        self._horizon = problem.horizon
        self._graph = graph
        worth = np.multiply.outer(problem.horizon.discount, problem.amounts[0])
        self._gains = _increments(worth.reshape(problem.never, -1))
        self._money = float(np.abs(without_penalties(problem.amounts[0])).mean() or 1.0) * problem.horizon.discount[0]
        means = np.abs(problem.amounts[1:]).mean(axis=(1, 2))
        self._unit = np.where(means > 0, means, 1.0)[:, None]
        self._use = problem.amounts[1:] / self._unit[:, None]

    def solve(self, group: Ints, penalty: float) -> _Master:
        """Two slacks let each limit be broken, at the penalty."""
        horizon, groups = self._horizon, int(group.max()) + 1
        use = _use_by_group(self._use, group, groups, horizon.steps).reshape(-1, groups)
        needing, needed = np.nonzero(_arcs_between(*self._graph.tables, group, groups))
        each = sparse.eye(groups, format="csr")
        slack = sparse.eye(len(use))
        matrix = sparse.bmat([[sparse.csr_matrix(use), slack, -slack], [each[needing] - each[needed], None, None]])
        lower = np.r_[(horizon.minimum / self._unit).ravel(), np.full(len(needed), -np.inf)]
        upper = np.r_[(horizon.limit / self._unit).ravel(), np.zeros(len(needed))]
        cost = np.r_[-np.bincount(group, self._gains) / self._money, np.full(2 * len(use), penalty)]
        most = np.r_[np.ones(groups), np.full(2 * len(use), np.inf)]

        solution = optimum(cost, matrix, (lower, upper), (np.zeros(len(cost)), most))
        prices = -solution.row_duals[: len(use)].reshape(horizon.limit.shape) * self._money / self._unit
        value = -float(cost @ solution.x) * self._money
        keeps_to_limits = bool(solution.x[groups:].sum() < _MOST_SLACK)
        return _Master(solution.x[:groups], value, horizon.signed(prices), keeps_to_limits)


@kernel
def _use_by_group(use: Floats, group: Ints, groups: int, steps: int) -> Floats:
    """[resource, step, group]"""
    resources, choices, blocks = use.shape
    sums = np.zeros((resources, steps + 1, groups))
    for option in range(steps * choices):
        for resource in range(resources):
            for block in range(blocks):
                own = group[option * blocks + block]
                sums[resource, option // choices, own] += use[resource, option % choices, block]
                sums[resource, (option + 1) // choices, own] -= use[resource, (option + 1) % choices, block]
    return sums[:, :steps].copy()


@kernel
def _arcs_between(
    cell: Ints, pattern: Ints, first: Ints, offsets: Ints, node_at: Ints, group: Ints, groups: int
) -> Mask:
    needs = np.zeros((groups, groups), np.bool_)
    for node in range(len(cell)):
        for arc in range(first[pattern[node]], first[pattern[node] + 1]):
            other = node_at[cell[node] + offsets[arc]]
            if other >= 0 and group[other] != group[node]:
                needs[group[node], group[other]] = True
    return needs

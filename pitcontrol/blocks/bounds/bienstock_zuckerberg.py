"""Bienstock and Zuckerberg's method (2010) for the linear relaxation of a block schedule.

Whatever the prices λ, a schedule within the limits C is worth at most

    λ·C + the most that any schedule earns at the values d_k·v_k − λ_k·use_k,

and that maximum is a closure over x[option, block]. The method alternates the closure, which gives a bound and splits
the variables into groups, with a small linear program that has one variable for each group and gives new prices. The
bound rests on the closure alone, and never on the linear program's tolerances.
"""

from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.blocks.bounds.graph_in_time import graph_in_time
from pitcontrol.blocks.bounds.master_program import MasterProgram, gains_of_x
from pitcontrol.blocks.bounds.unmixed_piles import UnmixedPiles
from pitcontrol.blocks.floating_point import EPSILON, capped, rounding_of
from pitcontrol.blocks.pits.closure import Closure
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.linear_program import NoOptimumError
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.rule import USE_TOLERANCE

_CONVERGED = 1e-6  # the relative gap between the linear program and the bound, which HiGHS's tolerances allow
_CONVERGED_WITH_PILES = 1e-4  # whose classes leave the linear program's value a little off
_LEAST_PROGRESS = 1e-9  # of the linear program's value. Merging groups without progress could go round in circles
_SHARE_DECIMALS = 9  # groups whose shares agree this far are merged
_MOST_VARIABLES = 2e7  # these two keep the closure within about 2 GB each
_MOST_CELLS = 5e8
_MOST_GUESSES = 3  # each one may treble the first groups
_MERGE_AT = 600  # groups, past which the linear program costs more than a closure
_MOST_GROUPS = 6000  # the table of arcs between groups grows as their square
_WORK_PER_VARIABLE = 1e-6  # in a round
_FIRST_CLOSURE = 2  # in rounds, since it has no earlier one to start from
_USUAL_ROUNDS = 25
_MOST_ROUNDS = 300  # a safeguard: it converges in tens
# For breaking a limit, in mean block values for a mean block's use. A high one makes the first prices wild.
_FIRST_PENALTY = 1e2
_PENALTY_GROWTH = 100
_LAST_PENALTY = 1e6
_FURTHER_ROUNDINGS = 8  # of a worth, beyond those of its own sum: in its products, and in two differences


@dataclass(frozen=True, eq=False)
class Iterate:
    """Where the method stands. Before its first round it has nothing."""

    bound: float = np.inf
    x: Floats | None = None  # [option, block]
    prices: Floats | None = None  # [resource, step]
    failure: str | None = None


def fits_in_memory(problem: BlockProblem) -> bool:
    variables = problem.never * problem.size
    return variables <= _MOST_VARIABLES and problem.never * len(problem.graph.node_at) <= _MOST_CELLS


def ends_in_time(problem: BlockProblem, monitor: Monitor) -> bool:
    """Whether the method is likely to."""
    return fits_in_memory(problem) and _has_time_for(_USUAL_ROUNDS, problem, monitor)


def _has_time_for(rounds: int, problem: BlockProblem, monitor: Monitor) -> bool:
    """A closure cannot be cut short, so none is begun that would overrun."""
    return rounds * _WORK_PER_VARIABLE * problem.never * problem.size <= monitor.remaining


def bound_at(problem: BlockProblem, prices: Floats, monitor: Monitor) -> float:
    """What these prices [resource, step] prove, with no price on the room in a pile; inf for lack of time or memory."""
    if not fits_in_memory(problem) or not _has_time_for(_FIRST_CLOSURE, problem, monitor):
        return np.inf
    monitor.say("proving the bound")
    graph, too_early = graph_in_time(problem)
    monitor.spend(_FIRST_CLOSURE * _WORK_PER_VARIABLE * graph.size)
    piles = UnmixedPiles.of(problem)
    holding = piles.free_holding if piles else np.empty(0)
    return _Lagrangian(_with_capped_losses(problem), graph, too_early, piles).maximise(prices, holding)[1]


def _with_capped_losses(problem: BlockProblem) -> BlockProblem:
    return replace(problem, layers=np.concatenate([[capped(problem.layers[0])], problem.layers[1:]]))


def bienstock_zuckerberg(problem: BlockProblem, guesses: list[Floats], monitor: Monitor) -> Iterate:
    """Each guess is the share [step, block] that is dug by then."""
    if not _has_time_for(_FIRST_CLOSURE, problem, monitor):
        return Iterate()
    graph, too_early = graph_in_time(problem)
    piles = UnmixedPiles.of(problem)
    problem = _with_capped_losses(problem)
    lagrangian = _Lagrangian(problem, graph, too_early, piles)
    program = MasterProgram(problem, graph, too_early, piles)
    converged = _CONVERGED_WITH_PILES if piles else _CONVERGED
    groups = _Groups(problem, guesses, too_early)
    penalty = _FIRST_PENALTY
    last = Iterate()
    for _ in range(_MOST_ROUNDS):
        if monitor.out_of_time or not _has_time_for(1, problem, monitor) or groups.label.max() > _MOST_GROUPS:
            break
        try:
            master = program.solve(groups.label, penalty)
        except NoOptimumError as error:
            return replace(last, failure=str(error))
        closure, bound = lagrangian.maximise(master.prices, master.holding)
        program.value_piles_at(master)
        monitor.spend(_WORK_PER_VARIABLE * graph.size)
        last = Iterate(min(bound, last.bound), master.x[groups.label].reshape(problem.never, -1), master.prices)
        monitor.say(f"linear relaxation: from {master.value:,.0f} to {last.bound:,.0f}")
        if last.bound - master.value > converged * abs(last.bound):
            groups.merge_if_many(master.x, master.value)
        elif master.keeps_to_limits or penalty >= _LAST_PENALTY:
            break
        else:
            penalty *= _PENALTY_GROWTH
            groups.value_at_merge = -np.inf
        groups.split(closure, parts=2)
    return last


class _Groups:
    """A partition of the variables: at first by option, and by whether each guess digs none, some or all of a block."""

    def __init__(self, problem: BlockProblem, guesses: list[Floats], too_early: Ints) -> None:
        self.label: Ints = np.repeat(np.arange(problem.never), problem.size)
        self.label[too_early] = problem.never  # or they would hold their groups at 0
        self.value_at_merge = -np.inf
        for dug_by in guesses[:_MOST_GUESSES]:
            how_much = (dug_by > 0).astype(int) + (dug_by >= 1)
            self.split(np.repeat(how_much, problem.choices, axis=0).ravel(), parts=3)

    def split(self, part: Ints | Mask, parts: int) -> None:
        label = parts * self.label + part
        self.label = (np.cumsum(np.bincount(label) > 0) - 1)[label]

    def merge_if_many(self, shares: Floats, value: float) -> None:
        """Those of equal shares, which keeps the linear program's solution."""
        if self.label.max() > _MERGE_AT and value > self.value_at_merge + _LEAST_PROGRESS * abs(value):
            self.label = np.unique(shares.round(_SHARE_DECIMALS), return_inverse=True)[1][self.label]
            self.value_at_merge = value


class _Lagrangian:
    """The best schedule when limits have prices and may be broken."""

    def __init__(self, problem: BlockProblem, graph: Graph, too_early: Ints, piles: UnmixedPiles | None) -> None:
        self._problem = problem
        self._piles = piles
        self._too_early = too_early
        self._closure = Closure(graph)
        # The evaluator forgives a share of each use, so that share is not charged for.
        self._layers = np.concatenate([problem.layers, USE_TOLERANCE * np.abs(problem.layers[1:])])
        self._sizes = np.abs(self._layers).sum(axis=(1, 2, 3))
        greatest_loss = -problem.layers[0].min(axis=(0, 1), initial=0.0).sum()
        if piles:
            self._sizes[: len(problem.layers)] += piles.sizes
            greatest_loss += piles.greatest_loss
        self._worst_npv = -float(greatest_loss * problem.horizon.discount[0])

    def maximise(self, prices: Floats, holding: Floats) -> tuple[Mask, float]:
        """Its x, and the bound that it proves."""
        problem = self._problem
        rates = np.vstack([problem.horizon.discount, -prices, np.abs(prices)]).T
        worth = self._worth(rates)
        rents = (prices * problem.horizon.priced_limits(prices)).ravel()
        if piles := self._piles:
            worth.reshape(-1, problem.choices, problem.size)[:, piles.places] += piles.worth(prices, holding)
            rents = np.r_[rents, piles.priced_capacities(holding)]
        gains = gains_of_x(worth)
        gains[self._too_early] = -np.inf
        inside = self._closure(gains)
        option = problem.never - inside.reshape(worth.shape).sum(axis=0)
        dug = np.flatnonzero(option < problem.never)
        terms = np.r_[worth[option[dug], dug], rents]
        misjudged = (len(self._layers) + _FURTHER_ROUNDINGS) * EPSILON * float((np.abs(rates) @ self._sizes).sum())
        bound = float(terms.sum()) + rounding_of(terms) + self._closure.shortfall + misjudged
        if bound < self._worst_npv:
            raise NoPlanError("the limits cannot be met: even parts of blocks cannot be scheduled within them")
        return inside, bound

    def _worth(self, rates: Floats) -> Floats:
        """[option, block], from what a unit of each amount counts for [step, amount]."""
        problem = self._problem
        if problem.varies_by_step:
            steps = zip(rates, problem.layer_of_step, strict=True)
            worth = np.array([np.tensordot(rate, self._layers[:, layer], 1) for rate, layer in steps])
        else:
            worth = np.tensordot(rates, self._layers[:, 0], 1)
        return worth.reshape(problem.never, -1)

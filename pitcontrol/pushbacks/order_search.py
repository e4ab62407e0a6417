"""Search for the best order of a set of cuts, and so for a schedule of whole blocks.

Minimums and blends are charged for more and more stiffly as the order cools. The best schedule that keeps to them is
remembered, or else the last one tried.
"""

import numpy as np

from pitcontrol.core.arrays import Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.pushbacks.cooling import cool, lanes, on_every_core
from pitcontrol.pushbacks.cuts import NO_CUT, Cuts
from pitcontrol.pushbacks.design_search import heat_unit
from pitcontrol.pushbacks.filling import filling_for, steps_of
from pitcontrol.pushbacks.ordering import anneal_order

_HOT = 1.0  # in what a mean block is worth
_COOLING = 100.0
_STIFFENING = 1000.0
_MOVES_PER_CUT = 100
_WORK_OF_A_MOVE = 1e-7  # for each cut


def best_steps(problem: BlockProblem, cuts: Cuts, order: Ints, seed: int, monitor: Monitor) -> Ints:
    """[block], searched for from this order."""
    monitor.say("scheduling the benches")
    if not len(cuts.chains.chain) or (len(cuts.chains.first) <= 2 and len(order) <= len(cuts.chains.chain)):
        return _Search(problem, cuts, order, np.random.default_rng(seed)).best
    searches = [_Search(problem, cuts, order, rng) for rng in np.random.default_rng(seed).spawn(lanes(monitor))]
    on_every_core(_Search.anneal, searches, monitor)
    return max(searches, key=lambda search: search.value).best


class _Search:
    def __init__(self, problem: BlockProblem, cuts: Cuts, order: Ints, rng: np.random.Generator) -> None:
        self._rng = rng
        self._problem = problem.without_mining_rules()  # any order keeps to those
        self._cuts = cuts
        self._start = order
        self._steps = steps_of(problem)
        self._hot = _HOT * heat_unit(problem, np.flatnonzero(cuts.of_block != NO_CUT))
        self.value = -np.inf
        self._offer(order)

    def anneal(self, monitor: Monitor) -> None:
        chains = self._cuts.chains
        rng = self._rng
        order = self._start.copy()
        filling = filling_for(chains, self._steps, order)

        def run(progress: float, moves: int) -> float:
            steps = self._steps.stiffened(_STIFFENING**progress)
            if anneal_order(chains, steps, order, filling, self._hot / _COOLING**progress, moves, rng) > self.value:
                self._offer(order)
            return _WORK_OF_A_MOVE * len(order) * moves

        cool(run, _MOVES_PER_CUT * len(order), monitor)

    def _offer(self, order: Ints) -> None:
        step = self._cuts.steps_of_blocks(self._steps.stiffened(_STIFFENING**2), order)
        value = value_if_feasible(self._problem, step)
        if value >= self.value:
            self.value = value
            self.best = step

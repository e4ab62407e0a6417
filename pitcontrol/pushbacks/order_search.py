"""Search for the best order of a set of cuts, and so for a schedule of whole blocks.

Minimums and blends are charged for more and more stiffly as the order cools. The best schedule that keeps to them is
remembered, or else the last one tried.
"""

import threading

import numpy as np

from pitcontrol.core.arrays import Ints
from pitcontrol.core.memory import cores
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.pushbacks.cooling import cool, on_every_core
from pitcontrol.pushbacks.cuts import NO_CUT, Cuts
from pitcontrol.pushbacks.design_search import heat_unit
from pitcontrol.pushbacks.filling import filling_for, steps_of
from pitcontrol.pushbacks.ordering import anneal_order

_HOT = 1.0  # in what a mean block is worth
_COOLING = 100.0
_STIFFENING = 1000.0
_MOVES_PER_CUT = 100


def best_steps(problem: BlockProblem, cuts: Cuts, order: Ints, seed: int, monitor: Monitor) -> Ints:
    """[block], searched for from this order."""
    monitor.say("scheduling the benches")
    search = _Search(problem, cuts, order)
    if len(cuts.chains.chain) and (len(cuts.chains.first) > 2 or len(order) > len(cuts.chains.chain)):
        on_every_core(search.anneal, np.random.default_rng(seed).spawn(cores()), monitor)
    return search.best


class _Search:
    def __init__(self, problem: BlockProblem, cuts: Cuts, order: Ints) -> None:
        self._problem = problem.without_mining_rules()  # any order keeps to those
        self._cuts = cuts
        self._start = order
        self._steps = steps_of(problem)
        self._hot = _HOT * heat_unit(problem, np.flatnonzero(cuts.of_block != NO_CUT))
        self._lock = threading.Lock()
        self._value = -np.inf
        self._offer(order)

    def anneal(self, rng: np.random.Generator, monitor: Monitor) -> None:
        chains = self._cuts.chains
        order = self._start.copy()
        filling = filling_for(chains, self._steps, order)

        def run(progress: float, moves: int) -> None:
            steps = self._steps.stiffened(_STIFFENING**progress)
            if anneal_order(chains, steps, order, filling, self._hot / _COOLING**progress, moves, rng) > self._value:
                self._offer(order)

        cool(run, _MOVES_PER_CUT * len(order), monitor)

    def _offer(self, order: Ints) -> None:
        step = self._cuts.steps_of_blocks(self._steps.stiffened(_STIFFENING**2), order)
        value = value_if_feasible(self._problem, step)
        with self._lock:
            if value >= self._value:
                self._value = value
                self.best = step

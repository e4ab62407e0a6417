"""Search for the best design: many starts, a short annealing of the better ones, and longer ones of the best.

The heat is low. A design has far more rough forms than smooth ones, so a hot search loses more than it finds.
"""

import math
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.memory import cores
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.pushbacks.cooling import cool, on_every_core
from pitcontrol.pushbacks.design import Design
from pitcontrol.pushbacks.filling import steps_of
from pitcontrol.pushbacks.layout import rock_of, valid_layout
from pitcontrol.pushbacks.moves import Reach
from pitcontrol.pushbacks.starts import wanted_labels

_MOST_STARTS = 100
_FOR_STARTS = 0.05  # of the time
_A_PENALTY = 100  # times the median value of a block
_COOLING = 30.0  # the factor by which the heat falls in a round
_MOVES_PER_BLOCK = 300  # for one design in one round; more have gained nothing that could be measured
_LONGEST_SIDES = (1.5, 2.0, 2.0, 4.0)  # of a move's floor, in squares. Batches take these in turn


class _Round(NamedTuple):
    designs_per_core: int
    heat: float  # in what a mean block is worth
    share: float  # of the time left


_ROUNDS = (_Round(4, 0.7, 0.3), _Round(1, 1.0, 0.7), _Round(1, 0.2, 1.0))


def heat_unit(problem: BlockProblem, blocks: Ints) -> float:
    """The discounted value of a mean block of these, without its sign. Penalties count for less."""
    sizes = np.abs(problem.value[blocks])
    sizes = sizes[sizes > 0]
    if not len(sizes):
        return 1.0
    return float(np.minimum(sizes, _A_PENALTY * np.median(sizes)).mean() * problem.horizon.discount.mean())


class DesignSearch:
    """Each block of the problem may be dug, and has one destination."""

    def __init__(self, problem: BlockProblem, pushbacks: int, seed: int) -> None:
        self._problem = problem
        self._pushbacks = pushbacks
        self._rng = np.random.default_rng(seed)
        self._rock = rock_of(problem, pushbacks)
        self._steps = steps_of(problem)

    def valued(self, label: Ints) -> Design:
        """With an order for its panels."""
        design = Design(self._rock, self._steps, label, self._sinking_in_benches())
        design.find_an_order(self._rng)
        return design

    def best(self, expected_step: Floats, monitor: Monitor) -> Design:
        unit = heat_unit(self._problem, np.flatnonzero(expected_step < self._problem.horizon.steps))
        designs = self._starts(expected_step, monitor)
        for each in _ROUNDS:
            designs.sort(key=lambda design: -design.npv)
            monitor.say(f"designing: the best so far is worth about {designs[0].npv:,.0f}")
            copies = [design.copy() for design in designs[: each.designs_per_core * cores()]]
            jobs = list(zip(copies, self._rng.spawn(len(copies)), strict=True))
            on_every_core(partial(self._anneal, each.heat * unit), jobs, monitor.part(each.share))
            designs += copies
        return max(designs, key=lambda design: design.npv)

    def _sinking_in_benches(self) -> int | None:
        problem = self._problem
        assert problem.model is not None
        if problem.mining.sinking is None or not problem.has_periods:
            return None
        return max(math.floor(round(problem.mining.sinking / problem.model.size[2], 9)), 1)

    def _starts(self, expected_step: Floats, monitor: Monitor) -> list[Design]:
        monitor.say("designing: valuing the starts (a first run also compiles the search)")
        wanted = islice(wanted_labels(self._problem, expected_step, self._pushbacks, self._rng), _MOST_STARTS)
        designs = [self.valued(valid_layout(self._rock, next(wanted)).label)]
        clock = monitor.part(_FOR_STARTS)
        while not clock.out_of_time and (label := next(wanted, None)) is not None:
            designs.append(self.valued(valid_layout(self._rock, label).label))
        return designs

    def _anneal(self, hot: float, job: tuple[Design, np.random.Generator], monitor: Monitor) -> None:
        design, rng = job
        # About as many blocks as one square on each bench: a strip of a wall, from the floor to the rim.
        a_strip = len(self._rock.square) * self._rock.shape[0]

        def run(progress: float, moves: int) -> None:
            side = float(rng.choice(_LONGEST_SIDES))
            design.anneal(hot / _COOLING**progress, moves, Reach(side, int(a_strip * side**2 / 3) + 1), rng)

        cool(run, _MOVES_PER_BLOCK * self._problem.size, monitor)

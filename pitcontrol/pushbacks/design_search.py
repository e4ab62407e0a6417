"""Search for the best design: many starts, a short annealing of the better ones, and longer ones of the best.

The heat is low. A design has far more rough forms than smooth ones, so a hot search loses more than it finds.
"""

import math
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.pushbacks.cooling import cool, lanes, on_every_core
from pitcontrol.pushbacks.design import Design
from pitcontrol.pushbacks.filling import steps_of
from pitcontrol.pushbacks.layout import rock_of, valid_layout
from pitcontrol.pushbacks.moves import Reach
from pitcontrol.pushbacks.starts import wanted_labels

IN_PLACE_OF_FLOORS = 6  # pushbacks, where they serve only to keep a width
_MOST_STARTS = 100
_FOR_STARTS = 0.05  # of the time
_FOR_ANNEALING = 0.95
_MOST_SWEEPS = 3  # over the blocks, to tidy the best design
_BATCHES = 50  # in a sweep, between looks at the clock
_SPECK = 4  # squares
_A_PENALTY = 100  # times the median value of a block
_COOLING = 30.0  # the factor by which the heat falls in a round
_MOVES_PER_BLOCK = 300  # for one design in one round; more have gained nothing that could be measured
_UNTIMED_WORK = 1.3e8  # moves × the blocks of a strip, in one lane: about a minute
_LONGEST_SIDES = (1.5, 2.0, 2.0, 4.0)  # of a move's floor, in squares. Batches take these in turn


class _Round(NamedTuple):
    designs_per_lane: int
    heat: float  # in what a mean block is worth
    share: float  # of all the rounds' work
    stiffness: float  # of the charges for breaching a minimum or a blend


_ROUNDS = (_Round(4, 0.7, 0.3, 1.0), _Round(1, 1.0, 0.5, 3.0), _Round(1, 0.2, 0.2, 20.0))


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
        # As many blocks as one square on each bench: a strip of a wall, from the floor to the rim.
        self._a_strip = len(self._rock.square) * self._rock.shape[0]

    def valued(self, label: Ints) -> Design:
        """With an order for its panels."""
        design = Design(self._rock, self._steps, label, self._sinking_in_benches())
        design.find_an_order(self._rng)
        return design

    def best(self, expected_step: Floats, monitor: Monitor, enough: float = np.inf) -> Design:
        """It ends early once a design is worth `enough`."""
        unit = heat_unit(self._problem, np.flatnonzero(expected_step < self._problem.horizon.steps))
        designs = self._starts(expected_step, monitor)
        annealing = monitor.part(_FOR_ANNEALING)
        for done, each in enumerate(_ROUNDS):
            designs.sort(key=lambda design: -design.npv)
            if designs[0].npv >= enough:
                break
            monitor.say(f"designing: the best so far is worth about {designs[0].npv:,.0f}")
            steps = self._steps.stiffened(each.stiffness)
            designs = [design.copy(steps) for design in designs[: each.designs_per_lane * lanes(monitor)]]
            copies = [design.copy(steps) for design in designs]
            jobs = list(zip(copies, self._rng.spawn(len(copies)), strict=True))
            clock = annealing.part(each.share / sum(later.share for later in _ROUNDS[done:]))
            on_every_core(partial(self._anneal, each.heat * unit, self._most_moves(each, monitor)), jobs, clock)
            designs += copies
        return self._tidied(max(designs, key=lambda design: design.npv), monitor)

    def _tidied(self, design: Design, monitor: Monitor) -> Design:
        """Annealing leaves specks and spurs of waste, which cost too little for it to find them again."""
        for _ in range(_MOST_SWEEPS):
            from_the_top = np.argsort(self._rock.bench, kind="stable")
            inside = from_the_top[design.label[from_the_top] < self._pushbacks]
            batches = (blocks for blocks in np.array_split(inside, _BATCHES) if not monitor.out_of_time)
            if not sum(design.shed(blocks, _SPECK * len(self._rock.square)) for blocks in batches):
                break
        return design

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

    def _most_moves(self, each: _Round, monitor: Monitor) -> int:
        """For one design."""
        affordable = _UNTIMED_WORK * each.share / each.designs_per_lane / self._a_strip
        return int(min(_MOVES_PER_BLOCK * self._problem.size, affordable if monitor.remaining == np.inf else np.inf))

    def _anneal(self, hot: float, most_moves: int, job: tuple[Design, np.random.Generator], monitor: Monitor) -> None:
        design, rng = job

        def run(progress: float, moves: int) -> None:
            side = float(rng.choice(_LONGEST_SIDES))
            design.anneal(hot / _COOLING**progress, moves, Reach(side, int(self._a_strip * side**2 / 3) + 1), rng)

        cool(run, most_moves, monitor)

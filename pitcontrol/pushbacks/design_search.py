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
_STIFFENING = 30.0  # by which the charges rise. Stiff from the first, they would leave a design nothing to dig
_TOKEN = 1e-4  # of the NPV: a pushback that adds less is not worth having
_MOVES_PER_BLOCK = 300  # for one design in one round; more have gained nothing that could be measured
# The work of a move, for each block of a strip; and of valuing a start, for each block.
_WORK_OF_A_MOVE = 4e-7
_WORK_OF_A_START = 3e-6
_UNTIMED_WORK = 1.3e8  # moves × the blocks of a strip, in one lane: about a minute
_LONGEST_SIDES = (1.5, 2.0, 2.0, 4.0)  # of a move's floor, in squares. Each batch draws one of these


class _Round(NamedTuple):
    designs_per_lane: int
    heat: float  # in what a mean block is worth
    share: float  # of all the rounds' work
    stiffness: float  # of the charges for breaching a minimum or a blend, at the round's end


_ROUNDS = (_Round(4, 0.7, 0.3, 1.0), _Round(1, 1.0, 0.5, 5.0), _Round(1, 0.2, 0.2, 50.0))
_FOR_ROOM = _Round(1, 0.3, 0.05, 50.0)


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
        self.timed_out = False
        self._shares_done: list[float] = []  # of each annealing's moves without a time limit
        self._problem = problem
        self._pushbacks = pushbacks
        self._rng = np.random.default_rng(seed)
        self._rock = rock_of(problem, pushbacks)
        self._steps = steps_of(problem)
        # As many blocks as one square on each bench: a strip of a wall, from the floor to the rim.
        self._a_strip = len(self._rock.square) * self._rock.shape[0]

    @property
    def was_hurried(self) -> bool:
        """Whether the clock left it under half the work that it does without one."""
        return bool(self._shares_done) and float(np.mean(self._shares_done)) < 0.5

    def valued(self, label: Ints, stiffness: float = 1.0) -> Design:
        """With an order for its panels."""
        design = Design(self._rock, self._steps.stiffened(stiffness), label, self._sinking_in_benches())
        design.find_an_order(self._rng)
        return design

    def best(self, expected_step: Floats, monitor: Monitor, enough: float = np.inf) -> list[Design]:
        """The best design. It ends early once one is worth `enough`.

        Where breaches are charged for, the best under each milder charge follow it, since a schedule has more ways
        to mend a small breach than a design has.
        """
        unit = heat_unit(self._problem, np.flatnonzero(expected_step < self._problem.horizon.steps))
        designs = self._starts(expected_step, monitor)
        annealing = monitor.part(_FOR_ANNEALING)
        lenient: list[Design] = []
        for done, each in enumerate(_ROUNDS):
            designs.sort(key=lambda design: -design.npv)
            if self._steps.has_charges:
                lenient.insert(0, designs[0])
            if designs[0].npv >= enough and not self._steps.has_charges:
                break
            monitor.say(f"designing: the best so far is worth about {designs[0].npv:,.0f}")
            clock = annealing.part(each.share / sum(later.share for later in _ROUNDS[done:]))
            designs = self._after_a_round(designs[: each.designs_per_lane * lanes(monitor)], each, unit, clock)
        best = max(designs, key=lambda design: design.npv)
        return [self._tidied(self._without_tokens(best), monitor), *lenient]

    def leaving_room(self, design: Design, squares: float, monitor: Monitor) -> Design:
        """Annealed again, with each step's room less what so many squares of its blocks use."""
        dug = np.flatnonzero(design.label < self._pushbacks)
        square = self._problem.use[:, dug].sum(axis=1) / max(len(dug), 1) * len(self._rock.square)
        steps = steps_of(self._problem)
        self._steps = steps._replace(room=np.maximum(steps.room - squares * square, steps.room / 2))
        designs = self._after_a_round([design] * lanes(monitor), _FOR_ROOM, heat_unit(self._problem, dug), monitor)
        return max(designs, key=lambda each: each.npv)

    def _after_a_round(self, designs: list[Design], each: _Round, unit: float, monitor: Monitor) -> list[Design]:
        """These designs and their annealed copies, all valued alike."""
        designs, copies = ([design.copy() for design in designs] for _ in range(2))
        jobs = list(zip(copies, self._rng.spawn(len(copies)), strict=True))
        on_every_core(partial(self._anneal, each, unit), jobs, monitor)
        for design in designs + copies:
            design.charge_by(self._steps.stiffened(each.stiffness))
        return designs + copies

    def _without_tokens(self, design: Design) -> Design:
        for pushback in range(self._pushbacks - 1):
            merged = design.merged_with_the_next(pushback)
            merged.find_an_order(self._rng)
            if merged.npv >= design.npv - _TOKEN * abs(design.npv):
                design = merged
        return design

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
        softest = _ROUNDS[0].stiffness / _STIFFENING
        designs = [self.valued(valid_layout(self._rock, next(wanted)).label, softest)]
        clock = monitor.part(_FOR_STARTS)
        while not clock.out_of_time and (label := next(wanted, None)) is not None:
            designs.append(self.valued(valid_layout(self._rock, label).label, softest))
            clock.spend(_WORK_OF_A_START * self._problem.size)
        return designs

    def _anneal(self, each: _Round, unit: float, job: tuple[Design, np.random.Generator], monitor: Monitor) -> None:
        design, rng = job

        def run(progress: float, moves: int) -> float:
            side = float(rng.choice(_LONGEST_SIDES))
            reach = Reach(side, int(self._a_strip * side**2 / 3) + 1)
            design.charge_by(self._steps.stiffened(each.stiffness / _STIFFENING ** (1 - progress)))
            design.anneal(each.heat * unit / _COOLING**progress, moves, reach, rng)
            return _WORK_OF_A_MOVE * self._a_strip * moves

        useful = _MOVES_PER_BLOCK * self._problem.size
        untimed = int(min(useful, _UNTIMED_WORK * each.share / self._a_strip) / each.designs_per_lane) + 1
        most = untimed if monitor.remaining == np.inf else useful
        made = cool(run, most, monitor)
        if made < most:
            self.timed_out = True
        self._shares_done.append(made / untimed)

"""Simulated annealing of a schedule, with limits that are soft while it is hot.

A move is taken if it gains more than −T·e, where T is the temperature and e is drawn from the exponential
distribution. Its gain is the change in NPV, less the change in the penalty on the limits.

Soft limits let single shifts through, so the pits change shape far faster. To get back within the limits, the penalty
is made ever stiffer and aimed a little inside them. From then on they are hard. Precedence and the rate of
sinking are always hard.

This module scales the problem and sets the penalty. The loop is in `metropolis`.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.blocks.floating_point import without_penalties
from pitcontrol.blocks.search.frontier import Mine, State
from pitcontrol.blocks.search.metropolis import Heat, anneal
from pitcontrol.blocks.search.proposals import LOSSES
from pitcontrol.blocks.search.recombining import Patches, best_choice, patches_between
from pitcontrol.blocks.search.soft_limits import HARD, LEAST, MOST, Limits
from pitcontrol.blocks.waits import Waits
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.slopes.precedence_graph import Arcs
from pitcontrol.model.blocks.evaluator import account_of, value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.rule import USE_TOLERANCE

_INDEX = np.uint32  # numba tests the sign of every signed index, which slows the loop by a tenth
_OUTWARDS = np.array([[-1.0], [1.0]])  # from a minimum, and from a limit
# Stiffness is in temperatures for each square of a mean block's use.
_SOFT = 0.15  # the use then strays by a few blocks
_STIFFENING = 2.0  # for each run of a repair
_STIFFEST = 1e3  # the use then strays by a thirtieth of a block
_MARGIN = 2.0  # by which a repair aims inside the limits, in standard deviations of the use
_ROUNDING = USE_TOLERANCE / 4  # of a limit: running sums drift, but must stay within what the evaluator forgives
_SIZE_OF_ZERO = 0.01  # in mean blocks: a limit of 0 has no size of its own for that to be a share of
# The work of a run: for each move, for each arc as it is set up and evaluated, and for the call.
_WORK_PER_MOVE = 2.2e-8
_WORK_WITH_DESTINATIONS = 4.8e-8  # more, since a move then looks for a block of its step
_WORK_PER_NEIGHBOUR = 5.5e-9
_BLOCKS_PAST_THE_CACHE = 100_000  # of the processor: a neighbour then takes twice as long to reach
_WORK_PER_ARC = 6e-9
_WORK_PER_RUN = 5e-4


class Band(NamedTuple):
    """The boundaries from the first to the last. Each lies after the step of its number."""

    first: int
    last: int
    temperature: Floats  # [boundary]
    stiffness: Floats  # [step]


class Annealer:
    """Amounts are in mean blocks, and temperatures in what a mean block loses by waiting one step."""

    def __init__(self, problem: BlockProblem, seed: int, prices: Floats | None = None) -> None:
        self.problem = problem
        self._random = np.random.default_rng(seed)
        amounts = _amounts_with_exposure(problem)
        units = self._units = _mean_sizes(amounts)
        self._mine = _scaled_mine(problem, amounts, units)
        self._bounds = _scaled_bounds(problem, units)
        self._first_prices = np.zeros(self._bounds.shape)
        if prices is not None:
            scaled = prices.T * units[1:-1] / units[0] * self._mine.discount[0] / problem.horizon.discount[0]
            self._first_prices[:-1, :, :-1] = np.maximum(scaled[:, None] * _OUTWARDS, 0)
        self._prices = self._first_prices.copy()
        self._stiffness = _SOFT
        self._made = 0  # moves of the last run
        self._frontier = np.empty((problem.horizon.steps + 1, 2, problem.size), _INDEX)  # large, so made once

    def work_of(self, moves: int) -> float:
        """Of the last run, which had so many. One that is made also visits its block's neighbours."""
        blocks = self.problem.size
        arcs = len(self._mine.predecessors[1])
        per_move = _WORK_PER_MOVE + _WORK_WITH_DESTINATIONS * (self.problem.choices > 1)
        per_neighbour = _WORK_PER_NEIGHBOUR * (1 + min(blocks / _BLOCKS_PAST_THE_CACHE, 1))
        return per_move * moves + per_neighbour * self._made * arcs / blocks + _WORK_PER_ARC * arcs + _WORK_PER_RUN

    @property
    def first_prices(self) -> Floats:
        """A copy, shaped as `Limits.prices`."""
        return self._first_prices.copy()

    def melt(self, option: Ints, temperature: float, moves: int) -> Ints:
        """With soft limits."""
        if self._stiffness > _SOFT:
            self._prices = self._first_prices.copy()
            self._stiffness = _SOFT
        return self._evenly(option, temperature, moves, _SOFT * temperature)

    def settle(self, option: Ints, temperature: float, moves: int) -> Ints:
        """A schedule within the limits stays so. Any other moves towards them."""
        if value_if_feasible(self.problem, option) > -np.inf:
            return self._evenly(option, temperature, moves, HARD)
        self._stiffness = min(self._stiffness * _STIFFENING, _STIFFEST)
        margin = _MARGIN / np.sqrt(self._stiffness)
        return self._evenly(option, temperature, moves, self._stiffness * temperature, margin)

    def in_band(self, option: Ints, band: Band, moves: int, prices: Floats) -> Ints:
        """From these prices, which it changes."""
        return self._run(option, band, moves, self._limits(band.stiffness, prices))

    def recombined(self, option: Ints, other: Ints, stiffness: Floats) -> Ints:
        """Patches of both, no worse than either in NPV less the penalty at the first prices. Exposure is left out."""
        blocks, patch = patches_between(self.problem, self._mine.waits, option, other)
        if not len(blocks):
            return option
        used = np.zeros((self.problem.horizon.steps + 1, self._mine.resources))
        used[:-1] = account_of(self.problem, option).use.T / self._units[1:-1]
        patches = self._patches(blocks, patch, option[blocks], other[blocks])
        taken = blocks[best_choice(patches, used, self._limits(stiffness, self._first_prices))[patch]]
        both = option.copy()
        both[taken] = other[taken]
        return both

    def _patches(self, blocks: Ints, patch: Ints, old: Ints, new: Ints) -> Patches:
        mine = self._mine
        count = patch.max() + 1
        gain = np.zeros(count)
        use = np.zeros((count, len(mine.discount), mine.resources))
        first = np.full(count, len(mine.discount))
        last = np.zeros(count, np.int64)
        for sign, option in ((-1, old), (1, new)):
            step, destination = np.divmod(option, mine.choices)
            amounts = sign * mine.amounts[blocks, mine.layer[step], destination]
            np.add.at(gain, patch, mine.discount[step] * amounts[:, 0])
            np.add.at(use, (patch, step), amounts[:, 1:-1])
            np.minimum.at(first, patch, step)
            np.maximum.at(last, patch, step)
        return Patches(gain, use, first, last)

    def _evenly(self, option: Ints, temperature: float, moves: int, stiffness: float, margin: float = 0.0) -> Ints:
        steps = self.problem.horizon.steps
        band = Band(0, steps - 1, np.full(steps, temperature), np.full(steps + 1, stiffness))
        return self._run(option, band, moves, self._limits(band.stiffness, self._prices, margin))

    def _limits(self, stiffness: Floats, prices: Floats, margin: float = 0.0) -> Limits:
        bounds = self._bounds
        targets = bounds - _OUTWARDS * np.minimum(margin, np.diff(bounds, axis=1) / 2)
        has_exposure = bool(np.isfinite(bounds[:, LEAST, -1]).any())
        return Limits(bounds, targets, prices, stiffness, is_repair=bool(margin), has_exposure=has_exposure)

    def _run(self, option: Ints, band: Band, moves: int, limits: Limits) -> Ints:
        step, destination = np.divmod(option, self.problem.choices)
        state = State(
            step=step.astype(_INDEX),
            destination=destination.astype(_INDEX),
            used=np.zeros_like(limits.bounds[:, LEAST]),
            locks=np.zeros((len(step), 2), np.int32),
            frontier=self._frontier,
            sizes=np.zeros(self._frontier.shape[:2], np.int64),
            place=np.empty((len(step), 2), _INDEX),
        )
        heat = Heat(band.first, band.last, band.temperature, self._random.exponential(size=LOSSES))
        seed = np.uint64(self._random.integers(1, 2**63))
        self._made = anneal(self._mine, state, limits, heat, moves, seed)
        return self.problem.options(state.step.astype(np.int64), state.destination)


def _amounts_with_exposure(problem: BlockProblem) -> Floats:
    """[value then each use then exposure, layer, destination, block]"""
    exposed = np.broadcast_to(problem.exposure.amount if problem.exposure else 0.0, problem.layers[:1].shape)
    return np.concatenate([problem.layers, exposed])


def _mean_sizes(amounts: Floats) -> Floats:
    """Of each kind of amount, over the ordinary blocks that have any."""
    ordinary = np.concatenate([without_penalties(amounts[0])[None], amounts[1:]])
    means = np.abs(ordinary).sum(axis=(1, 2, 3)) / np.maximum(np.count_nonzero(ordinary, axis=(1, 2, 3)), 1)
    return np.where(means == 0, 1.0, means)


def _scaled_mine(problem: BlockProblem, amounts: Floats, units: Floats) -> Mine:
    horizon = problem.horizon
    return Mine(
        predecessors=_unsigned(problem.graph.predecessors),
        successors=_unsigned(problem.graph.successors),
        waits=Waits.of(problem),
        amounts=np.ascontiguousarray(amounts.transpose(3, 1, 2, 0) / units),
        layer=problem.layer_or_first.astype(_INDEX),
        discount=np.append(horizon.discount, 0) / (horizon.discount[0] / horizon.steps),
        choices=problem.choices,
        resources=len(horizon.resources),
    )


def _unsigned(arcs: Arcs) -> Arcs:
    first, listed = arcs
    return first, listed.view(_INDEX)


def _scaled_bounds(problem: BlockProblem, units: Floats) -> Floats:
    """As `Limits.bounds`."""
    horizon = problem.horizon
    bounds = np.full((horizon.steps + 1, 2, len(units) - 1), np.inf) * _OUTWARDS
    bounds[:-1, LEAST, :-1] = horizon.minimum.T
    bounds[:-1, MOST, :-1] = horizon.limit.T
    if problem.exposure:
        bounds[1:-1, LEAST, -1] = problem.exposure.minimum
    bounds /= units[1:]
    return np.asarray(bounds + _OUTWARDS * (np.abs(bounds) + _SIZE_OF_ZERO) * _ROUNDING)

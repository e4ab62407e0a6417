"""Simulated annealing over shifts and swaps.

A shift moves a block to the step before or after, or to another destination. It keeps to precedence
when the block has no predecessor (or successor) in its own step, and such blocks are kept in lists.
A shift that breaks a limit is paired with a second one that may make room for it.

While it is hot the limits are soft instead: an augmented Lagrangian, whose prices follow the use,
lets single shifts through, and the pits change shape far faster. To get back within the limits, it
is made ever stiffer and aimed a little inside them.
"""

import numpy as np

from pitcontrol.blocks.floating_point import without_penalties
from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.deposit.slopes.precedence_graph import Arcs
from pitcontrol.model.blocks.evaluator import USE_TOLERANCE, value_if_feasible
from pitcontrol.model.blocks.problem import BlockProblem

_EARLIER, _LATER = 0, 1
_OUTWARDS = np.array([[-1.0], [1.0]])
_FOLLOWING = 0.02  # the share of a full multiplier update that each sweep makes
# Stiffness is in temperatures for each square of a mean block's use.
_SOFT, _STIFFER, _STIFFEST = 0.15, 2.0, 1e3
_MARGIN = 2.0  # in standard deviations of the use
_BARRED = 1e30


class Annealer:
    """Temperatures are in what a mean block loses by waiting one step."""

    def __init__(self, problem: BlockProblem, seed: int, prices: Floats | None = None) -> None:
        horizon, exposure = problem.horizon, problem.exposure
        self._problem, self._random = problem, np.random.default_rng(seed)
        exposed = exposure.amount[None] if exposure else np.zeros((1, *problem.allowed.shape))
        fields = np.concatenate([problem.amounts, exposed])
        ordinary = np.concatenate([without_penalties(fields[0])[None], fields[1:]])
        unit = np.abs(ordinary).sum(axis=(1, 2)) / np.maximum(np.count_nonzero(ordinary, axis=(1, 2)), 1)
        unit[unit == 0] = 1
        self._amounts = np.ascontiguousarray(fields.T / unit)
        self._discount = np.append(horizon.discount, 0) / (horizon.discount[0] / horizon.steps)
        bounds = np.full((horizon.steps + 1, 2, len(fields) - 1), np.inf) * _OUTWARDS
        bounds[:-1, 0, :-1], bounds[:-1, 1, :-1] = horizon.minimum.T, horizon.limit.T
        if exposure:
            bounds[1:-1, 0, -1] = exposure.minimum
        bounds /= unit[1:]
        self._bounds = bounds + _OUTWARDS * (np.abs(bounds) + 0.01) * USE_TOLERANCE / 4
        self._known = np.zeros(bounds.shape)
        if prices is not None:
            scaled = prices.T * unit[1:-1] / unit[0] * self._discount[0] / horizon.discount[0]
            self._known[:-1, :, :-1] = np.maximum(scaled[:, None] * _OUTWARDS, 0)
        self._prices, self._stiffness = self._known.copy(), _SOFT
        self._lists = np.empty((horizon.steps + 1, 2, problem.size), np.int32)

    def melt(self, option: Ints, temperature: float, moves: int) -> Ints:
        """With soft limits."""
        if self._stiffness > _SOFT:
            self._prices, self._stiffness = self._known.copy(), _SOFT
        return self._run(option, temperature, moves, _SOFT, is_repair=False)

    def settle(self, option: Ints, temperature: float, moves: int) -> Ints:
        """A schedule within the limits stays so. Any other moves towards them."""
        if value_if_feasible(self._problem, option) > -np.inf:
            return self._run(option, temperature, moves, 0.0, is_repair=False)
        self._stiffness = min(self._stiffness * _STIFFER, _STIFFEST)
        return self._run(option, temperature, moves, self._stiffness, is_repair=True)

    def _run(self, option: Ints, temperature: float, moves: int, stiffness: float, is_repair: bool) -> Ints:
        graph, choices, bounds = self._problem.graph, self._problem.choices, self._bounds
        step, destination = (part.astype(np.int32) for part in np.divmod(option, choices))
        margin = _MARGIN / np.sqrt(stiffness) if is_repair else 0.0
        aims = bounds - _OUTWARDS * np.minimum(margin, np.diff(bounds, axis=1) / 2)
        losses = temperature * self._random.exponential(size=4096)
        seed = np.uint64(self._random.integers(1, 2**63))
        _anneal(
            step,
            destination,
            graph.predecessors,
            graph.successors,
            self._amounts,
            self._discount,
            bounds,
            aims,
            self._prices,
            stiffness * temperature,
            is_repair,
            self._lists,
            losses,
            moves,
            seed,
        )
        return self._problem.options(step.astype(np.int64), destination)


@kernel
def _anneal(
    step: Ints,
    destination: Ints,
    predecessors: Arcs,
    successors: Arcs,
    amounts: Floats,  # [block, destination, value then each use then exposure]
    discount: Floats,
    bounds: Floats,  # [step, least or most, each use then exposure]
    aims: Floats,  # like `bounds`: what soft limits hold to
    prices: Floats,  # like `bounds`
    stiffness: float,  # 0 for hard limits
    is_repair: bool,  # whether to stop once within the bounds
    lists: Ints,  # [step, way, place]: the blocks that can move that way
    losses: Floats,  # how much a move may lose, to be drawn from
    moves: int,
    state: np.uint64,
) -> None:
    # One function with inner ones, which numba inlines: passing these arrays round would cost more than a move.
    (above_at, above), (below_at, below) = predecessors, successors
    blocks, choices, resources, never = len(step), amounts.shape[1], bounds.shape[2] - 1, len(bounds) - 1
    locks, place = np.zeros((blocks, 2), np.int32), np.empty((blocks, 2), np.int32)
    sizes, used = np.zeros((never + 1, 2), np.int64), np.zeros((never + 1, resources + 1))
    has_exposure = np.isfinite(bounds[:, 0, resources]).any()

    def enlist(block: int, way: int) -> None:
        at = step[block]
        place[block, way], lists[at, way, sizes[at, way]] = sizes[at, way], block
        sizes[at, way] += 1
        if way == _EARLIER:
            used[at, resources] += amounts[block, destination[block], resources + 1]

    def delist(block: int, way: int) -> None:
        at = step[block]
        sizes[at, way] -= 1
        last = lists[at, way, sizes[at, way]]
        place[last, way], lists[at, way, place[block, way]] = place[block, way], last
        if way == _EARLIER:
            used[at, resources] -= amounts[block, destination[block], resources + 1]

    def relock(block: int, other: int, way: int, source: int, target: int) -> None:
        """`other` is a neighbour that the block stands in the way of when they share a step."""
        if step[other] == source:
            locks[other, way] -= 1
            if locks[other, way] == 0:
                enlist(other, way)
        if step[other] == target:
            if locks[other, way] == 0:
                delist(other, way)
            locks[other, way] += 1
            locks[block, 1 - way] += 1

    def shift(block: int, target: int, bound_for: int) -> None:
        source = step[block]
        for resource in range(resources):
            used[source, resource] -= amounts[block, destination[block], resource + 1]
            used[target, resource] += amounts[block, bound_for, resource + 1]
        for way in range(2):
            if locks[block, way] == 0:
                delist(block, way)
            locks[block, way] = 0
        step[block], destination[block] = target, bound_for
        for arc in range(above_at[block], above_at[block + 1]):
            relock(block, above[arc], _LATER, source, target)
        for arc in range(below_at[block], below_at[block + 1]):
            relock(block, below[arc], _EARLIER, source, target)
        for way in range(2):
            if locks[block, way] == 0:
                enlist(block, way)

    def gain(block: int, target: int, bound_for: int) -> float:
        return float(
            discount[target] * amounts[block, bound_for, 0]
            - discount[step[block]] * amounts[block, destination[block], 0]
        )

    def change(block: int, target: int, bound_for: int, at: int, resource: int) -> float:
        leaving = amounts[block, destination[block], resource + 1] if step[block] == at else 0.0
        return float((amounts[block, bound_for, resource + 1] if target == at else 0.0) - leaving)

    def cost(amount: float, at: int, resource: int) -> float:
        over, under = amount - aims[at, 1, resource], aims[at, 0, resource] - amount
        if stiffness == 0:
            return float(max(max(over, under), 0.0) * _BARRED)
        over, under = prices[at, 1, resource] + stiffness * over, prices[at, 0, resource] + stiffness * under
        return float((max(over, 0.0) ** 2 + max(under, 0.0) ** 2) / (2 * stiffness))

    def exposure_cost(edge: int, more: float) -> float:
        return cost(used[edge, resources] + more, edge, resources) + cost(
            used[edge + 1, resources] + more, edge + 1, resources
        )

    for block in range(blocks):
        for arc in range(above_at[block], above_at[block + 1]):
            if step[above[arc]] == step[block]:
                locks[block, _EARLIER] += 1
                locks[above[arc], _LATER] += 1
    for block in range(blocks):
        for resource in range(resources):
            used[step[block], resource] += amounts[block, destination[block], resource + 1]
        for way in range(2):
            if locks[block, way] == 0:
                enlist(block, way)

    edge, turns = 0, 0
    for _ in range(moves):
        # Each edge between two steps gets as many turns as it has blocks that could cross.
        if turns <= 0:
            edge = (edge + 1) % never
            turns = sizes[edge, _LATER] + sizes[edge + 1, _EARLIER]
            if is_repair and edge == 0 and ((bounds[:, 0] <= used) & (used <= bounds[:, 1])).all():
                return
            for resource in range(resources + 1 if stiffness else 0):
                for side in range(2):
                    beyond = _FOLLOWING * (2 * side - 1) * (used[edge, resource] - aims[edge, side, resource])
                    prices[edge, side, resource] = max(prices[edge, side, resource] + stiffness * beyond, 0.0)
        turns -= 1
        going, coming = sizes[edge, _LATER], sizes[edge + 1, _EARLIER]
        if going + coming == 0:
            continue
        state ^= state << np.uint64(13)
        state ^= state >> np.uint64(7)
        state ^= state << np.uint64(17)
        bits = int(np.int64(state >> np.uint64(1)))
        pick, other_pick, loss = (
            ((bits & 0x3FFFFF) * (going + coming)) >> 22,
            (bits >> 22) & 0x3FFFFF,
            losses[(bits >> 44) & 4095],
        )
        way = _LATER if pick < going else _EARLIER
        source, target = edge + 1 - way, edge + way
        first = lists[source, way, pick if way == _LATER else pick - going]
        first_for, dice = destination[first], bits >> 56
        if choices > 1 and dice & 1:
            first_for = (first_for + 1 + other_pick % (choices - 1)) % choices
            if dice & 2:
                anyone = ((bits & 0x3FFFFF) * blocks) >> 22
                while step[anyone] != edge and anyone % 64:
                    anyone -= 1
                first = anyone if step[anyone] == edge else first
                source = target = step[first]
                first_for = (destination[first] + 1 + other_pick % (choices - 1)) % choices

        second, second_to, second_for, worth, worse = -1, 0, 0, gain(first, target, first_for), 0.0
        for paired in range(2):
            worse = 0.0
            for at in range(edge, edge + 2):
                for resource in range(resources):
                    after = used[at, resource] + change(first, target, first_for, at, resource)
                    if paired:
                        after += change(second, second_to, second_for, at, resource)
                    worse += cost(after, at, resource) - cost(used[at, resource], at, resource)
            if paired or worse <= 0 or (stiffness and not (is_repair and dice & 8)):
                break
            if choices > 1 and (dice & 4 or source == target):
                second = (other_pick * blocks) >> 22
                while step[second] != target and second % 64:
                    second -= 1
                second_to, second_for = step[second], (destination[second] + 1 + pick % (choices - 1)) % choices
                second = second if second_to == target and second != first else -1
            elif sizes[target, 1 - way]:
                second = lists[target, 1 - way, (other_pick * sizes[target, 1 - way]) >> 22]
                second_to, second_for = source, destination[second]
            if second < 0:
                break
            worth += gain(second, second_to, second_for)
            if worth < -loss and stiffness == 0:
                break

        # What a move exposes is known only once it is made, so hope for a few blocks' worth.
        short = exposure_cost(edge, 0.0) if has_exposure else 0.0
        if worth - worse + (short - exposure_cost(edge, 3.0) if short else 0.0) < -loss:
            continue
        first_from, second_from = destination[first], destination[max(second, 0)]
        shift(first, target, first_for)
        is_free = second >= 0 and (second_to == target or locks[second, 1 - way] == 0)
        if is_free:
            shift(second, second_to, second_for)
        if has_exposure:
            worse += exposure_cost(edge, 0.0) - short
        if (second >= 0 and not is_free) or worth - worse < -loss:
            for undo in range(1 - is_free, 2):
                shift(first if undo else second, source if undo else target, first_from if undo else second_from)

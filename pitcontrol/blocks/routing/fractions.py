"""The best routing of a given dig, where blocks may be split, and the best shares to reclaim.

Mixing makes this bilinear, so it is solved as a sequence of linear programs, to a local optimum:

    maximise    the discounted value of  Σ_load θ·outcome(load, s) + Σ_j Δs_j·∂outcome/∂s_j
    subject to  the limits and the piles' capacities on that sum,
                Σ θ = 1 over each step's loads, θ ≥ 0,   |Δs| ≤ radius,   0 ≤ s + Δs ≤ 1.

Its prices say where each block does best, which gives each step a new load: Dantzig and Wolfe's method. So the program
stays small however many blocks there are. Each share's radius is halved when its change turns back. Limits may be
broken at a high charge, so that there is always an answer.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.blocks.routing.dig import Dig, Loads, Mixing
from pitcontrol.blocks.routing.empty_piles import inviting_shares
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.linear_program import minimise
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.stockpiles import shares_of

_CHARGE = 1e4  # for breaking a limit, in mean values for a mean use
_MOST_ROUNDS = 80
_FEWEST_ROUNDS = 12  # even when time is up, since a pile that is not reclaimed is worth nothing
_MOST_STARTS = 3  # each with new shares where piles are empty
_FIRST_RADIUS = 0.1  # where the routing changes too: a long step would misjudge what is worth piling
_SHRINKING = 0.9  # of the greatest radius, in each round, so that the shares come to rest
_GROWTH = 1.5  # of a radius, while its share goes on the same way
_SETTLED = 1e-5  # of the value: the gain at which routing stops. Rounding to whole blocks costs more
_EXACT = 1e-11  # the same for the shares alone, whose plan is final; and of a limit, its breach
_IDLE_ROUNDS = 6  # after which a load that is not used is dropped
_EMPTY = 1e-9  # in mean blocks
_WORK_OF_A_ROUND = 5e-3
_WORK_PER_AMOUNT = 2e-8


@dataclass(frozen=True, eq=False)
class Fractions:
    part: Floats  # [block, destination]
    share: Floats  # [pile, step]
    rates: Floats  # [row, step]: the discount factor, then less each row's price
    outcome: Floats  # [row, step]
    added: Floats  # [pile, step], in tonnes

    @property
    def reclaimed(self) -> Floats:
        return _reclaimed(self.added, self.outcome)


def best_shares(dig: Dig, destination: Ints, share: Floats, monitor: Monitor) -> Floats:
    """For whole blocks at these destinations, from these shares: the best that keep to the limits, or else the last."""
    search = _Search(dig, destination, share, radius=1.0, margin=0.0)
    best, best_value = None, -np.inf
    for _ in range(_MOST_ROUNDS if share.size else 0):
        if search.keeps_to_limits and search.value > best_value:
            best, best_value = search.share, search.value
        if (best is not None and search.must_stop(monitor)) or not search.improve(monitor, _EXACT):
            break
    return search.share if best is None or (search.keeps_to_limits and search.value > best_value) else best


def best_fractions(dig: Dig, destination: Ints, share: Floats, margin: float, monitor: Monitor) -> Fractions:
    """From this routing and these shares, and aiming `margin` mean blocks inside the limits."""
    search = _Search(dig, destination, share, _FIRST_RADIUS, margin)
    for _ in range(_MOST_STARTS):
        for _ in range(_MOST_ROUNDS):
            has_gained = search.improve(monitor, _SETTLED)
            if search.must_stop(monitor) or not (search.add_loads(_SETTLED) or has_gained):
                break
        if search.must_stop(monitor) or not search.start_empty_piles():
            break
    return search.fractions()


def _reclaimed(added: Floats, outcome: Floats) -> Floats:
    return np.asarray(added - np.diff(outcome[len(outcome) - len(added) :], prepend=0.0))


class _Search:
    def __init__(self, dig: Dig, destination: Ints, share: Floats, radius: float, margin: float) -> None:
        self._dig = dig
        self._rounds = 0
        self._discount = dig.problem.horizon.discount
        self._loads: Loads = dig.loads(destination)
        self._routings = [destination] * len(self._discount)  # of all the blocks, for each load
        self._weight: Floats = np.ones(len(self._discount))
        self._idle: Ints = np.zeros(len(self._discount), int)
        self._rates = np.vstack([self._discount, np.zeros(dig.most.shape)])
        self._is_to_come = np.arange(len(self._discount)) >= max(dig.first_step, 1)
        self._greatest_radius = 1.0
        self._radius: Floats = np.full(share.shape, radius)
        self._last_change: Floats = np.zeros(share.shape)
        inwards = np.minimum(margin * dig.unit[1:, None], (dig.most - dig.least) / 4)
        self._least, self._most = dig.least + inwards, dig.most - inwards
        self._move_to(share)

    def _move_to(self, share: Floats) -> None:
        self.share = share
        self._mixing = Mixing.of(share)
        self._outcomes = self._dig.outcomes(self._loads, self._mixing)
        self._outcome = np.tensordot(self._weight, self._outcomes, 1)

    @property
    def value(self) -> float:
        return float(self._discount @ self._outcome[0])

    @property
    def keeps_to_limits(self) -> bool:
        return self._breach <= _EXACT

    @property
    def _breach(self) -> float:
        used = self._outcome[1:]
        beyond = np.maximum(used - self._most, self._least - used)
        return float((beyond / (np.abs(used) + self._dig.unit[1:, None])).max(initial=0.0))

    @property
    def _added(self) -> Floats:
        in_step = np.eye(len(self._discount))[self._loads.step]
        return np.asarray((self._weight[:, None] * self._loads.tonnes).T @ in_step)

    def must_stop(self, monitor: Monitor) -> bool:
        return self._rounds >= _FEWEST_ROUNDS and monitor.out_of_time

    def improve(self, monitor: Monitor, tolerance: float) -> bool:
        """One linear program. Says whether it changed the value or the breach by more than this share."""
        dig = self._dig
        self._rounds += 1
        monitor.spend(_WORK_OF_A_ROUND + _WORK_PER_AMOUNT * (dig.amounts.size + dig.delivered.size))
        columns = np.concatenate([self._outcomes, dig.slopes(self._loads, self._weight, self._mixing)])
        x = self._solved(columns)
        if x is None:
            return False
        value, breach = self.value, self._breach
        self._weight, change = np.split(x, [len(self._weight)])
        self._idle = np.where(self._weight > 0, 0, self._idle + 1)
        change = change.reshape(self.share.shape)
        # The tonnes are kept, and not the shares, since a limit on tonnes is then met exactly.
        reclaimed = _reclaimed(self._added, np.tensordot(x, columns, 1))
        held_before = np.cumsum(self._added - reclaimed, axis=1) - self._added + reclaimed
        is_free = self._holds_rock(held_before) & self._is_to_come
        self._move_to(np.where(is_free, shares_of(self._added, reclaimed), np.clip(self.share + change, 0, 1)))

        self._greatest_radius *= _SHRINKING
        factor = np.where(change * self._last_change < 0, 0.5, np.where(change * self._last_change > 0, _GROWTH, 1))
        self._radius = np.minimum(self._radius * factor, self._greatest_radius)
        self._last_change = change
        return abs(self.value - value) > tolerance * abs(value) or abs(self._breach - breach) > tolerance

    def start_empty_piles(self) -> bool:
        """Says whether other shares in the steps that find a pile empty make it worth adding to."""
        self._move_to(inviting_shares(self._dig, self.share, ~self._finds_rock & self._is_to_come, self._rates))
        self._greatest_radius = 1.0
        self._radius = np.full(self.share.shape, _FIRST_RADIUS)
        return self.add_loads(_SETTLED)

    @property
    def _finds_rock(self) -> Mask:
        """[pile, step]"""
        return self._holds_rock(np.pad(self._outcome[self._dig.first_pile_row :, :-1], [(0, 0), (1, 0)]))

    def _holds_rock(self, tonnes: Floats) -> Mask:
        return np.asarray(tonnes > _EMPTY * self._dig.unit[self._dig.first_pile_row :, None])

    def _solved(self, columns: Floats) -> Floats | None:
        """θ and then Δs, for these columns [variable, row, step]. It also sets the rates."""
        dig = self._dig
        steps, loads = len(self._discount), len(self._weight)
        scaled = columns / dig.unit[:, None]
        is_limited = np.isfinite(self._least) | np.isfinite(self._most)
        limits = int(is_limited.sum())
        one_load_a_step = np.pad(np.eye(steps)[:, self._loads.step], [(0, 0), (0, self.share.size + 2 * limits)])
        matrix = np.vstack([np.c_[scaled[:, 1:][:, is_limited].T, np.eye(limits), -np.eye(limits)], one_load_a_step])
        least, most = ((bound / dig.unit[1:, None])[is_limited] for bound in (self._least, self._most))
        rows = np.r_[least, np.ones(steps)], np.r_[most, np.ones(steps)]

        radius = self._radius * (self._finds_rock & self._is_to_come)
        lower = np.r_[np.zeros(loads), np.maximum(-radius, -self.share).ravel(), np.zeros(2 * limits)]
        upper = np.r_[np.full(loads, np.inf), np.minimum(radius, 1 - self.share).ravel(), np.full(2 * limits, np.inf)]
        cost = np.r_[-scaled[:, 0] @ self._discount, np.full(2 * limits, _CHARGE)]
        solution = minimise(cost, matrix, rows, (lower, upper), presolve="off", primal_feasibility_tolerance=1e-9)
        if solution is None:
            return None
        self._rates[1:][is_limited] = solution.row_duals[:limits]
        self._rates[1:] *= dig.unit[0] / dig.unit[1:, None]
        return solution.x[: len(columns)]

    def add_loads(self, tolerance: float) -> bool:
        """Each step's best at the last prices. Says whether they gain more than this share of the value."""
        dig = self._dig
        routing = dig.worth(self._rates, self._mixing).argmax(axis=1)
        new = dig.loads(routing)
        now = np.bincount(self._loads.step, self._weight * np.tensordot(self._outcomes, self._rates, 2))
        gain = np.tensordot(dig.outcomes(new, self._mixing), self._rates, 2) - now
        better = np.flatnonzero(gain > _EXACT * abs(self.value))
        kept = np.flatnonzero(self._idle < _IDLE_ROUNDS)
        self._loads = self._loads.among(kept).joined(new.among(better))
        self._routings = [self._routings[load] for load in kept] + [routing] * len(better)
        self._weight = np.pad(self._weight[kept], (0, len(better)))
        self._idle = np.pad(self._idle[kept], (0, len(better)))
        self._move_to(self.share)
        return bool(gain[better].sum() > tolerance * abs(self.value))

    def fractions(self) -> Fractions:
        dig = self._dig
        part = np.zeros(dig.allowed.shape)
        for load in np.flatnonzero(self._weight > 0):
            blocks = np.flatnonzero(dig.step == self._loads.step[load])
            part[blocks, self._routings[load][blocks]] += self._weight[load]
        return Fractions(part, self.share, self._rates, self._outcome, self._added)

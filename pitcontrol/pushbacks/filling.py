"""The NPV of digging the pushbacks' cuts in a given order.

Bench order makes each pushback one chain of cuts. A cut may need other chains to have come so far, and the rate of
sinking may make it wait for the period after some cut. The cuts fill each step in turn, up to its limits, and digging
stops where the NPV is greatest. Any order will do, because whatever a cut needs is dug just before it.

Filling cannot see to minimums and blends, so a breach of those is charged for. An order may also hold a pause for each
step, which ends that step if it has not ended yet.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask, inlined, kernel
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.rule import USE_TOLERANCE
from pitcontrol.model.horizon import Horizon

NO_WAIT = -1
# A breach costs so many times the value of rock with as much use: enough not to pay, and too little to freeze a search.
_STIFFNESS = 3.0
_BEFORE_THE_START = -1  # the period in which a chain's empty top is finished


class Chains(NamedTuple):
    """Cuts are numbered chain by chain. The pause of step k is numbered k after the last cut."""

    first: Ints  # each chain's first cut, then the number of cuts
    chain: Ints  # [cut]
    amounts: Floats  # [cut, value then each resource then its blocks]
    needs: Ints  # [cut, earlier chain]: the cuts before this one must be dug first
    waits_for: Ints  # [cut, chain]: a cut that must be finished in an earlier period, or NO_WAIT
    is_divisible: bool  # whether a cut may be shared between steps


class Steps(NamedTuple):
    discount: Floats
    period: Ints  # [step], and then the number of periods
    room: Floats  # [step, resource]: the limits that filling keeps to
    limit: Floats  # [step, resource]
    minimum: Floats
    charge: Floats  # [resource], for a unit of breach; 0 where there can be none
    idle_charge: Floats  # [step]: for digging nothing from then on
    has_charges: bool

    def stiffened(self, factor: float) -> "Steps":
        return self._replace(charge=self.charge * factor, idle_charge=self.idle_charge * factor)


class Filling(NamedTuple):
    """Room to work in, and what the last order gave."""

    next_cut: Ints  # [chain]
    used: Floats  # [resource], in the current step
    step: Ints  # [cut]: in which it is finished
    period: Ints  # [cut]
    order: Ints  # as it was really dug


class Progress(NamedTuple):
    step: int
    npv: float
    charges: float  # of the steps that have ended


def steps_of(problem: BlockProblem) -> Steps:
    return steps_for(problem.horizon, problem.amounts[:, 0], problem.use_is_never_negative)


def steps_for(horizon: Horizon, amounts: Floats, is_kept_by_filling: Mask) -> Steps:
    """`amounts` are [value then each resource, piece of rock]. Filling can keep to a use that is never negative."""
    can_be_breached = ~is_kept_by_filling | (horizon.minimum > 0).any(axis=1)
    gross = np.abs(amounts).sum(axis=1)
    value_of_a_unit = horizon.discount[0] * (gross[0] or 1.0) / np.where(gross[1:] > 0, gross[1:], 1)
    charge = _STIFFNESS * value_of_a_unit * can_be_breached
    idle = charge @ np.maximum(horizon.minimum, 0)
    return Steps(
        discount=horizon.discount,
        period=np.arange(horizon.steps + 1) // horizon.substeps,
        room=np.where(is_kept_by_filling[:, None], horizon.limit * (1 + USE_TOLERANCE / 2), np.inf).T.copy(),
        limit=horizon.limit.T.copy(),
        minimum=horizon.minimum.T.copy(),
        charge=charge,
        idle_charge=np.append(np.cumsum(idle[::-1])[::-1], 0.0),
        has_charges=bool(can_be_breached.any()),
    )


def filling_for(chains: Chains, steps: Steps, order: Ints) -> Filling:
    cuts = len(chains.chain)
    return Filling(
        next_cut=np.empty(len(chains.first) - 1, np.int64),
        used=np.empty(len(steps.charge)),
        step=np.empty(cuts, np.int64),
        period=np.empty(cuts, np.int64),
        order=np.empty_like(order),
    )


def steps_of_cuts(chains: Chains, steps: Steps, order: Ints) -> Ints:
    """The number of steps for a cut that is never dug."""
    filling = filling_for(chains, steps, order)
    dug = fill(chains, steps, order, filling)[1]
    left = filling.order[dug:]
    filling.step[left[left < len(chains.chain)]] = len(steps.discount)
    return filling.step


@kernel
def fill(chains: Chains, steps: Steps, order: Ints, filling: Filling) -> tuple[float, int]:
    """The greatest NPV less charges, and how much of the order is dug for it."""
    filling.next_cut[:] = chains.first[:-1]
    filling.used[:] = 0.0
    progress = Progress(0, 0.0, 0.0)
    best = -steps.idle_charge[0]
    dug_for_the_best = done = 0
    for entry in order:
        if entry >= len(chains.chain):
            while progress.step <= entry - len(chains.chain):
                progress = _end_the_step(steps, filling, progress)
            filling.order[done] = entry
            done += 1
            continue
        while filling.next_cut[chains.chain[entry]] <= entry:
            cut = _first_needed(chains, filling, chains.chain[entry])
            progress = _dig(chains, steps, filling, cut, progress)
            filling.order[done] = cut
            done += 1
            charges = progress.charges + _charge_for_stopping(steps, filling, progress.step)
            if_stopped = _less(steps, progress.npv, charges)
            if if_stopped > best:
                best = if_stopped
                dug_for_the_best = done
    return best, dug_for_the_best


@inlined
def _first_needed(chains: Chains, filling: Filling, chain: int) -> int:
    """The chain's next cut, or else one that is needed for that and can be dug now."""
    cut = filling.next_cut[chain]
    for earlier in range(chain - 1, -1, -1):
        if chains.amounts[cut, -1] > 0 and filling.next_cut[earlier] < chains.needs[cut, earlier]:
            cut = filling.next_cut[earlier]
    return int(cut)


@inlined
def _dig(chains: Chains, steps: Steps, filling: Filling, cut: int, progress: Progress) -> Progress:
    chain = chains.chain[cut]
    filling.next_cut[chain] += 1
    if chains.amounts[cut, -1] == 0:
        filling.step[cut] = progress.step
        filling.period[cut] = filling.period[cut - 1] if cut > chains.first[chain] else _BEFORE_THE_START
        return progress

    first_period = _first_period(chains, filling, cut)
    left = 1.0
    while progress.step < len(steps.discount):
        share = _share_that_fits(chains, steps, filling, cut, progress.step)
        if steps.period[progress.step] >= first_period and (share >= left or chains.is_divisible):
            share = min(share, left)
            progress = _take(chains, steps, filling, cut, share, progress)
            left -= share
            if left == 0:
                break
        progress = _end_the_step(steps, filling, progress)
    filling.step[cut] = progress.step
    filling.period[cut] = steps.period[progress.step]
    return progress


@inlined
def _first_period(chains: Chains, filling: Filling, cut: int) -> int:
    first = 0
    for chain in range(chains.chain[cut] + 1):
        if chains.waits_for[cut, chain] != NO_WAIT:
            first = max(first, filling.period[chains.waits_for[cut, chain]] + 1)
    return first


@inlined
def _share_that_fits(chains: Chains, steps: Steps, filling: Filling, cut: int, step: int) -> float:
    share = 1.0
    for resource in range(len(filling.used)):
        room = max(steps.room[step, resource] - filling.used[resource], 0.0)
        if chains.amounts[cut, 1 + resource] * share > room:
            share = room / chains.amounts[cut, 1 + resource]
    return share


@inlined
def _take(chains: Chains, steps: Steps, filling: Filling, cut: int, share: float, progress: Progress) -> Progress:
    for resource in range(len(filling.used)):
        filling.used[resource] += share * chains.amounts[cut, 1 + resource]
    gained = share * steps.discount[progress.step] * chains.amounts[cut, 0]
    return Progress(progress.step, progress.npv + gained, progress.charges)


@inlined
def _end_the_step(steps: Steps, filling: Filling, progress: Progress) -> Progress:
    charge = _charge(steps, filling, progress.step)
    for resource in range(len(filling.used)):
        filling.used[resource] = 0.0
    return Progress(progress.step + 1, progress.npv, progress.charges + charge)


@inlined
def _less(steps: Steps, npv: float, charges: float) -> float:
    """Where digging nothing is allowed, charges never take a gain down to its 0, from which no move would lead on."""
    may_dig_nothing = steps.idle_charge[0] == 0
    return npv * npv / (npv + charges) if may_dig_nothing and npv > 0 and charges > 0 else npv - charges


@inlined
def _charge_for_stopping(steps: Steps, filling: Filling, step: int) -> float:
    if not steps.has_charges or step == len(steps.discount):
        return 0.0
    return float(_charge(steps, filling, step) + steps.idle_charge[step + 1])


@inlined
def _charge(steps: Steps, filling: Filling, step: int) -> float:
    charge = 0.0
    for resource in range(len(filling.used) if steps.has_charges else 0):
        used = filling.used[resource]
        breach = max(used - steps.limit[step, resource], steps.minimum[step, resource] - used, 0.0)
        charge += steps.charge[resource] * breach
    return charge

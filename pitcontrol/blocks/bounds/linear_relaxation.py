"""The linear relaxation of a block schedule, under precedence, the limits and the rate of sinking.

x[option, block] is the share of the block that has this option or an earlier one. Other rules are left out, and
stockpiles are not mixed.

Where one resource binds and values do not change, nested pits solve it outright (Chicoisne and others, 2012): by the
end of step k it digs the richest shells up to C_1 + … + C_k, the last of them in part. With that shell's value per unit
of use ρ_k, the price of step k is λ_k = Σ_{j≥k} w_j·ρ_j. Otherwise these solutions start Bienstock and Zuckerberg's
method. Where there is no time for that, it is run on merged blocks, and one closure of the real ones at its prices
proves the bound.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.blocks.bounds.bienstock_zuckerberg import (
    Iterate,
    bienstock_zuckerberg,
    bound_at,
    ends_in_time,
    fits_in_memory,
)
from pitcontrol.blocks.coarse.merging import Merged, best_destinations, can_be_merged
from pitcontrol.blocks.floating_point import rounding_of
from pitcontrol.blocks.pits.capacity_shells import CapacityShells
from pitcontrol.blocks.pits.nested_pits import NestedPits
from pitcontrol.blocks.waits import Waits
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import NoPlanError
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.rule import USE_TOLERANCE

_LEAST_SHARE = 1e-9  # of a block; less is a solver's noise
_FOR_MERGED = 0.4  # of the time left
_WORTH_A_CLOSURE = 1e-3  # of the bound: what pricing all the limits together must take off it, among merged blocks
_CUT_OFFS = (0.0, 0.25, 0.5, 1.0)  # a merged block's choices, as shares of the prices when there is no choice


@dataclass(frozen=True, eq=False)
class Relaxation:
    bound: float  # proven even if the method was stopped; inf if it proved none
    expected_step: Floats  # [block]; never counts as the number of steps
    destination: Ints  # [block]: where most of it goes
    prices: Floats | None  # [resource, step]
    failure: str | None = None  # HiGHS's status, if that stopped the method


@dataclass(frozen=True, eq=False)
class _Guess:
    """The solution with all limits but at most one dropped, and each block at its best destination."""

    dug_by: Floats  # [step, block]: the share that is dug by then
    prices: Floats
    bound: float
    is_solved: bool = True  # not so if time ran out


def relax(problem: BlockProblem, monitor: Monitor, shells: CapacityShells | None = None) -> Relaxation:
    """`shells` are the problem's own, where they are known already."""
    simplified = problem.optimistic().sent_to(problem.best_destination)
    guesses = _guesses(shells if shells and problem.choices == 1 else CapacityShells(simplified, monitor))
    waits = Waits.of(problem)
    for guess in guesses:
        is_feasible = _keeps_to_limits(simplified, guess.dug_by) and waits.are_kept_by(guess.dug_by)
        if guess.is_solved and is_feasible and _carries_over(guess, problem):
            return Relaxation(guess.bound, _expected_step(guess.dug_by), problem.best_destination, guess.prices)

    if can_be_merged(problem) and not ends_in_time(problem, monitor):
        with suppress(NoPlanError):  # merged blocks may miss limits that the real ones meet
            return _from_merged_blocks(problem, monitor)

    last = Iterate()
    if fits_in_memory(problem):
        last = bienstock_zuckerberg(problem, [guess.dug_by for guess in guesses], monitor)
    if last.x is None:
        tightest = min(guesses, key=lambda guess: guess.bound)
        return Relaxation(np.inf, _expected_step(tightest.dug_by), problem.best_destination, None, last.failure)
    dug_by = last.x[problem.choices - 1 :: problem.choices]
    return Relaxation(last.bound, _expected_step(dug_by), _main_destination(problem, last.x), last.prices, last.failure)


def _from_merged_blocks(problem: BlockProblem, monitor: Monitor) -> Relaxation:
    """A merged block's destinations are cut-offs, each of which sends every member its own way.

    Stockpiles move the prices little, so they are left out until those are known.
    """
    monitor.say("solving the linear relaxation among larger blocks")
    quiet = replace(monitor, say=lambda _: None)  # its bounds are not the mine's
    direct = problem.without_piles()
    merged = Merged.of(direct, problem.best_destination[None])
    shells = CapacityShells(merged.problem)
    rough = relax(merged.problem, quiet.part(_FOR_MERGED), shells)
    if direct.choices > 1 and rough.prices is not None:
        first_step = np.zeros(problem.size, np.int64)
        cut_offs = [best_destinations(direct, first_step, share * rough.prices) for share in _CUT_OFFS]
        merged = Merged.of(direct, np.array(cut_offs))
        rough = relax(merged.problem, quiet.part(_FOR_MERGED))
    expected_step = merged.expected_step(problem.graph, rough.expected_step)
    if rough.prices is None:
        return Relaxation(np.inf, expected_step, problem.best_destination, None, rough.failure)

    step = np.minimum(expected_step.astype(np.int64), problem.horizon.steps - 1)
    destination = best_destinations(problem, step, rough.prices)
    by_one_resource = min(guess.bound for guess in _guesses(shells))
    is_promising = problem.choices > 1 or by_one_resource - rough.bound > _WORTH_A_CLOSURE * abs(rough.bound)
    bound = bound_at(problem, rough.prices, monitor) if is_promising else np.inf
    return Relaxation(bound, expected_step, destination, rough.prices, rough.failure)


def _expected_step(dug_by: Floats) -> Floats:
    return np.asarray((1 - dug_by).sum(axis=0))


def _main_destination(problem: BlockProblem, x: Floats) -> Ints:
    shares = np.diff(x, axis=0, prepend=0.0).reshape(problem.horizon.steps, problem.choices, problem.size).sum(axis=0)
    return np.where(shares.max(axis=0) > _LEAST_SHARE, shares.argmax(axis=0), problem.best_destination)


def _carries_over(guess: _Guess, problem: BlockProblem) -> bool:
    """Where a limit binds, another destination might use less of it."""
    is_steady = not problem.varies_by_step and problem.piles is None
    return is_steady and (problem.choices == 1 or not guess.prices.any())


def _keeps_to_limits(problem: BlockProblem, dug_by: Floats) -> bool:
    used = np.diff(problem.use @ dug_by.T, prepend=0.0, axis=1)
    return bool((used <= problem.horizon.limit * (1 + USE_TOLERANCE)).all() and (used >= problem.horizon.minimum).all())


def _guesses(shells: CapacityShells) -> list[_Guess]:
    guesses = [_by_one_resource(shells, resource) for resource in shells.by_resource]
    return guesses or [_unlimited(shells.problem, shells.pit)]


def _unlimited(problem: BlockProblem, pit: Ints) -> _Guess:
    horizon = problem.horizon
    dug_by = np.zeros((horizon.steps, problem.size))
    dug_by[:, pit] = 1
    most = problem.value[pit].sum() + 2 * rounding_of(problem.value[pit])
    return _Guess(dug_by, np.zeros(horizon.limit.shape), float(horizon.discount[0] * most))


def _by_one_resource(shells: CapacityShells, resource: int) -> _Guess:
    problem = shells.problem
    horizon = problem.horizon
    capacities = shells.capacities[resource]
    nested = shells.by_resource[resource]
    dug_by, marginal_value = _richest_shells_first(nested, capacities, problem.size)
    prices = np.zeros(horizon.limit.shape)
    prices[resource] = np.cumsum((horizon.discount_drop * marginal_value)[::-1])[::-1]
    # The most within a capacity is concave in it, so the evaluator's tolerance adds no greater share.
    most = shells.most_within(resource) * (1 + 2 * USE_TOLERANCE)
    return _Guess(dug_by, prices, float(horizon.discount_drop @ most), all(map(nested.is_split_at, capacities)))


def _richest_shells_first(nested: NestedPits, capacities: Floats, blocks: int) -> tuple[Floats, Floats]:
    """The shares [step, block] that are dug within each running capacity, and ρ [step]."""
    dug_by = np.zeros((len(capacities), blocks))
    marginal_value = np.zeros(len(capacities))
    used = 0.0
    for shell in nested.shells:
        is_reached = capacities >= used
        share = np.clip((capacities - used) / shell.weight, 0, 1) if shell.weight else is_reached.astype(float)
        dug_by[:, shell.nodes] = share[:, None]
        marginal_value[is_reached & (share < 1)] = shell.value / (shell.weight or 1)
        used += shell.weight
    return dug_by, marginal_value

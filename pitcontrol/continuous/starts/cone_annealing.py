"""A start for any limits, in a section or in 2D, by simulated annealing over cones.

Prices cannot choose a part of a deep ore body that is too large to dig whole: the relaxation takes a share of all of
it. This search can. It tries the random moves of `cone_moves`, with soft limits, and maximises the score

    Σ_k w_k·Γ(Q_k) − ρ·Σ_r (the excess of resource r over its limits and minimums).

A move that loses Δ is accepted with probability exp(−Δ/T). The temperature T falls and the penalty ρ rises, both
geometrically. The number of moves is fixed, so a search repeats exactly.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.continuous.hjb.grid import amounts_above, depth_levels
from pitcontrol.continuous.starts.coarsening import coarse_step
from pitcontrol.continuous.starts.cone_moves import (
    Cones,
    Trial,
    cones_of,
    move,
    random_below,
    random_share,
    random_target,
    settle,
    undug,
)
from pitcontrol.core.arrays import Floats, Ints, kernel
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.repair import nested_and_stable

# These sizes keep the search to a few seconds.
_LEVELS = 150
_MOST_LEVELS = 600
_RUNS = 12
_MOVES_PER_DEPTH = 600  # in one run
_MOST_WORK = 2e7  # edges visited in one run

# No one cooling suits every deposit, so the runs go through each pair of these.
_FIRST_TEMPERATURES = (0.1, 0.01)  # as shares of the value at stake
_LAST_TEMPERATURE = 2e-4
_FIRST_PENALTIES = (0.3, 1.0, 3.0)  # in value at stake for each typical use
_LAST_PENALTY = 10.0

_MOST_TYPICAL_SHARE = 0.3  # of all that can be dug: the typical use of a blend, whose limit of 0 gives no size
_NO_USE = 1e-300  # stands for a use that is 0 everywhere


class _Objective(NamedTuple):
    """Gain is in units of the value at stake, and each use in units of its typical use."""

    amounts: Floats  # [node, level, quantity]
    discount_drop: Floats  # [step]
    minimum: Floats  # [step, resource]
    limit: Floats


class _Cooling(NamedTuple):
    first_temperature: float
    first_penalty: float
    moves: int
    seed: int


def annealed_starts(problem: Problem, at_stake: float, monitor: Monitor) -> list[Floats]:
    """Nested, stable surfaces [step, node] that keep to the limits, or nearly; the best first.

    `at_stake` is about the size of the optimum.
    """
    depth = depth_levels(problem, coarse_step(problem, _LEVELS, _MOST_LEVELS))
    cones = cones_of(problem, depth)
    objective = _objective(problem, amounts_above(problem, depth), cones.bottom, at_stake)
    found = []
    for run in range(_RUNS):
        if monitor.out_of_time:
            break
        trial = undug(cones, problem.horizon.steps)
        temperature = _FIRST_TEMPERATURES[run % len(_FIRST_TEMPERATURES)]
        penalty = _FIRST_PENALTIES[run % len(_FIRST_PENALTIES)]
        cooling = _Cooling(temperature, penalty, _MOVES_PER_DEPTH * trial.levels.size, seed=run)
        score = _anneal(trial, cones, objective, cooling)
        found.append((score, nested_and_stable(problem, depth[trial.levels])))
    return [surfaces for _, surfaces in sorted(found, key=lambda pair: -pair[0])]


def _objective(problem: Problem, amounts: Floats, bottom: Ints, at_stake: float) -> _Objective:
    horizon = problem.horizon
    typical = _typical_uses(problem, amounts[1:], bottom)
    scaled = np.moveaxis(amounts, 0, -1) / np.r_[at_stake, typical]
    minimum = horizon.minimum.T / typical
    limit = horizon.limit.T / typical
    return _Objective(scaled.copy(), horizon.discount_drop, minimum.copy(), limit.copy())


def _typical_uses(problem: Problem, uses: Floats, bottom: Ints) -> Floats:
    """[resource], over all steps: its limits or minimums, or for a blend its share of what they let be dug."""
    horizon = problem.horizon
    bounds = np.abs([horizon.limit, horizon.minimum])
    stated = np.where(np.isfinite(bounds), bounds, 0).max(axis=0).sum(axis=1)
    can_be_dug = np.arange(1, uses.shape[-1]) <= bottom[:, None]
    gross = np.maximum((np.abs(np.diff(uses)) * can_be_dug).sum(axis=(1, 2)), _NO_USE)
    share = np.min(stated / gross, where=stated > 0, initial=_MOST_TYPICAL_SHARE)
    return np.asarray(np.where(stated > 0, stated, share * gross))


@kernel
def _anneal(trial: Trial, cones: Cones, objective: _Objective, cooling: _Cooling) -> float:
    """Change the surfaces in place, and give their last score."""
    np.random.seed(cooling.seed)  # noqa: NPY002 (compiled code has no other generator)
    steps, nodes = trial.levels.shape
    totals = np.zeros((steps, objective.amounts.shape[2]))
    moved_totals = totals.copy()
    work = 0
    for tried in range(cooling.moves):
        progress = max(tried / cooling.moves, work / _MOST_WORK)
        if progress >= 1:
            break
        temperature = cooling.first_temperature * (_LAST_TEMPERATURE / cooling.first_temperature) ** progress
        penalty = cooling.first_penalty * (_LAST_PENALTY / cooling.first_penalty) ** progress

        step = random_below(steps)
        node = random_below(nodes)
        target = random_target(trial.levels, step, node, cones, objective.amounts)
        count = move(trial, step, node, target, cones)
        work += 1 + count * len(cones.neighbour) // nodes

        moved_totals[:] = totals
        _add_the_move(moved_totals, trial, count, objective.amounts)
        gain = _score(moved_totals, objective, penalty) - _score(totals, objective, penalty)
        is_accepted = gain >= temperature * np.log(random_share())
        if is_accepted:
            totals[:] = moved_totals
        settle(trial, count, is_accepted)
    return _score(totals, objective, _LAST_PENALTY)


@kernel
def _add_the_move(totals: Floats, trial: Trial, count: int, amounts: Floats) -> None:
    for index in range(count):
        step, node = divmod(trial.changed[index], trial.levels.shape[1])
        now = trial.levels[step, node]
        before = trial.before[step, node]
        for quantity in range(amounts.shape[2]):
            totals[step, quantity] += amounts[node, now, quantity] - amounts[node, before, quantity]


@kernel
def _score(totals: Floats, objective: _Objective, penalty: float) -> float:
    """From the running totals [step, quantity]."""
    score = 0.0
    for step in range(len(totals)):
        score += objective.discount_drop[step] * totals[step, 0]
        for resource in range(objective.limit.shape[1]):
            use = totals[step, resource + 1] - (totals[step - 1, resource + 1] if step > 0 else 0.0)
            excess = max(objective.minimum[step, resource] - use, use - objective.limit[step, resource], 0.0)
            score -= penalty * excess
    return score

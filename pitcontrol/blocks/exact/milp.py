"""Solve a schedule's binary program in HiGHS, with a bound that allows for its tolerances.

HiGHS resolves about 13 digits below the largest cost. So penalties are capped first, which can only
raise the optimum. If the best schedule then takes a capped loss, the cap is raised and the program is
solved again. What HiGHS still cannot resolve is added to its bound.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.blocks.floating_point import loss_cap
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.highs import Outcome, solve
from pitcontrol.core.linear_program import program_of
from pitcontrol.core.memory import require_memory
from pitcontrol.model.blocks.binary_program import Rows, Variables, schedule_rows, stacked
from pitcontrol.model.blocks.evaluator import account_of
from pitcontrol.model.blocks.problem import BlockProblem

# The objective is bounded, so "unbounded or infeasible" means infeasible.
_INFEASIBLE = ("kInfeasible", "kUnboundedOrInfeasible")
_WITH_A_BOUND = ("kOptimal", "kTimeLimit", "kSolutionLimit")  # the last is also its word for a limit on nodes

_BYTES_PER_VARIABLE = 6000.0
_ROW_TOLERANCE = 1e-9  # as fine as the evaluator's
_COST_TOLERANCE = 1e-7  # HiGHS's default: a variable that would gain less may be left where it is
_LARGEST_COST = 1e6  # past which HiGHS calls costs excessive
_LARGEST_WORTH = 1e3  # in the rows that sum a goal's NPVs
_SMALLEST_WORTH = 1e-6  # in those rows; HiGHS drops entries not far under it
_CAP_GROWTH = 1e3
_NEGLIGIBLE = 1e-4  # of the smallest block's value: a hundredth of a cent in a dollar
_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": _ROW_TOLERANCE}


@dataclass(frozen=True, eq=False)
class Answer:
    option: Ints | None  # None where no schedule was found
    bound: float  # −inf where there is none to find, and inf where nothing was proven
    is_solved: bool  # whether HiGHS finished, with an optimum or with a proof that there is no schedule
    timed_out: bool = False
    failure: str | None = None  # HiGHS's status, if it neither finished nor reached a limit that it was given


@dataclass(frozen=True, eq=False)
class Goal:
    """An objective over several scenarios: the most gain·z with matrix·z ≥ least, where z starts with their NPVs.

    It never falls as an NPV rises, and rises by no more than the NPVs do.
    """

    gain: Floats
    matrix: Any
    least: Floats
    lower: Floats
    upper: Floats
    binaries: int = 0  # how many of the last columns are


@dataclass(frozen=True, eq=False)
class Aim:
    """What to maximise in place of the NPV."""

    worth: Floats  # [scenario, option, block], discounted
    goal: Callable[[float, Floats], Goal]  # of the NPVs' unit, and of each one's lowest value in that unit


@dataclass(frozen=True, eq=False)
class _Objective:
    """offset + money·gain·columns, with the columns and rows that it adds to the schedule's own."""

    gain: Floats
    offset: float
    money: float
    unresolved: float  # the most that HiGHS's tolerances can hide
    goal: Goal | None = None
    rows: tuple[Rows, ...] = ()


def solve_milp(
    problem: BlockProblem,
    earliest: Ints,
    latest: Ints,
    start: Ints | None,
    seconds: float,
    aim: Aim | None = None,
    **options: Any,
) -> Answer:
    """The best schedule with each block's option from `earliest` to `latest`. Both keep to precedence."""
    deadline = time.perf_counter() + seconds
    count = int((latest - earliest).sum())
    require_memory(_BYTES_PER_VARIABLE * count, f"method 'milp': {count:,} variables", "use method 'auto'")
    if not count and aim is None:
        return Answer(latest, account_of(problem, latest).objective, is_solved=True)
    x = Variables(earliest, latest)
    rows = schedule_rows(problem, x)
    width = max(part.matrix.shape[1] for part in rows)
    worth = _worth(problem, aim, x.candidate_block, x.candidate_option)
    settled = _worth(problem, aim, x.settled, latest[x.settled]).sum(axis=1)

    cap = loss_cap(worth, float(_by_block(np.maximum, np.maximum(worth, 0), x).max()))
    earlier = Answer(None, np.inf, is_solved=False)
    while True:
        capped = np.maximum(worth, -cap)
        objective = _npv(x, capped[0], settled[0], width) if aim is None else _goal(x, capped, settled, width, aim)
        left = max(deadline - time.perf_counter(), 0.0)
        answer = _solved(x, rows, width, objective, start, _OPTIONS | options | {"time_limit": left})
        answer = replace(answer, bound=_zero_if_negligible(answer.bound, objective.unresolved, capped))
        if answer.option is None:
            return replace(answer, option=earlier.option, bound=min(answer.bound, earlier.bound))
        earlier = replace(answer, bound=min(answer.bound, earlier.bound))
        taken = worth[:, answer.option[x.candidate_block] == x.candidate_option]
        if not answer.is_solved or not (taken < -cap).any():
            return earlier
        cap *= _CAP_GROWTH


def _worth(problem: BlockProblem, aim: Aim | None, block: Ints, option: Ints) -> Floats:
    """[scenario, item]: the discounted value of each block at its option."""
    if aim is not None:
        return np.asarray(aim.worth[:, option, block])
    step, destination = np.divmod(option, problem.choices)
    return np.asarray(np.append(problem.horizon.discount, 0.0)[step] * problem.amounts[:1, destination, block])


def _by_block(pick: np.ufunc, worth: Floats, x: Variables) -> Floats:
    """[scenario]: the sum over the blocks of the candidate that `pick` prefers."""
    firsts = np.flatnonzero(np.diff(x.candidate_block, prepend=-1))
    return np.asarray(pick.reduceat(worth, firsts, axis=1).sum(axis=1))


def _npv(x: Variables, worth: Floats, settled: float, width: int) -> _Objective:
    gains, constant = x.sums(worth[None])
    money = float(np.abs(gains).max()) / _LARGEST_COST
    gain = np.pad(gains[0] / (money or 1.0), (0, width - len(x)))
    return _Objective(gain, float(settled + constant[0]), money, money * _COST_TOLERANCE * len(x))


def _goal(x: Variables, worth: Floats, settled: Floats, width: int, aim: Aim) -> _Objective:
    """The goal's columns follow the schedule's own. Its first rows tie each scenario's NPV to x."""
    largest = float(np.abs(worth).max(initial=0))
    unit = (largest or float(np.abs(settled).max()) or 1.0) / _LARGEST_WORTH
    gains, constant = x.sums(worth / unit)
    is_tiny = np.abs(gains) < _SMALLEST_WORTH
    # Gains too small for HiGHS count as earned, so that no NPV is understated.
    constant += settled / unit + np.where(is_tiny, np.maximum(gains, 0), 0).sum(axis=1)
    gains = sparse.csr_matrix(np.where(is_tiny, 0, gains))
    goal = aim.goal(unit, (settled + _by_block(np.minimum, worth, x)) / unit)

    scenarios, own_rows = len(worth), len(goal.least)
    ties = sparse.hstack([-gains, sparse.csr_matrix((scenarios, width - len(x))), sparse.eye(scenarios)])
    own = sparse.hstack([sparse.csr_matrix((own_rows, width)), goal.matrix])
    rows = Rows(ties, constant, constant), Rows(own, goal.least, np.full(own_rows, np.inf))
    scale = _LARGEST_COST / _LARGEST_WORTH
    unresolved = unit * (_ROW_TOLERANCE + _COST_TOLERANCE / scale * len(x)) if largest else 0.0
    return _Objective(np.r_[np.zeros(width), scale * goal.gain], 0.0, unit / scale, unresolved, goal, rows)


def _solved(
    x: Variables, rows: list[Rows], width: int, objective: _Objective, start: Ints | None, options: dict[str, Any]
) -> Answer:
    lower, upper, binary = np.zeros(width), np.ones(width), np.arange(len(x))
    if (goal := objective.goal) is not None:
        lower = np.r_[lower, goal.lower]
        upper = np.r_[upper, goal.upper]
        binary = np.r_[binary, np.arange(len(lower) - goal.binaries, len(lower))]
    whole = stacked([*rows, *objective.rows], len(lower))
    program = program_of(-objective.gain, whole.matrix, (whole.lower, whole.upper), (lower, upper), **options)
    known = None if start is None else (start[x.block] <= x.option).astype(float)
    return _answer(solve(replace(program, binaries=binary, start=known)), x, objective)


def _answer(outcome: Outcome, x: Variables, objective: _Objective) -> Answer:
    if outcome.status in _INFEASIBLE:
        return Answer(None, -np.inf, is_solved=True)
    option = None if outcome.x is None else x.options_of(outcome.x)
    if outcome.status not in _WITH_A_BOUND:
        return Answer(option, np.inf, is_solved=False, failure=outcome.ending)
    bound = np.inf
    if np.isfinite(outcome.least_cost):
        bound = objective.offset - objective.money * outcome.least_cost + objective.unresolved
    return Answer(option, bound, outcome.status == "kOptimal", timed_out=outcome.status == "kTimeLimit")


def _zero_if_negligible(bound: float, unresolved: float, worth: Floats) -> float:
    """A bound of 0 has no size to be relative to. It is 0 if what HiGHS cannot resolve is nothing beside any block."""
    smallest = np.abs(worth[worth != 0]).min(initial=np.inf)
    return 0.0 if 0 < bound <= 2 * unresolved <= _NEGLIGIBLE * smallest else bound

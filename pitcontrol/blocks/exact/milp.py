"""Solve a schedule's binary program in HiGHS, with a bound that allows for its tolerances.

    maximise Σ d_k·v[block, option]·y[block, option],    subject to the rows of every rule

HiGHS resolves about 13 digits below the largest cost. So penalties are capped first, which can only
raise the optimum. If the best schedule then takes a capped loss, the cap is raised and the program is
solved again. What HiGHS still cannot resolve is added to its bound.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pitcontrol.blocks.exact.objectives import (
    ROW_TOLERANCE,
    Objective,
    RiskObjective,
    Worth,
    npv_objective,
    risk_objective,
)
from pitcontrol.blocks.floating_point import loss_cap
from pitcontrol.blocks.pits.pruning import reachable_window
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import OutOfTimeError
from pitcontrol.core.highs import Outcome, Program, solve
from pitcontrol.core.linear_program import program_of
from pitcontrol.core.memory import require_memory
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.binary_program import BinaryProgram, Variables, Window, stacked
from pitcontrol.model.blocks.evaluator import account_of
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.registry import refuse_unless_obeyed, rules_of

# The objective is bounded, so "unbounded or infeasible" means infeasible.
_INFEASIBLE = ("kInfeasible", "kUnboundedOrInfeasible")
_OUT_OF_TIME = ("kTimeLimit", "kInterrupt")
_WITH_A_BOUND = ("kOptimal", *_OUT_OF_TIME, "kSolutionLimit")  # the last is also its word for a limit on nodes

SMALL_PROGRAM = 2000  # variables, up to which HiGHS usually solves the whole binary program in seconds
_SECONDS_TO_HEED = 0.2  # for HiGHS to look at our clock, before its own stops it
# For each variable and each look at the clock, and to set a program up.
_WORK_OF_A_LOOK = 5e-6
_WORK_OF_A_PROGRAM = 0.01
_BYTES_PER_VARIABLE = 6000.0  # with its rows, and HiGHS's copies of them
_CAP_GROWTH = 1e3  # a few rounds reach any penalty, and each costs only three digits
_NEGLIGIBLE = 1e-4  # of the smallest block's value: a hundredth of a cent in a dollar
_OPTIONS = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": ROW_TOLERANCE}


@dataclass(frozen=True, eq=False)
class Answer:
    option: Ints | None  # None where no schedule was found
    bound: float  # −inf where there is none to find, and inf where nothing was proven
    is_solved: bool  # whether HiGHS finished, with an optimum or with a proof that there is no schedule
    timed_out: bool = False
    was_overdue: bool = False  # whether HiGHS's own clock stopped it
    failure: str | None = None  # HiGHS's status, if it neither finished nor reached a limit that it was given


def solve_whole(problem: BlockProblem, start: Ints | None, monitor: Monitor, share: float = 1.0) -> Answer:
    """In this share of the time left. A large program goes by HiGHS's own clock, which cannot be played back."""
    monitor.say("HiGHS is solving the binary program")
    turn = monitor.part(share)
    try:
        window = reachable_window(problem, turn)
    except OutOfTimeError:
        return Answer(None, np.inf, is_solved=False, timed_out=True)
    if problem.size * problem.never > SMALL_PROGRAM and not monitor.clock.counts_work:
        answer = solve_milp(problem, window, start, turn.real_remaining)
        if answer.timed_out:
            monitor.clock.give_up_repeating()
        return answer
    answer = solve_by_the_clock(problem, window, start, turn, monitor)
    if answer.was_overdue:
        monitor.clock.give_up_repeating()
    return answer


def solve_by_the_clock(
    problem: BlockProblem, window: Window, start: Ints | None, turn: Monitor, at_the_latest: Monitor
) -> Answer:
    """HiGHS reads the clock of its `turn`, and so stops at the same point when that is counted or played back."""
    variables = int((window.latest - window.earliest).sum())

    def is_over() -> bool:
        turn.spend(_WORK_OF_A_LOOK * variables)
        return turn.out_of_time

    turn.spend(_WORK_OF_A_PROGRAM)
    return solve_milp(problem, window, start, at_the_latest.real_remaining + _SECONDS_TO_HEED, is_over=is_over)


def solve_milp(
    problem: BlockProblem,
    window: Window,
    start: Ints | None,
    seconds: float,
    risk: RiskObjective | None = None,
    is_over: Callable[[], bool] | None = None,
    **options: Any,
) -> Answer:
    """The best schedule with each block's option inside the window. The options are HiGHS's."""
    deadline = time.perf_counter() + seconds
    if risk is None and (window.earliest == window.latest).all():
        return Answer(window.latest, account_of(problem, window.latest).objective, is_solved=True)
    program = _program(problem, window)
    worth = _worth(problem, program.x, risk)
    cap = _first_cap(worth, program.x)

    best = Answer(None, np.inf, is_solved=False)
    while True:
        capped = replace(worth, candidates=np.maximum(worth.candidates, -cap))
        time_left = {"time_limit": max(deadline - time.perf_counter(), 0.0)}
        answer = _solve_capped(program, capped, risk, start, _OPTIONS | options | time_left, is_over)
        option = best.option if answer.option is None else answer.option
        best = replace(answer, option=option, bound=min(answer.bound, best.bound))
        if answer.option is None or not answer.is_solved or _worst_loss(worth, program.x, answer.option) <= cap:
            return best
        cap *= _CAP_GROWTH


def _program(problem: BlockProblem, window: Window) -> BinaryProgram:
    refuse_unless_obeyed(problem.without_piles(), "milp")  # with piles, the program is a relaxation
    count = int((window.latest - window.earliest).sum())
    require_memory(_BYTES_PER_VARIABLE * count, f"method 'milp': {count:,} variables", "use method 'auto'")
    program = BinaryProgram(problem, window)
    for rule in rules_of(problem):
        rule.add_rows(program)
    return program


def _worth(problem: BlockProblem, x: Variables, risk: RiskObjective | None) -> Worth:
    def at(block: Ints, option: Ints) -> Floats:
        if risk is not None:
            return np.asarray(risk.worth[:, option, block])
        discount = np.append(problem.horizon.discount, 0.0)[option // problem.choices]
        return np.asarray(discount * problem.amounts_at(option, block)[:1])

    return Worth(at(x.candidate_block, x.candidate_option), at(x.settled, x.latest[x.settled]).sum(axis=1))


def _first_cap(worth: Worth, x: Variables) -> float:
    gains = replace(worth, candidates=np.maximum(worth.candidates, 0))
    return loss_cap(worth.candidates, float(gains.summed(np.maximum, x).max()))


def _worst_loss(worth: Worth, x: Variables, option: Ints) -> float:
    is_taken = option[x.candidate_block] == x.candidate_option
    return -float(worth.candidates[:, is_taken].min(initial=0.0))


def _solve_capped(
    program: BinaryProgram,
    worth: Worth,
    risk: RiskObjective | None,
    start: Ints | None,
    options: dict[str, Any],
    is_over: Callable[[], bool] | None,
) -> Answer:
    objective = npv_objective(program, worth) if risk is None else risk_objective(program, worth, risk)
    known = None if start is None else program.x.values_at(start)
    outcome = solve(replace(_for_highs(program, objective, options), start=known, is_over=is_over))
    answer = _answer(outcome, program.x, objective)
    return replace(answer, bound=_zero_if_negligible(answer.bound, objective.unresolved, worth.candidates))


def _for_highs(program: BinaryProgram, objective: Objective, options: dict[str, Any]) -> Program:
    lower = np.zeros(program.width)
    upper = np.ones(program.width)
    binaries = np.arange(len(program.x))
    if (criterion := objective.criterion) is not None:
        lower = np.r_[lower, criterion.lower]
        upper = np.r_[upper, criterion.upper]
        binaries = np.r_[binaries, np.arange(len(lower) - criterion.binaries, len(lower))]
    rows = stacked([*program.rows, *objective.rows], len(lower))
    linear = program_of(-objective.gain, rows.matrix, (rows.lower, rows.upper), (lower, upper), **options)
    return replace(linear, binaries=binaries)


def _answer(outcome: Outcome, x: Variables, objective: Objective) -> Answer:
    if outcome.status in _INFEASIBLE:
        return Answer(None, -np.inf, is_solved=True)
    option = None if outcome.x is None else x.options_of(outcome.x)
    if outcome.status not in _WITH_A_BOUND:
        return Answer(option, np.inf, is_solved=False, failure=outcome.ending)
    bound = np.inf
    if np.isfinite(outcome.least_cost):
        bound = objective.offset - objective.money * outcome.least_cost + objective.unresolved
    status = outcome.status
    return Answer(option, bound, status == "kOptimal", status in _OUT_OF_TIME, was_overdue=status == "kTimeLimit")


def _zero_if_negligible(bound: float, unresolved: float, worth: Floats) -> float:
    """A bound of 0 has no size to be relative to. It is 0 if what HiGHS cannot resolve is nothing beside any block."""
    smallest = np.abs(worth[worth != 0]).min(initial=np.inf)
    return 0.0 if 0 < bound <= 2 * unresolved <= _NEGLIGIBLE * smallest else bound

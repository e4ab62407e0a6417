"""One run of HiGHS, which Ctrl-C can stop.

Python sees Ctrl-C only between native calls, so HiGHS runs in another thread and is asked to stop.
It does not listen in presolve, or in a binary program's first linear one. In a large program those
take minutes, so that runs in a process of its own, which can be ended. This module imports little,
for that process to start quickly. A small linear program is over sooner than a thread starts, and needs neither.
"""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from pitcontrol.core.apart import in_a_process, in_a_thread

_MOST_ENTRIES_AT_ONCE = 5000  # of a linear program's matrix: a few milliseconds
_PROMPT_SECONDS = 2.0  # a run that is limited to these needs no process
_MOST_BINARIES_IN_THREAD = 2500  # up to which HiGHS listens about every second
_MOST_BINARIES_IF_PROMPT = 20_000  # past which its presolve overruns any limit
_MOST_ENTRIES_UNHEARD = 30_000  # of a linear program, which then ends soon: listening waits for the GIL at each pivot
_SECONDS_TO_ANSWER = 1.0  # that a process needs besides its run: to start, to stop and to send
_INTERRUPT_CALLBACKS = ("kCallbackSimplexInterrupt", "kCallbackIpmInterrupt", "kCallbackMipInterrupt")

_Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Program:
    """The least cost·x, over the ranges of matrix·x and of x."""

    cost: _Array
    matrix: tuple[_Array, _Array, _Array]  # by columns: where each starts, the entries' rows, and their values
    rows: tuple[_Array, _Array]
    columns: tuple[_Array, _Array]
    options: Mapping[str, Any]
    binaries: _Array = field(default_factory=lambda: np.empty(0, int))  # these columns
    start: _Array | None = None  # a solution's first columns
    is_over: Callable[[], bool] | None = None  # asked at the same points of every search of a binary program


@dataclass(frozen=True, eq=False)
class Outcome:
    status: str  # as HighsModelStatus names it, such as "kOptimal"
    ending: str  # the same for the user
    x: _Array | None = None  # None without a solution
    row_duals: _Array | None = None
    least_cost: float = -np.inf  # HiGHS's bound


def solve(program: Program) -> Outcome:
    if not len(program.binaries) and len(program.matrix[2]) <= _MOST_ENTRIES_AT_ONCE:
        return _at_once(program)
    may_be_long = program.options.get("time_limit", np.inf) > _PROMPT_SECONDS
    most_in_thread = _MOST_BINARIES_IN_THREAD if may_be_long else _MOST_BINARIES_IF_PROMPT
    if len(program.binaries) > most_in_thread and program.is_over is None:
        return _in_a_process(program)
    should_stop = threading.Event()
    return in_a_thread(partial(_run, program, should_stop), should_stop.set)


def _at_once(program: Program) -> Outcome:
    """A thread keeps HiGHS's first number of threads and refuses any other, but the caller may use HiGHS too."""
    model = _model_of(program)
    model.resetGlobalScheduler(True)
    model.run()
    model.resetGlobalScheduler(True)
    return _outcome_of(model, is_linear=True)


def _in_a_process(program: Program) -> Outcome:
    seconds = program.options.get("time_limit", np.inf)
    sooner = replace(program, options={**program.options, "time_limit": max(seconds - _SECONDS_TO_ANSWER, 0.0)})
    try:
        return in_a_process(partial(_run_to_its_end, sooner), seconds)
    except TimeoutError:
        return Outcome("kTimeLimit", "HiGHS was stopped at the time limit")
    except ChildProcessError:
        return Outcome("died", "HiGHS's process died, perhaps for lack of memory")


def _run_to_its_end(program: Program) -> Outcome:
    return _run(program, threading.Event())


def _run(program: Program, should_stop: threading.Event) -> Outcome:
    def listen(kind: int, _message: str, _progress: Any, reply: Any, _own: None) -> None:
        is_searching = kind == int(highspy.cb.HighsCallbackType.kCallbackMipInterrupt)
        reply.user_interrupt = should_stop.is_set() or bool(is_searching and program.is_over and program.is_over())

    model = _model_of(program)
    if len(program.binaries) or len(program.matrix[1]) > _MOST_ENTRIES_UNHEARD:
        model.setCallback(listen, None)
        for name in _INTERRUPT_CALLBACKS:
            model.startCallback(getattr(highspy.cb.HighsCallbackType, name))
    model.run()
    return _outcome_of(model, is_linear=not len(program.binaries))


def _model_of(program: Program) -> Any:
    linear = highspy.HighsLp()
    linear.num_row_ = len(program.rows[0])
    linear.num_col_ = len(program.cost)
    linear.col_cost_ = program.cost
    linear.row_lower_, linear.row_upper_ = program.rows
    linear.col_lower_, linear.col_upper_ = program.columns
    linear.a_matrix_.start_, linear.a_matrix_.index_, linear.a_matrix_.value_ = program.matrix
    model = highspy.Highs()
    # No run should start a pool of further threads.
    for name, value in {"output_flag": False, "threads": 1, **program.options}.items():
        model.setOptionValue(name, value)
    model.passModel(linear)
    if count := len(program.binaries):
        model.changeColsIntegrality(count, program.binaries.astype(np.int32), np.ones(count, np.uint8))
    if program.start is not None:
        model.setSolution(len(program.start), np.arange(len(program.start), dtype=np.int32), program.start)
    return model


def _outcome_of(model: Any, is_linear: bool) -> Outcome:
    status = model.getModelStatus()
    info = model.getInfo()
    solution = model.getSolution()
    is_optimal = status == highspy.HighsModelStatus.kOptimal
    has_solution = is_optimal or info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if is_linear:
        least_cost = info.objective_function_value if is_optimal else -np.inf
    else:
        least_cost = info.mip_dual_bound if is_optimal or info.mip_node_count >= 0 else -np.inf
    return Outcome(
        status.name,
        f"HiGHS ended with the status '{model.modelStatusToString(status)}'",
        np.array(solution.col_value) if has_solution else None,
        np.array(solution.row_dual),
        least_cost,
    )

"""`pit` and `schedule`."""

from dataclasses import replace
from typing import Any

import numpy as np

from pitcontrol.blocks.pits.held_back import FinalPits, final_pits
from pitcontrol.blocks.pits.nested_pits import Shell
from pitcontrol.blocks.pits.plans import find_nested_pits, plan_of_pit
from pitcontrol.blocks.scheduler import Bridge, Scheduler
from pitcontrol.bridge.schedule_from_surfaces import sequence_from
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.minelib_case import MineLibCase
from pitcontrol.continuous.solver import guiding_profiles
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError, NoPlanError
from pitcontrol.core.monitor import Monitor, Progress
from pitcontrol.core.size_limits import MAX_STEPS
from pitcontrol.model.blocks.evaluator import evaluate_blocks
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.results.blocks import BlockResult
from pitcontrol.results.cautions import cautions
from pitcontrol.results.continuous import Result
from pitcontrol.settings.quantity import Quantity

_DEFAULT_SECONDS = 60.0
_BRIDGE_SHARE = 0.85  # of the time that is left


def pit(
    case: Case | MineLibCase,
    *,
    nested: int | None = None,
    tonnes: Any = None,
    capacitated: bool = False,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> BlockResult:
    """The final pit of the blocks.

    `nested` splits it into that many phases by a price on `tonnes` (a formula; by default each
    block counts 1). `capacitated` applies the first period's limits, within `time_limit`.
    """
    if nested is not None and (capacitated or not 1 <= nested <= MAX_STEPS):
        raise InputError(f"nested: must be from 1 to {MAX_STEPS:,}, and cannot go with capacitated")
    monitor = _monitor(case, time_limit, _DEFAULT_SECONDS, progress)
    problem = contents_of(case).block_problem
    if capacitated:
        scheduler = Scheduler(problem.as_capacitated_pit(), contents_of(case).solver, monitor)
        plan = scheduler.by_method("milp")
        return _result(case, "capacitated", monitor, scheduler.whole, plan, bounds=scheduler.bounds)
    pits = final_pits(problem)
    if nested is None:
        return _result(case, "pit", monitor, problem.as_final_pit(), plan_of_pit(problem, pits.as_given), pits)
    plan, shells = find_nested_pits(problem, pits.as_given, nested, _priced_weight(tonnes, problem))
    phases = problem.as_final_pit(max(len(shells), 1))
    return _result(case, "nested", monitor, phases, plan, pits, nested=_pit_by_pit(shells))


def _priced_weight(tonnes: Any, problem: BlockProblem) -> Floats:
    weight = _per_block("tonnes", 1 if tonnes is None else tonnes, problem)
    if tonnes is not None and problem.model and problem.model.parts:
        weight = problem.model.total("tonnes", Quantity.of(tonnes))
    if (weight < 0).any():
        raise InputError("tonnes: must not be negative")
    return weight


def _pit_by_pit(shells: list[Shell]) -> list[dict[str, float]]:
    running = np.cumsum([[shell.value, shell.weight, len(shell.nodes)] for shell in shells], axis=0).tolist()
    return [
        {
            "pit": number,
            "value": value,
            "tonnes": total,
            "blocks": int(count),
            "price": shell.value / (shell.weight or 1),
        }
        for number, (shell, (value, total, count)) in enumerate(zip(shells, running, strict=True), 1)
    ]


def schedule(
    case: Case | MineLibCase,
    method: str = "auto",
    *,
    index: Any = None,
    guide: Result | None = None,
    time_limit: float | None = None,
    gap: float | None = None,
    progress: Progress | None = None,
) -> BlockResult:
    """A period for each block, with an upper bound.

    The default method searches until `time_limit` (60 s), the relative `gap` or Ctrl-C.

    `index` is your own priority for each block, highest first, in place of a method: an array, a
    formula, or a function of the blocks' columns. `guide` is a continuous plan of the same deposit
    for the bridge to follow, in place of solving one.
    """
    method = method.lower()
    if index is not None and method != "auto":
        raise InputError("give a method or an index, not both")
    monitor = _monitor(case, time_limit, _DEFAULT_SECONDS if method == "auto" else None, progress)
    solver = contents_of(case).solver if gap is None else contents_of(case).solver.model_copy(update={"gap": gap})
    if not 0 <= solver.gap < 1:
        raise InputError(f"gap: must be from 0 up to 1, not {solver.gap:g}")
    scheduler = Scheduler(
        contents_of(case).block_problem, solver, monitor, _bridge(case, guide) if isinstance(case, Case) else None
    )
    if index is None:
        plan = scheduler.by_method(method)
    else:
        plan = scheduler.by_index(_per_block("index", index, scheduler.whole))
    details: dict[str, Any] = {
        "bounds": scheduler.bounds,
        "interrupted": scheduler.interrupted,
        "_prices": scheduler.prices,
    }
    return _result(case, "schedule", monitor, scheduler.whole, plan, **details)


def _bridge(case: Case, guide: Result | None) -> Bridge:
    def sequence(blocks: BlockProblem, monitor: Monitor) -> Ints:
        if guide is not None:
            return sequence_from(contents_of(guide.case).problem, guide._plan.profiles, blocks)
        return sequence_from(
            contents_of(case).problem,
            guiding_profiles(contents_of(case).problem, contents_of(case).solver, monitor.part(_BRIDGE_SHARE)),
            blocks,
        )

    return sequence


def _monitor(
    case: Case | MineLibCase, seconds: float | None, default: float | None, progress: Progress | None
) -> Monitor:
    if seconds is not None and not seconds > 0:
        raise InputError(f"time limit: must be above 0, not {seconds:g}")
    monitor = Monitor.of(seconds or contents_of(case).solver.time_limit or default, progress)
    monitor.say("setting up (a first run also compiles its kernels)")
    return monitor


def _per_block(key: str, given: Any, problem: BlockProblem) -> Floats:
    """An array has one value for each input block."""
    quantity, model = Quantity.of(given), problem.model
    if isinstance(quantity.given, np.ndarray):
        return quantity.evaluate(key, {"id": problem.lead})[problem.rows]
    return quantity.evaluate(key, {"value": problem.value} | ({} if model is None else model.variables)).copy()


def _result(
    case: Case | MineLibCase,
    kind: str,
    monitor: Monitor,
    problem: BlockProblem,
    plan: BlockPlan,
    pits: FinalPits | None = None,
    **details: Any,
) -> BlockResult:
    for violation in evaluate_blocks(problem, plan.option).violations:
        raise NoPlanError(f"the solver failed: {violation}")
    plan = replace(plan, warnings=(*plan.warnings, *cautions(case, problem, plan.option, pits)))
    return BlockResult(case, kind, monitor.seconds(contents_of(case).reading_seconds), problem, plan, **details)

"""Verify a saved result afresh, trusting nothing in it but the plan."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pitcontrol.api.bound_again import block_bound, continuous_bound, unproven
from pitcontrol.api.timing import checked_limit
from pitcontrol.blocks.pits.nested_pits import final_pit
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case, require_case
from pitcontrol.case.minelib_case import MineLibCase
from pitcontrol.continuous.levels.conditions import check_levels
from pitcontrol.continuous.pmp.checker import check_optimality
from pitcontrol.core.arrays import Ints
from pitcontrol.core.errors import InputError
from pitcontrol.core.monitor import Monitor
from pitcontrol.formats.output.result_folder import RESULT, read_record
from pitcontrol.model.blocks.evaluator import evaluate_blocks, exact_sum
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.evaluator import evaluate, on_blocks
from pitcontrol.results.block_solution import FINAL_PIT_KINDS
from pitcontrol.results.exact import check_exact
from pitcontrol.results.levels import DugPushbacks
from pitcontrol.results.minelib_solution import evaluate_solution, is_solution
from pitcontrol.results.mismatches import (
    KeyPath,
    agrees,
    bound_mismatches,
    figure_mismatches,
    production_mismatches,
    pushback_mismatches,
    saved_at,
)
from pitcontrol.results.production import (
    production_of_periods,
    production_of_profiles,
    production_of_pushbacks,
    production_of_surfaces,
)
from pitcontrol.results.pushbacks import pushback_rows
from pitcontrol.results.saved import saved_block_case, saved_case
from pitcontrol.results.saved_plans import (
    as_posed,
    saved_block_plan,
    saved_continuous_plan,
    saved_risk_solution,
    with_saved_border,
)

_FOR_THE_CONDITIONS = 0.85  # of the time left; the rest is for the figures that follow
_BEFORE_THE_BOUND = 0.5  # of the time
_SUM_ROUNDING = 1e-12  # relative: one pit's value, summed whole and phase by phase, differs by less


@dataclass(frozen=True)
class Check:
    """What `check` found.

    Attributes:
        objective: recomputed from the plan. For a sweep, the best run's.
        violations: each rule that the plan breaks.
        mismatches: each saved figure that the plan does not give.
        pmp: the optimality conditions, as in `Result.pmp`. None without a feasible continuous plan to test.
        needs_pmp: False where the result itself says, with reason, that it misses those conditions.
        upper_bound: as proven again. None unless that was asked for and there is one; None for a sweep.

    Example:
        >>> pitcontrol.pit(pitcontrol.demo_case()).save("pit", figures=False)
        >>> found = pitcontrol.check("pit")
        >>> found.violations, found.mismatches
        ((), ())
    """

    objective: float
    violations: tuple[str, ...]
    mismatches: tuple[str, ...]
    pmp: dict[str, Any] | None
    needs_pmp: bool = True
    upper_bound: float | None = None

    @property
    def passed(self) -> bool:
        """Whether the plan is feasible, gives the saved figures, and meets the optimality conditions if it must."""
        misses_the_conditions = self.needs_pmp and self.pmp is not None and not self.pmp["passed"]
        return not (self.violations or self.mismatches or misses_the_conditions)


def check(
    folder: str | PathLike[str], case: Case | None = None, *, time_limit: float | None = None, bound: bool = False
) -> Check:
    """Verify a saved result: its feasibility, its figures, and the optimality that it claims.

    Args:
        folder: one that `save` wrote, or a MineLib `.sol` file with its instance beside it.
        case: the result's own. Give it only if it holds Python functions, which could not be saved.
        time_limit: seconds for the whole call. Optimality conditions that are not tested by then count as not met.
        bound: also prove the saved upper bound again. One that cannot be is a mismatch.

    Returns:
        A `Check`. A plan that fails is no error: see `passed`.

    Raises:
        InputError: the result cannot be read, does not fit its case, or has a bound that cannot be proven apart.

    Example:
        >>> pitcontrol.pit(pitcontrol.demo_case()).save("pit", figures=False)
        >>> pitcontrol.check("pit").passed
        True
    """
    if not isinstance(bound, bool):
        raise InputError(f"bound: must be True or False, not {bound!r}")
    return _check(Path(folder), case, Monitor(checked_limit(time_limit)), bound)


def _check(folder: Path, case: Case | None, monitor: Monitor, bound: bool) -> Check:
    if is_solution(folder):
        if bound:
            raise InputError("bound: a .sol file holds none; the command evaluate proves one for it")
        solution = evaluate_solution(folder)
        return Check(solution.objective, solution.violations, mismatches=(), pmp=None)
    record = read_record(folder)
    if case is not None and record.get("kind") in (None, "sweep", "risk"):
        require_case(case, "this result needs a case file, not a MineLib instance")
    if record.get("kind") == "sweep":
        return _check_sweep(folder, record, case, monitor, bound)
    if record.get("kind") == "risk":
        if bound:
            raise InputError("bound: that of a plan under uncertainty is proven only by running risk again")
        return _check_risk(folder, record, case or saved_case(folder))
    if "kind" in record:
        block_case = case or saved_block_case(folder)
        found = _check_blocks(folder, record, block_case)
        if not bound:
            return found
        contents = contents_of(block_case)
        proven = block_bound(record, as_posed(contents.block_problem, record), contents.solver, monitor)
        return _with_bound(found, record, proven, monitor)

    case = with_saved_border(record, case or saved_case(folder))
    found = _check_continuous(folder, record, case, monitor.part(_BEFORE_THE_BOUND) if bound else monitor)
    if not bound:
        return found
    return _with_bound(found, record, continuous_bound(record, contents_of(case).problem, monitor), monitor)


def _with_bound(found: Check, record: dict[str, Any], proven: float, monitor: Monitor) -> Check:
    mismatches = (*found.mismatches, *unproven(record, proven, monitor))
    return replace(found, mismatches=mismatches, upper_bound=proven if proven < np.inf else None)


def _check_continuous(folder: Path, record: dict[str, Any], case: Case, monitor: Monitor) -> Check:
    problem, profiles = saved_continuous_plan(folder, record, case)
    evaluation = evaluate(problem, profiles)
    mismatches = figure_mismatches(record, evaluation.account) + bound_mismatches(record, evaluation.objective)
    pmp = None
    if evaluation.feasible:
        if record.get("exact") is not None:
            pmp, of_the_exact = check_exact(record, problem)
            mismatches += of_the_exact
        elif problem.floors is None:
            pmp = check_optimality(problem, profiles, None, _FOR_THE_CONDITIONS * monitor.remaining).to_dict()
        else:
            pmp = check_levels(problem, problem.floors).to_dict()
            mismatches += _surface_mismatches(record, case, DugPushbacks(problem, problem.floors))
        production = production_of_profiles(contents_of(case), problem, profiles)
        mismatches += production_mismatches(record, "periods", production)
        if raw := on_blocks(problem, profiles):
            mismatches += [f"on_blocks.{text}" for text in figure_mismatches(record.get("on_blocks"), raw)]
    return Check(evaluation.objective, evaluation.violations, tuple(mismatches), pmp, _needs_pmp(record))


def _surface_mismatches(record: dict[str, Any], case: Case, dug: DugPushbacks) -> list[str]:
    production = production_of_surfaces(contents_of(case), dug.problem, dug.floors)
    return pushback_mismatches(record, dug.rows()) + production_mismatches(record, "pushbacks", production)


def _needs_pmp(record: dict[str, Any]) -> bool:
    has_excuse = record.get("method") in ("hjb", "shooting") or record.get("status") in ("feasible", "time_limit")
    admits_it = saved_at(record, "pmp", "passed") is False
    return not (has_excuse and admits_it)


def _check_blocks(folder: Path, record: dict[str, Any], case: Case | MineLibCase) -> Check:
    problem, option = saved_block_plan(folder, record, case)
    evaluation = evaluate_blocks(problem, option)
    mismatches = figure_mismatches(record, evaluation.account) + bound_mismatches(record, evaluation.objective)
    mismatches += _block_production_mismatches(record, case, problem, option)
    if problem.mining.pushback is not None:
        mismatches += pushback_mismatches(record, pushback_rows(problem, option))
    if record["kind"] in FINAL_PIT_KINDS and evaluation.feasible and not problem.mining.has_width:
        best = exact_sum(problem.value[final_pit(problem)])
        if evaluation.objective < best * (1 - _SUM_ROUNDING):
            mismatches.append(f"the final pit is worth {best!r}, but this one {evaluation.objective!r}")
    return Check(evaluation.objective, evaluation.violations, tuple(mismatches), pmp=None)


def _block_production_mismatches(
    record: dict[str, Any], case: Case | MineLibCase, problem: BlockProblem, option: Ints
) -> list[str]:
    contents = contents_of(case)
    found = production_mismatches(record, "periods", production_of_periods(contents, problem, option))
    return found + production_mismatches(record, "pushbacks", production_of_pushbacks(contents, problem, option))


def _check_risk(folder: Path, record: dict[str, Any], case: Case) -> Check:
    solution = saved_risk_solution(folder, record, case)
    problem, option = solution.problem, solution.plan.option
    objective = solution.criterion_value

    violations = evaluate_blocks(problem, option).violations
    if objective == -np.inf:
        violations += ("the chance constraint is not met",)
    totals: dict[KeyPath, float] = {("objective",): objective}
    for scenario, npv in enumerate(solution.scenario_npv):
        totals["scenario_npv", scenario] = npv
    mismatches = figure_mismatches(record, solution.account, totals) + bound_mismatches(record, objective)
    mismatches += _block_production_mismatches(record, case, problem, option)
    return Check(objective, violations, tuple(mismatches), pmp=None)


def _check_sweep(folder: Path, record: dict[str, Any], case: Case | None, monitor: Monitor, bound: bool) -> Check:
    """Feasibility and value, for every run that has a plan."""
    objectives = []
    violations = []
    mismatches = []
    wrongly_listed = []
    runs = planned_runs(folder, record)
    for done, (name, run) in enumerate(runs.items()):
        varied = case and case.replace({record["key"]: run["value"]})
        found = _check(folder / name, varied, monitor.part(1 / (len(runs) - done)), bound)
        objectives.append(found.objective)
        violations += [f"{name}: {text}" for text in found.violations]
        mismatches += [f"{name}: {text}" for text in found.mismatches]
        listed = run.get("objective")
        if not agrees(listed, found.objective, abs(found.objective)):
            wrongly_listed.append(f"{name}: is listed as {listed!r}, but the plan gives {found.objective!r}")
    return Check(max(objectives), tuple(violations), (*mismatches, *wrongly_listed), pmp=None)


def planned_runs(folder: Path, record: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """By their folders, which follow from their places: no path is taken from the record."""
    runs = record["runs"] if isinstance(record.get("runs"), list) else []
    planned = {f"run_{number}": run for number, run in enumerate(runs, 1) if saved_at(run, "folder")}
    if not planned:
        raise InputError(f"{folder / RESULT}: lists no run that has a plan")
    return planned

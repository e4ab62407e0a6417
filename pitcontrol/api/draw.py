"""The command `draw`: a saved result's figures and page, from its folder alone."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pitcontrol.api.check import planned_runs
from pitcontrol.case.boundary import contents_of
from pitcontrol.continuous.given import judged
from pitcontrol.continuous.levels.conditions import check_levels
from pitcontrol.continuous.pmp.checker import Optimality
from pitcontrol.continuous.solver import Solved
from pitcontrol.core.errors import InputError
from pitcontrol.core.monitor import Monitor
from pitcontrol.formats.output.result_folder import RESULT, read_record
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.continuous.plan import Plan
from pitcontrol.report.convergence import convergence_figure
from pitcontrol.report.risk import risk_figures
from pitcontrol.report.sweep import sweep_figure
from pitcontrol.results.block_solution import BlockSolution
from pitcontrol.results.blocks import BlockResult
from pitcontrol.results.continuous import Result
from pitcontrol.results.continuous_solution import ContinuousSolution
from pitcontrol.results.drawing import Drawing
from pitcontrol.results.saved import saved_block_case, saved_case
from pitcontrol.results.saved_plans import (
    saved_block_plan,
    saved_continuous_plan,
    saved_risk_solution,
    with_saved_border,
)


def draw_saved(folder: Path, figure_format: str) -> None:
    record = read_record(folder)
    read_back = {None: _of_surfaces, "risk": _of_risk, "sweep": _of_sweep}
    try:
        read_back.get(record.get("kind"), _of_blocks)(folder, record).add_to(folder, figure_format)
    except (KeyError, TypeError) as error:
        raise InputError(f"{folder / RESULT}: is not as pitcontrol wrote it ({error!r}); run check on it") from None


def _of_blocks(folder: Path, record: dict[str, Any]) -> Drawing:
    case = saved_block_case(folder)
    problem, option = saved_block_plan(folder, record, case)
    bound = np.inf if record["upper_bound"] is None else record["upper_bound"]
    solution = BlockSolution(problem, BlockPlan(record["method"], record["status"], option, bound))
    return Drawing.of(BlockResult(case, record["kind"], record["seconds"], solution, nested=record.get("nested")))


def _of_risk(folder: Path, record: dict[str, Any]) -> Drawing:
    case = saved_case(folder)
    solution = saved_risk_solution(folder, record, case)
    solution = replace(solution, plan=replace(solution.plan, method=record["method"]))
    model = solution.study.scenarios.valuation.model
    of_strategies = risk_figures(record, contents_of(case).units, model, solution.pit_probability)
    of_the_plan = Drawing.of(BlockResult(case, record["kind"], record["seconds"], solution))
    return replace(of_the_plan, figures=lambda: of_strategies | dict(of_the_plan.figures()))


def _of_sweep(folder: Path, record: dict[str, Any]) -> Drawing:
    """Its case is that of a run."""
    case = saved_case(folder / next(iter(planned_runs(folder, record))))
    return Drawing(case, {}, lambda: {"sweep": sweep_figure(record, contents_of(case).units.money)})


def _of_surfaces(folder: Path, record: dict[str, Any]) -> Drawing:
    """The multipliers are fitted again, where the result had any."""
    case = with_saved_border(record, saved_case(folder))
    problem, profiles = saved_continuous_plan(folder, record, case)
    plan = Plan(record["method"], record["status"], profiles, floors=problem.floors)
    if problem.floors is not None:
        optimality = check_levels(problem, problem.floors)
    elif record["pmp"]["checks"]:
        tested = judged(problem, profiles, Monitor(), None)
        plan, optimality = replace(plan, arcs=tested.plan.arcs), tested.optimality
    else:
        optimality = Optimality({})
    solution = ContinuousSolution(contents_of(case), Solved(plan, optimality, record["upper_bound"]))
    drawing = Drawing.of(Result(case, record["seconds"], solution))
    if not record.get("refinement"):
        return drawing
    convergence = {"convergence": convergence_figure(solution.scene, record["refinement"])}
    return replace(drawing, figures=lambda: convergence | dict(drawing.figures()))

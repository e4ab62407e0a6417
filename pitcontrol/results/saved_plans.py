"""A saved plan of each kind, with the problem that it answers."""

from pathlib import Path
from typing import Any

import numpy as np

from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.minelib_case import MineLibCase
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.results.block_solution import FINAL_PIT_KINDS
from pitcontrol.results.risk_solution import SCENARIOS, RiskSolution
from pitcontrol.results.saved import (
    saved_draws,
    saved_floors,
    saved_options,
    saved_profiles,
    with_saved_pushbacks,
    with_saved_reclaiming,
    with_saved_shares,
    with_saved_split,
)
from pitcontrol.uncertainty.fields import Field
from pitcontrol.uncertainty.study import Study


def with_saved_border(record: dict[str, Any], case: Case) -> Case:
    """A continuous plan of format 1 has a closed one, whatever its case says."""
    return case.replace({"slope.border": "closed"}) if record.get("border") == "closed" else case


def saved_continuous_plan(folder: Path, record: dict[str, Any], case: Case) -> tuple[Problem, Floats]:
    problem = contents_of(case).problem
    problem = with_saved_shares(folder, record, problem.in_pushbacks(saved_floors(folder, record, problem)))
    return problem, saved_profiles(folder, record, problem)


def saved_block_plan(folder: Path, record: dict[str, Any], case: Case | MineLibCase) -> tuple[BlockProblem, Ints]:
    problem = with_saved_pushbacks(folder, as_posed(contents_of(case).block_problem, record))
    option = saved_options(folder, problem)
    return with_saved_reclaiming(folder, record, with_saved_split(folder, record, problem, option), option), option


def as_posed(problem: BlockProblem, record: dict[str, Any]) -> BlockProblem:
    """The problem that a result of this kind answers."""
    if record["kind"] in FINAL_PIT_KINDS:
        phases = record.get("periods")
        return problem.as_final_pit(len(phases) if isinstance(phases, list) and phases else 1)
    if record["kind"] == "capacitated":
        return problem.as_capacitated_pit()
    return problem


def saved_risk_solution(folder: Path, record: dict[str, Any], case: Case) -> RiskSolution:
    problem = contents_of(case).block_problem
    study = _saved_study(folder, case)
    option = saved_options(folder, problem)
    problem = with_saved_reclaiming(folder, record, problem, option)
    return RiskSolution(problem, BlockPlan("", "feasible", option, np.inf), study=study, drawn={})


def _saved_study(folder: Path, case: Case) -> Study:
    """On the random numbers that the result was made with."""
    contents = contents_of(case)
    uncertainty = contents.settings.uncertainty
    drawn = saved_draws(folder) if uncertainty and (uncertainty.simulate or uncertainty.price) else {}

    def saved_factors(field: Field) -> Floats:
        if np.shape(drawn.get("factors", ())) != (field.settings.count, contents.block_problem.size):
            raise InputError(f"{folder / SCENARIOS}: does not fit the case beside it")
        return drawn["factors"]

    return Study.of(case, saved_factors, drawn.get("prices"))

"""What [report] adds to a result's rows: the tonnes, ore, waste, strip ratio and grades of what is dug.

    waste = tonnes − ore        strip ratio = waste / ore        grade = metal / ore

Each function gives a dictionary for each part of the plan, which is empty for a case without [report].
"""

from typing import Any

import numpy as np

from pitcontrol.case.boundary import Contents
from pitcontrol.case.contents import CaseContents
from pitcontrol.case.measures import ORE, TONNES, Measures
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.problem import Problem

Production = dict[str, Any]

# No ratio is taken over less ore than this share of all the tonnes that are dug.
_ROUNDING = 1e-12  # of blocks, which may be differences of integrals
_SOLVER_NOISE = 1e-6  # of surfaces, which a solver leaves a little apart in an idle period


def production_of_periods(contents: Contents, problem: BlockProblem, option: Ints) -> list[Production]:
    period = option // problem.choices // problem.horizon.substeps
    return _of_blocks(contents, problem, option, period, np.arange(problem.horizon.periods))


def production_of_pushbacks(contents: Contents, problem: BlockProblem, option: Ints) -> list[Production]:
    """Of each, as far as the plan digs it."""
    pushback = problem.mining.pushback
    if pushback is None:
        return []
    return _of_blocks(contents, problem, option, pushback, np.unique(pushback[pushback > 0]))


def production_of_surfaces(contents: CaseContents, problem: Problem, surfaces: Floats) -> list[Production]:
    """Of the rock between each of the nested surfaces [surface, node] and the one before, or the ground."""
    measures = contents.measures
    if measures is None:
        return [{} for _ in surfaces]
    totals = measures.above(problem.mesh.grid, surfaces)
    return _figures(measures, np.diff(totals, prepend=0.0, axis=1), _SOLVER_NOISE)


def production_of_profiles(contents: CaseContents, problem: Problem, profiles: Floats) -> list[Production]:
    """By period, from a profile for each step."""
    substeps = problem.horizon.substeps
    return production_of_surfaces(contents, problem, profiles[substeps - 1 :: substeps])


def _of_blocks(contents: Contents, problem: BlockProblem, option: Ints, part: Ints, parts: Ints) -> list[Production]:
    """For each of `parts`, of the dug blocks whose `part` it is."""
    if not isinstance(contents, CaseContents) or contents.measures is None:
        return [{} for _ in parts]
    amounts = contents.block_measures * (option < problem.never)
    if plants := contents.measures.plants:
        amounts[ORE:] *= np.isin(problem.destinations, plants)[option % problem.choices]
    sums = np.array([np.bincount(part, field, parts.max(initial=0) + 1)[parts] for field in amounts], float)
    return _figures(contents.measures, sums, _ROUNDING)


def _figures(measures: Measures, amounts: Floats, noise: float) -> list[Production]:
    """From amounts [field, part]."""
    least_ore = noise * float(np.abs(amounts[TONNES]).sum())

    def per_tonne(amount: float, ore: float) -> float | None:
        return amount / ore if ore > least_ore else None

    rows = []
    for own in amounts.T.tolist():
        row = {"tonnes": own[TONNES], "ore": None, "waste": None, "strip_ratio": None}
        if measures.has_ore:
            waste = max(own[TONNES] - own[ORE], 0.0)
            row |= {"ore": own[ORE], "waste": waste, "strip_ratio": per_tonne(waste, own[ORE])}
        grades = {name: per_tonne(own[metal], own[ore]) for name, (metal, ore) in measures.grades.items()}
        rows.append(row | {"grades": grades})
    return rows

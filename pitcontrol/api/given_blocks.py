"""A user's own block plan, on a case's blocks: from a table, a MineLib solution or an earlier result.

What the plan leaves open is chosen for the best, and noted: the destinations, and what is reclaimed from piles.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.blocks.routing.dig import Dig
from pitcontrol.blocks.routing.fractions import best_shares
from pitcontrol.blocks.routing.router import routed
from pitcontrol.case.boundary import Contents, contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.minelib_case import MineLibCase
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError, blaming
from pitcontrol.core.monitor import Monitor
from pitcontrol.formats.minelib.solution import Solution
from pitcontrol.formats.output.result_folder import BLOCKS, read_record
from pitcontrol.formats.plans.plan_file import parse_plan
from pitcontrol.formats.plans.plan_table import PlanTable
from pitcontrol.formats.tables.table import Table, table_of
from pitcontrol.formats.unpack import read_bytes
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.results.blocks import BlockResult
from pitcontrol.results.minelib_solution import is_solution
from pitcontrol.results.saved import with_saved_reclaiming

BlockPlanSource = BlockResult | pd.DataFrame | Mapping[str, Any] | str | PathLike[str]

_FOR_ROUTING = 0.3  # of the time left


@dataclass(frozen=True, eq=False)
class GivenBlocks:
    problem: BlockProblem  # with the plan's pushbacks, splits and reclaiming
    option: Ints
    notes: tuple[str, ...] = ()

    @property
    def reclaimed_share(self) -> Floats | None:
        return self.problem.piles.reclaimed_share if self.problem.piles else None

    def rerouted(self, note: str, monitor: Monitor) -> "GivenBlocks":
        plan = routed(self.problem.without_mining_rules(), self.option, None, monitor.part(_FOR_ROUTING))
        return GivenBlocks(self.problem.reclaiming(plan.share), plan.option, (*self.notes, note))

    def in_whole_blocks(self, monitor: Monitor) -> "GivenBlocks":
        """As the methods take a plan."""
        whole = replace(self, problem=replace(self.problem, split=None, is_rounded=False))
        if self.problem.split is None:
            return whole
        return whole.rerouted("the start splits blocks, so each was first sent whole to one destination", monitor)


def is_block_plan(given: object) -> bool:
    return isinstance(given, BlockResult | pd.DataFrame | Mapping | str | PathLike)


def given_blocks(case: Case | MineLibCase, plan: BlockPlanSource, monitor: Monitor, key: str) -> GivenBlocks:
    """`key` is how messages name a plan that is no file."""
    contents = contents_of(case)
    if not is_block_plan(plan):
        raise InputError(f"{key}: must be a table, a file or a block result, not of type {type(plan).__name__}")
    if isinstance(plan, str | PathLike):
        return _of_a_file(contents, Path(plan), monitor)
    with blaming(key):
        if isinstance(plan, BlockResult):
            return _of_a_table(contents, table_of(plan.blocks), {"periods": plan.periods}, monitor)
        return _of_a_table(contents, table_of(plan), None, monitor)


def _of_a_file(contents: Contents, path: Path, monitor: Monitor) -> GivenBlocks:
    path = path / BLOCKS if path.is_dir() else path
    record = None
    if path.name == BLOCKS:
        with suppress(InputError):
            record = read_record(path.parent)
    with blaming(path):
        content = read_bytes(path)
        if is_solution(path):
            return _of_a_solution(contents.block_problem, Solution.of(content), monitor)
        return _of_a_table(contents, parse_plan(content), record, monitor)


def _of_a_solution(problem: BlockProblem, solution: Solution, monitor: Monitor) -> GivenBlocks:
    if not np.array_equal(problem.listing["id"][problem.rows], np.arange(problem.size)):
        raise InputError("needs a case whose blocks are numbered in order from 0; give a table of id and period")
    if solution.has_ids_alone and problem.horizon.steps > 1:
        raise InputError("lists ids alone, as a final pit does; for a schedule give each block's period too")
    is_final_pit = problem.horizon.steps == 1 and problem.choices == 1
    given = GivenBlocks(*solution.plan(_in_pushbacks(problem, None), is_final_pit))
    return _with_reclaiming(given, None, monitor)


def _of_a_table(contents: Contents, table: Table, record: dict[str, Any] | None, monitor: Monitor) -> GivenBlocks:
    """`record` is that of the result whose table it is."""
    problem = contents.block_problem
    plan = PlanTable(table, problem, contents.block_problem_by_mine)
    problem = _in_pushbacks(problem, plan.pushbacks())
    step, destination = plan.steps(), plan.destinations()
    option = problem.options(step, problem.best_destination if destination is None else destination)
    given = GivenBlocks(problem, option, tuple(plan.notes))
    if destination is None and problem.choices > 1:
        return given.rerouted("the plan has no column 'destination', so the best that were found are used", monitor)
    return _with_reclaiming(given, record, monitor)


def _in_pushbacks(problem: BlockProblem, pushback: Ints | None) -> BlockProblem:
    if problem.mining.most_pushbacks is None:
        return problem
    if pushback is None:
        raise InputError("gives no pushbacks, but the case has mining.pushbacks; add that column, or remove the key")
    return problem.in_pushbacks(pushback)


def _with_reclaiming(given: GivenBlocks, record: dict[str, Any] | None, monitor: Monitor) -> GivenBlocks:
    problem, option = given.problem, given.option
    piles = problem.piles
    if piles is None or not np.isin(option[option < problem.never] % problem.choices, piles.places).any():
        return given
    if record is not None:
        with suppress(InputError):  # it may be the result of another case
            return replace(given, problem=with_saved_reclaiming(Path(), record, problem, option))
    dig = Dig(problem.without_mining_rules(), problem.allowed_options(option), 0)
    share = best_shares(dig, dig.destination, piles.reclaimed_share, monitor.part(_FOR_ROUTING))
    note = "the plan does not say what is reclaimed from its stockpiles, so the best tonnes that were found are used"
    return GivenBlocks(problem.reclaiming(share), option, (*given.notes, note))

"""The rows of nested pits, and the pits of revenue factors."""

from dataclasses import replace
from functools import partial

import numpy as np

from pitcontrol.blocks.pits.nested_pits import Shell
from pitcontrol.blocks.pits.plans import plan_of_shells
from pitcontrol.blocks.pits.revenue_shells import Dug, best_and_worst_case, revenue_shells
from pitcontrol.case.block_problem import values_with
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.contents import CaseContents
from pitcontrol.case.minelib_case import MineLibCase
from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.blocks.evaluator import exact_sum
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.blocks.rules.registry import refuse_unless_obeyed
from pitcontrol.results.rows import NestedPit


def pit_by_pit(shells: list[Shell]) -> list[NestedPit]:
    """Each pit holds its own shell and all those before."""
    values = np.cumsum([shell.value for shell in shells], dtype=float).tolist()
    tonnes = np.cumsum([shell.weight for shell in shells], dtype=float).tolist()
    blocks = np.cumsum([len(shell.nodes) for shell in shells]).tolist()
    prices = [shell.value / (shell.weight or 1) for shell in shells]
    return [
        NestedPit(pit=nth + 1, value=values[nth], tonnes=tonnes[nth], blocks=blocks[nth], price=prices[nth])
        for nth in range(len(shells))
    ]


def revenue_pits(
    case: Case | MineLibCase, name: str, pit: Mask, count: int, tonnes: Floats, monitor: Monitor
) -> tuple[BlockPlan, list[NestedPit]]:
    """The factors shape the pits. Their values are the case's own."""
    if not isinstance(case, Case):
        raise InputError("revenue: a MineLib instance has no parameters; leave it out")
    contents = contents_of(case)
    problem = contents.block_problem
    mines = list(contents.mines.values()) or [contents]
    name = _read_by_a_value(name, mines)
    refuse_unless_obeyed(problem.as_final_pit(count), "nested")
    by_factor = revenue_shells(problem, pit, count, partial(_values_at, mines, name, monitor))
    added = list(by_factor.values())
    shells = [Shell(blocks, exact_sum(problem.value[blocks]), float(tonnes[blocks].sum())) for blocks in added]

    rows = pit_by_pit(shells)
    bench = np.concatenate([mine.model.bench for mine in contents.block_problem_by_mine.values() if mine.model])
    cases = {}
    for row, factor in zip(rows, by_factor, strict=True):
        row["revenue_factor"] = factor
        if contents.settings.schedule.has_periods:
            monitor.require_time()
            best, worst = cases[row.pit] = best_and_worst_case(problem, added[: row.pit], bench)
            row.update(best_case=best.npv, worst_case=worst.npv)
    return replace(plan_of_shells(problem, shells), warnings=_cautions(cases)), rows


def _cautions(cases: dict[int, tuple[Dug, Dug]]) -> tuple[str, ...]:
    warnings = []
    if unfinished := [pit for pit, both in cases.items() if not all(dug.is_finished for dug in both)]:
        warnings.append(
            f"the periods end before {len(unfinished)} pit(s) are dug, from pit {unfinished[0]}, so their NPVs leave "
            "the rest out; add periods, or raise the limits"
        )
    if any(dug.npv is None for both in cases.values() for dug in both):
        warnings.append("an NPV is missing where its order of digging breaks a rule, such as a minimum or a blend")
    return tuple(warnings)


def _read_by_a_value(given: str, mines: list[CaseContents]) -> str:
    read = {name for mine in mines for value in mine.settings.values.values() for name in value.parameters_read}
    name = str(given).lower().removeprefix("parameters.")
    if name not in read:
        cure = suggestion(name, read) if read else "name the price in [parameters], and use it in the value"
        raise InputError(f"revenue: no value reads a parameter '{given}'; {cure}")
    return name


def _values_at(mines: list[CaseContents], name: str, monitor: Monitor, factor: float) -> Floats:
    monitor.require_time()
    numbers = mines[0].settings.numbers_in(0)
    numbers[name] *= factor
    return np.concatenate([values_with(numbers, mine.settings, mine.deposit, mine.block_problem) for mine in mines])

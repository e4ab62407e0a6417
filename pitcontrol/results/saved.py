"""A saved result's case and plan, read back."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from pitcontrol.case.case import Case, load_case
from pitcontrol.case.minelib_case import RESOLVED, MineLibCase
from pitcontrol.case.resolved_case import CASE, FUNCTION
from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.errors import InputError, blaming
from pitcontrol.core.size_limits import MAX_PUSHBACKS
from pitcontrol.deposit.mesh import Mesh
from pitcontrol.formats.minelib.instance import ENDINGS
from pitcontrol.formats.output.result_folder import BLOCKS, RESULT
from pitcontrol.formats.output.spreadsheet import as_text
from pitcontrol.model.blocks.flows import added_to_piles
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Floors, Pushbacks
from pitcontrol.model.stockpiles import Stockpile, shares_of
from pitcontrol.results.block_solution import EVALUATION, FROM_MINELIB, share_column
from pitcontrol.results.mismatches import saved_at
from pitcontrol.results.risk_solution import SCENARIOS

_FIRST_ROWS_LINE = 2  # lines count from 1, and the first is the header


def saved_case(folder: Path) -> Case:
    path = folder / CASE
    if path.is_file() and FUNCTION.encode() in path.read_bytes():
        raise InputError(f"{path}: the case holds a Python function; call pitcontrol.check(folder, case) from Python")
    return load_case(path)


def saved_block_case(folder: Path) -> Case | MineLibCase:
    for ending in ENDINGS:
        if (instance := folder / f"{RESOLVED}{ending}").is_file():
            return MineLibCase(instance)
    return saved_case(folder)


def saved_draws(folder: Path) -> dict[str, Floats]:
    """The random "factors" and "prices" of a study's scenarios."""
    try:
        with (folder / SCENARIOS).open("rb") as file:
            return dict(np.load(file))
    except (OSError, ValueError, EOFError, BadZipFile) as error:
        raise InputError(f"{folder / SCENARIOS}: cannot be read ({error})") from None


def saved_profiles(folder: Path, record: dict[str, Any], problem: Problem) -> Floats:
    """[step, node]."""
    return _saved_depths(folder, "profiles", record.get("profiles"), problem.horizon.steps, problem.mesh)


def saved_floors(folder: Path, record: dict[str, Any], problem: Problem) -> Floors | None:
    """Of a continuous plan, where its case calls for any."""
    rows = record.get("pushbacks")
    if problem.block_reading is None or not isinstance(rows, list):
        return None
    mesh = problem.mesh
    key = "step_levels" if problem.horizon.substeps > 1 else "levels"
    given = {name: [saved_at(row, name) for row in rows] for name in ("surface", key)}
    surfaces = _saved_depths(folder, "the pushbacks' surfaces", given["surface"], len(rows), mesh)
    levels = _saved_array(folder, f"the pushbacks' {key}", given[key], (len(rows), problem.horizon.steps))
    if not (np.isfinite(surfaces).all() and np.isfinite(levels).all()):
        raise InputError(f"{folder / RESULT}: a pushback's surface or level lacks a depth")
    return Floors(Pushbacks(mesh.ground, surfaces), levels)


def _saved_depths(folder: Path, name: str, given: Any, count: int, mesh: Mesh) -> Floats:
    """[surface, node]"""
    depths = _saved_array(folder, name, given, (count, *mesh.grid.profile_shape))
    return np.where(mesh.present, depths.reshape(count, mesh.grid.size), mesh.ground)


def _saved_array(folder: Path, name: str, given: Any, shape: tuple[int, ...]) -> Floats:
    try:
        depths = np.array(given, dtype=float) if shape[0] else np.empty(shape)
    except (TypeError, ValueError, OverflowError):
        depths = np.empty(0)
    if depths.shape != shape:
        wanted = " × ".join(map(str, shape))
        raise InputError(f"{folder / RESULT}: {name} must be {wanted} depths, to fit the case beside it")
    return depths


def saved_options(folder: Path, problem: BlockProblem) -> Ints:
    """Each block's option, from blocks.csv."""
    with blaming(folder / BLOCKS):
        choices = _read_choices(folder / BLOCKS, problem)
        is_dug = choices.period != 0
        no_such_choice = f"this case gives that block no such {' or '.join(_plan_columns(problem))}"
        _refuse_rows(is_dug & ~_is_offered(choices, problem), no_such_choice)

        step = (choices.period - 1) * problem.horizon.substeps + choices.substep - 1
        option = np.where(is_dug, step * problem.choices + choices.destination, problem.never).astype(int)
        _refuse_rows(option != option[problem.lead], "this sub-block does not go with the rest of its parent")
    return np.asarray(option[problem.rows])


def with_saved_pushbacks(folder: Path, problem: BlockProblem) -> BlockProblem:
    """Those that the plan designed, from blocks.csv. The user's own are the case's."""
    if problem.mining.most_pushbacks is None:
        return problem
    with blaming(folder / BLOCKS):
        try:
            pushback = pd.read_csv(folder / BLOCKS, usecols=["pushback"], dtype=float)["pushback"].to_numpy()
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read the pushbacks ({error})") from None
        _require_a_row_each(len(pushback), problem)
        _refuse_rows(~np.isin(pushback, np.arange(MAX_PUSHBACKS + 1)), "there can be no such pushback")
        _refuse_rows(pushback != pushback[problem.lead], "this sub-block does not go with the rest of its parent")
    return problem.in_pushbacks(pushback[problem.rows].astype(int))


def with_saved_split(folder: Path, record: dict[str, Any], problem: BlockProblem, option: Ints) -> BlockProblem:
    """Of a MineLib solution that `evaluate` was given."""
    if (record["kind"], record.get("method")) != (EVALUATION, FROM_MINELIB):
        return problem
    problem = replace(problem, is_rounded=True)
    names = [share_column(name) for name in problem.destinations]
    with blaming(folder / BLOCKS):
        try:
            table = pd.read_csv(folder / BLOCKS, usecols=lambda name: name in names, dtype=str)
            if table.empty:
                return problem
            split = table[names].to_numpy(float).T
        except (ValueError, KeyError) as error:
            raise InputError(f"cannot read the shares ({error})") from None
        is_whole = (split >= 0).all(axis=0) & np.isclose(split.sum(axis=0), 1, rtol=0, atol=1e-12)
        _refuse_rows(
            np.isin(problem.lead, problem.rows[option < problem.never]) & ~is_whole, "these shares are no whole"
        )
    return replace(problem, split=split[:, problem.rows])


def with_saved_reclaiming(folder: Path, record: dict[str, Any], problem: BlockProblem, option: Ints) -> BlockProblem:
    """As much of each period's tonnes as the plan has piled by then."""
    piles = problem.piles
    if piles is None:
        return problem
    reclaimed = _saved_tonnes(folder, record, "reclaimed", piles.stockpiles, problem.horizon.periods)
    return problem.reclaiming(shares_of(added_to_piles(problem, option, piles.tonnes), reclaimed))


def with_saved_shares(folder: Path, record: dict[str, Any], problem: Problem) -> Problem:
    """A continuous plan reclaims the shares of its piles that its saved tonnes make."""
    if problem.destinations is None or not (piles := problem.destinations.routes.piles):
        return problem
    periods = problem.horizon.periods
    added, reclaimed = (_saved_tonnes(folder, record, key, piles, periods) for key in ("added", "reclaimed"))
    return problem.reclaiming(shares_of(np.maximum(added, 0), reclaimed))


def _saved_tonnes(folder: Path, record: dict[str, Any], key: str, piles: tuple[Stockpile, ...], periods: int) -> Floats:
    """[pile, period]"""
    saved = np.zeros((len(piles), periods))
    for nth, period in np.ndindex(saved.shape):
        name = piles[nth].name
        tonnes = saved_at(record, "periods", period, "stockpiles", name, key)
        if not isinstance(tonnes, int | float) or not abs(tonnes) <= sys.float_info.max:
            where = "from" if key == "reclaimed" else "to"
            raise InputError(f"{folder / RESULT}: period {period + 1} lacks the tonnes {key} {where} '{name}'")
        saved[nth, period] = tonnes
    return saved


def _require_a_row_each(rows: int, problem: BlockProblem) -> None:
    if rows != len(problem.lead):
        raise InputError(f"has {rows:,} rows for {len(problem.lead):,} blocks")


class _Choices(NamedTuple):
    """What blocks.csv says of each row."""

    period: Floats  # from 1; 0 is unmined
    substep: Floats  # from 1
    destination: Ints  # its place among the problem's; −1 for an unknown name


def _plan_columns(problem: BlockProblem) -> list[str]:
    columns = ["period"]
    if problem.horizon.substeps > 1:
        columns.append("substep")
    if problem.destinations:
        columns.append("destination")
    return columns


def _read_choices(path: Path, problem: BlockProblem) -> _Choices:
    try:
        table = pd.read_csv(path, usecols=_plan_columns(problem), dtype=str, keep_default_na=False)
        period = table["period"].to_numpy(float)
        substep = table["substep"].to_numpy(float) if "substep" in table else np.ones(len(table))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the periods ({error})") from None
    _require_a_row_each(len(table), problem)
    if not problem.destinations:
        return _Choices(period, substep, np.zeros(len(table), int))
    names = pd.Index([as_text(name) for name in problem.destinations])
    return _Choices(period, substep, names.get_indexer(pd.Index(table["destination"])))


def _is_offered(choices: _Choices, problem: BlockProblem) -> Mask:
    has_period = np.isin(choices.period, np.arange(1, problem.horizon.periods + 1))
    has_substep = np.isin(choices.substep, np.arange(1, problem.horizon.substeps + 1))
    is_block = np.isin(problem.lead, problem.rows)
    return np.asarray(has_period & has_substep & (choices.destination >= 0) & is_block)


def _refuse_rows(is_faulty: Mask, fault: str) -> None:
    if is_faulty.any():
        raise InputError(f"line {is_faulty.argmax() + _FIRST_ROWS_LINE}: {fault}")

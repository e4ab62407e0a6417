"""A saved result's case and plan, read back."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.case.case import Case, load_case
from pitcontrol.case.resolved_case import CASE, FUNCTION
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError, blaming
from pitcontrol.formats.output.result_folder import BLOCKS, RESULT
from pitcontrol.formats.output.spreadsheet import as_text
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.problem import Problem


def saved_options(folder: Path, problem: BlockProblem) -> Ints:
    with blaming(folder / BLOCKS):
        return _options(folder / BLOCKS, problem)


def _options(path: Path, problem: BlockProblem) -> Ints:
    horizon, count = problem.horizon, len(problem.lead)
    wanted = ["period", *["substep"] * (horizon.substeps > 1), *["destination"] * bool(problem.destinations)]
    try:
        table = pd.read_csv(path, usecols=wanted, dtype=str, keep_default_na=False)
        period = table["period"].to_numpy(float)
        substep = table["substep"].to_numpy(float) if horizon.substeps > 1 else np.ones(len(table))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the periods ({error})") from None
    if len(table) != count:
        raise InputError(f"has {len(table):,} rows for {count:,} blocks")
    destination = (
        pd.Index([as_text(name) for name in problem.destinations]).get_indexer(pd.Index(table["destination"]))
        if problem.destinations
        else np.zeros(count)
    )
    known = np.isin(period, np.arange(1, horizon.periods + 1)) & np.isin(substep, np.arange(1, horizon.substeps + 1))
    for row in np.flatnonzero((period != 0) & ~(known & (destination >= 0) & np.isin(problem.lead, problem.rows)))[:1]:
        raise InputError(f"line {row + 2}: this case gives that block no such {' or '.join(wanted)}")
    option = ((period - 1) * horizon.substeps + substep - 1) * problem.choices + destination
    option = np.where(period == 0, problem.never, option).astype(int)
    for row in np.flatnonzero(option != option[problem.lead])[:1]:
        raise InputError(f"line {row + 2}: this sub-block does not go with the rest of its parent")
    return np.asarray(option[problem.rows])


def saved_case(folder: Path) -> Case:
    path = folder / CASE
    if path.is_file() and FUNCTION.encode() in path.read_bytes():
        raise InputError(f"{path}: the case holds a Python function; call pitcontrol.check(folder, case) from Python")
    return load_case(path)


def saved_profiles(folder: Path, record: dict[str, Any], problem: Problem) -> Floats:
    mesh = problem.mesh
    shape = (problem.horizon.steps, *mesh.grid.profile_shape)
    try:
        profiles = np.array(record.get("profiles"), dtype=float)
    except (TypeError, ValueError, OverflowError):
        profiles = np.empty(0)
    if profiles.shape != shape:
        raise InputError(
            f"{folder / RESULT}: profiles must be {' × '.join(map(str, shape))} depths, to fit the case beside it"
        )
    return np.where(mesh.present, profiles.reshape(len(profiles), -1), mesh.ground)

"""What a block plan says of its pushbacks: their rows, their benches and their surfaces."""

from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.core.arrays import Ints
from pitcontrol.formats.output.result_folder import BENCHES
from pitcontrol.formats.output.spreadsheet import csv_file
from pitcontrol.model.blocks.flows import earned
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.world_surfaces import Surfaces
from pitcontrol.results.rows import Pushback


def pushback_rows(problem: BlockProblem, option: Ints) -> list[Pushback]:
    pushback = problem.mining.pushback
    assert pushback is not None
    benches = _benches(problem, option)
    rows = []
    for number in np.unique(pushback[pushback > 0]).tolist():
        own = benches[benches["pushback"] == number]
        periods = own["period"].tolist()
        rows.append(
            Pushback(
                pushback=number,
                blocks=int(own["blocks"].sum()),
                value=float(own["value"].sum()),
                first_period=min(periods, default=None),
                last_period=max(periods, default=None),
                benches=_as_rows(own),
            )
        )
    return rows


def bench_rows(problem: BlockProblem, option: Ints) -> dict[Any, list[dict[Any, Any]]]:
    """By the number of each pushback that has any."""
    return {number: _as_rows(own) for number, own in _benches(problem, option).groupby("pushback")}


def benches_file(problem: BlockProblem, option: Ints) -> dict[str, bytes]:
    return {BENCHES: csv_file(_benches(problem, option))}


def with_pushbacks(surfaces: Surfaces, problem: BlockProblem) -> Surfaces:
    """With the pit at the end of each."""
    pushback = problem.mining.pushback
    if pushback is None or problem.model is None or not pushback.any():
        return surfaces
    numbers = np.unique(pushback[pushback > 0])
    place = np.where(pushback > 0, np.searchsorted(numbers, pushback), len(numbers))
    in_turn = Surfaces.of_blocks(problem.model, problem.as_final_pit(len(numbers)).horizon, place)
    return surfaces.with_pushbacks(numbers.tolist(), in_turn.elevation[1:])


def _as_rows(benches: pd.DataFrame) -> list[dict[Any, Any]]:
    return benches[["period", "elevation", "blocks", "value"]].to_dict("records")


def _benches(problem: BlockProblem, option: Ints) -> pd.DataFrame:
    """A row for each bench of each pushback, in each period that digs there. Its elevation is that of its floor."""
    model = problem.model
    assert model is not None
    amounts = problem.amounts_at(option)
    keys = {
        "pushback": problem.mining.pushback,
        "period": option // problem.choices // problem.horizon.substeps + 1,
        "elevation": model.datum - (model.bench + 1) * model.size[2],
    }
    uses = {f"use.{name}": use for name, use in zip(problem.horizon.resources, amounts[1:], strict=True)}
    dug = pd.DataFrame(keys | {"blocks": 1, "value": earned(problem, option)} | uses)[option < problem.never]
    totals = dug.groupby(list(keys), as_index=False).sum()
    return totals.sort_values(list(keys), ascending=[True, True, False])

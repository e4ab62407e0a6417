"""What a block plan says of its pushbacks: their rows, their benches and their surfaces."""

import numpy as np
import pandas as pd

from pitcontrol.core.arrays import Ints
from pitcontrol.formats.output.cad import named_surface_files
from pitcontrol.formats.output.result_folder import BENCHES
from pitcontrol.formats.output.spreadsheet import csv_file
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
                benches=own[["period", "elevation", "blocks", "value"]].to_dict("records"),
            )
        )
    return rows


def pushback_files(problem: BlockProblem, option: Ints) -> dict[str, bytes]:
    """The table of benches, and the pit at the end of each pushback."""
    pushback = problem.mining.pushback
    assert pushback is not None and problem.model is not None
    numbers = np.unique(pushback[pushback > 0])
    rank = np.where(pushback > 0, np.searchsorted(numbers, pushback), len(numbers))
    surfaces = Surfaces.of_blocks(problem.model, problem.as_final_pit(len(numbers)).horizon, rank)
    names = {nth: f"pushback_{number:02}" for nth, number in enumerate(numbers, 1)}
    return named_surface_files(surfaces, names) | {BENCHES: csv_file(_benches(problem, option))}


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
    dug = pd.DataFrame(keys | {"blocks": 1, "value": amounts[0]} | uses)[option < problem.never]
    totals = dug.groupby(list(keys), as_index=False).sum()
    return totals.sort_values(list(keys), ascending=[True, True, False])

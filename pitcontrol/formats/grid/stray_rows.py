"""Rows that cannot stay on the grid: off it, far from the rest, or in another's place."""

import json

import numpy as np
import pandas as pd

from pitcontrol.core.arrays import Ints, Mask
from pitcontrol.core.errors import CurableError, InputError
from pitcontrol.core.size_limits import MAX_GRID_CELLS
from pitcontrol.formats.grid.cells import Cells
from pitcontrol.formats.grid.grid_search import triple
from pitcontrol.formats.tables.table import Table

_FAULTS = {"off_grid": "off the grid", "strays": "far from all the others", "duplicates": "in an earlier one's place"}
_STRAY_GAP = 10  # cells
_STRAY_SHARE = 0.005
_MOST_COUNTED = 1_000_000  # cells along an axis; past it, sorting is cheaper than counting


def sound_rows(table: Table, cells: Cells, are_parents: bool, drop: tuple[str, ...], notes: list[str]) -> Mask:
    """Faulty rows are refused, unless `drop` names their kind. Sub-blocks placed by their parents have no twins."""
    if not cells.fits.any():
        raise InputError(f"no block lies on a grid of {triple(cells.size)}; correct deposit.block_size")
    if not cells.misfits and _fill_their_box(cells.cell):
        return cells.fits
    far = _strays(cells.cell, cells.fits)
    kept = cells.fits & ~far
    twins = np.zeros(len(kept), bool)
    if cells.centres is None:
        twins[kept] = _in_a_taken_cell(cells.cell if kept.all() else cells.cell[:, kept])
    elif not are_parents:
        twins[kept] = pd.DataFrame(cells.centres[:, kept].T).duplicated()
    faults = {
        kind: f"{count:,} block(s) {_FAULTS[kind]} ({table.places(np.flatnonzero(rows))})"
        for kind, rows in zip(_FAULTS, (~cells.fits, far, twins), strict=True)
        if (count := np.count_nonzero(rows))
    }
    if unsettled := [fault for kind, fault in faults.items() if kind not in drop]:
        raise CurableError(
            f"with blocks of {triple(cells.size)}, there are {' and '.join(unsettled)}; "
            f"correct them, or leave them out with deposit.drop = {json.dumps(list(faults))}",
            {"drop": list(faults)},
        )
    notes += [f"left out {fault}" for fault in faults.values()]
    return kept & ~twins


def checked_shape(extent: Ints) -> tuple[int, int, int]:
    nx, ny, nz = (int(count) for count in extent)
    if nx * ny * nz > MAX_GRID_CELLS:
        raise InputError(
            f"the blocks span {nx:,} × {ny:,} × {nz:,} cells, past the limit of {MAX_GRID_CELLS:,}; "
            "check deposit.block_size, and look for stray blocks"
        )
    return nx, ny, nz


def _fill_their_box(cell: Ints) -> bool:
    """Whether each cell of the box has one row, which rules out every fault at once."""
    extent = np.ptp(cell, axis=1) + 1
    return bool(extent.prod(dtype=float) == cell.shape[1]) and not _in_a_taken_cell(cell, extent).any()


def _in_a_taken_cell(cell: Ints, extent: Ints | None = None) -> Mask:
    _, ny, nz = checked_shape(np.ptp(cell, axis=1) + 1 if extent is None else extent)
    number = cell[0] * ny
    number += cell[1]
    number *= nz
    number += cell[2]
    number -= number.min()
    seen = np.zeros(number.max() + 1, bool)
    seen[number] = True
    if np.count_nonzero(seen) == len(number):
        return np.zeros(len(number), bool)
    return np.asarray(pd.Index(number).duplicated())


def _strays(cell: Ints, kept: Mask) -> Mask:
    """The few blocks that lie so far from the rest that they would stretch the grid by half."""
    found = np.zeros(len(kept), bool)
    for along in cell:
        places = along if kept.all() else along[kept]
        if _has_no_wide_gap(places):
            continue
        ordered = np.sort(places)
        starts = np.r_[0, np.flatnonzero(np.diff(ordered) > _STRAY_GAP) + 1, len(ordered)]
        is_body = np.diff(starts) > max(_STRAY_SHARE * len(ordered), 1 if len(ordered) > 4 else 0)
        if is_body.any() and not is_body.all():
            low = ordered[starts[:-1][is_body][0]]
            high = ordered[starts[1:][is_body][-1] - 1]
            found |= kept & (np.maximum(low - along, along - high) > (high - low) / 2)
    return found


def _has_no_wide_gap(places: Ints) -> bool:
    least = places.min()
    if places.max() - least >= _MOST_COUNTED:
        return False
    taken = np.flatnonzero(np.bincount(places - least))
    return bool(np.diff(taken).max(initial=0) <= _STRAY_GAP)

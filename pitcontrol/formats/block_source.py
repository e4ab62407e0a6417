"""The one reader of block models, for every command and for Python."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pitcontrol.core.errors import InputError, blaming
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.columns.names import IJK
from pitcontrol.formats.datasets import locate
from pitcontrol.formats.grid.placing import place
from pitcontrol.formats.tables.parsing import parse_table
from pitcontrol.formats.tables.stored_table import stored
from pitcontrol.formats.tables.table import Table, table_of
from pitcontrol.formats.topography.cutting import under_surface
from pitcontrol.formats.unpack import read_bytes
from pitcontrol.settings.deposit import DepositSettings


@dataclass(frozen=True, eq=False)
class Source:
    """A block model as it was read. A saved result keeps these same bytes."""

    table: Table
    model: BlockModel
    content: bytes | None
    topography: bytes | None
    notes: tuple[str, ...]
    paths: tuple[Path, ...]


def read_source(given: DepositSettings, folder: Path) -> Source:
    notes: list[str] = []
    path = None if given.file is None else locate(given.file, folder)
    with blaming(given.file or "deposit.blocks"):
        content = None if path is None else read_bytes(path)
        table = table_of(given.blocks) if content is None else _table_in(content, given)
        model = place(table, given, notes)
    surface = surface_path = None
    if given.topography is not None:
        is_file = isinstance(given.topography, str)
        surface_path = locate(given.topography, folder, "deposit.topography") if is_file else None
        with blaming(given.topography if is_file else "deposit.topography"):
            surface = _as_stored(given.topography) if surface_path is None else read_bytes(surface_path)
            model = under_surface(model, surface, notes)
    if gaps := model.gaps:
        notes.append(f"{gaps:,} cell(s) inside columns have no block; they count as rock of no value and no use")
    return Source(table, model, content, surface, tuple(notes), tuple(filter(None, (path, surface_path))))


def _table_in(content: bytes, given: DepositSettings) -> Table:
    """`deposit.shape` is that of a file of bare values, or else the counts that Datamine's IJK needs."""
    try:
        return parse_table(content, given)
    except InputError:
        if given.shape is not None:
            with suppress(InputError):
                table = parse_table(content, given.model_copy(update={"shape": None}))
                if IJK in table.columns:
                    return table
        raise


def _as_stored(points: Any) -> bytes:
    """A table, or an array [point, x y z]."""
    if isinstance(points, np.ndarray) and points.ndim == 2:
        points = dict(zip("xyz", points.T, strict=False))
    return stored(table_of(points), {})

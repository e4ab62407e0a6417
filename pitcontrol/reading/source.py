"""The one reader of block models, for every command and for Python."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pitcontrol.files.datasets import locate
from pitcontrol.model.block_model import BlockModel
from pitcontrol.model.errors import blaming
from pitcontrol.model.settings import DepositSettings
from pitcontrol.reading.parsing import parse_loosely, parse_table
from pitcontrol.reading.placing import place
from pitcontrol.reading.table import Table, table_of
from pitcontrol.reading.topography import under_surface
from pitcontrol.reading.unpack import read_bytes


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
    survey = None
    notes: list[str] = []
    path = None if given.file is None else locate(given.file, folder)
    paths = [path]
    with blaming(given.file or "deposit.blocks"):
        content = None if path is None else read_bytes(path)
        table = table_of(given.blocks) if content is None else parse_table(content, given)
        model = place(table, given, notes)
    if given.topography is not None:
        is_file = isinstance(given.topography, str)
        path = locate(given.topography, folder, "deposit.topography") if is_file else None
        paths.append(path)
        with blaming(given.topography if is_file else "deposit.topography"):
            survey = _as_text(given.topography) if path is None else read_bytes(path)
            model = under_surface(model, parse_loosely(survey), notes)
    if gaps := model.gaps:
        notes.append(f"{gaps:,} cell(s) inside columns have no block; they count as rock of no value and no use")
    return Source(table, model, content, survey, tuple(notes), tuple(filter(None, paths)))


def _as_text(points: Any) -> bytes:
    """A table, or an array [point, x y z]."""
    if isinstance(points, np.ndarray) and points.ndim == 2:
        points = dict(zip("xyz", points.T, strict=False))
    columns = table_of(points).given
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return "\n".join(",".join(map(str, row)) for row in (columns, *rows)).encode()

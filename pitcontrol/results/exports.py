"""The files of `--export`, from a result's record, blocks and surfaces."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pitcontrol.formats.exports.choice import require_geometry
from pitcontrol.formats.exports.omf_project import omf_files
from pitcontrol.formats.exports.placed_blocks import PlacedBlocks
from pitcontrol.formats.exports.tables import parquet_files, workbook_file
from pitcontrol.formats.exports.vtk_meshes import vtk_files
from pitcontrol.model.world_surfaces import Surfaces

_SUMMARY = ("name", "method", "status", "objective", "upper_bound", "gap", "warning")
_LISTS = ("periods", "pushbacks", "nested", "arcs", "strategies", "runs", "comparison")


def export_files(
    formats: Sequence[str], record: Mapping[str, Any], blocks: PlacedBlocks | None, surfaces: Mapping[str, Surfaces]
) -> dict[str, bytes]:
    require_geometry(formats, bool(surfaces))
    files: dict[str, bytes] = {}
    if "omf" in formats:
        files |= omf_files(record["name"], blocks, surfaces)
    if "vtk" in formats:
        files |= vtk_files(blocks, surfaces)
    if {"xlsx", "parquet"}.isdisjoint(formats):
        return files
    tables = _tables(record) | ({"blocks": blocks.in_the_world()} if blocks else {})
    if "xlsx" in formats:
        files |= workbook_file(_summary(record), tables)
    if "parquet" in formats:
        files |= parquet_files(tables)
    return files


def _summary(record: Mapping[str, Any]) -> dict[str, Any]:
    summary = {key: record.get(key) for key in _SUMMARY}
    for key, word in (("violations", "violation"), ("notes", "note")):
        summary |= {f"{word} {nth}": text for nth, text in enumerate(record.get(key, ()), 1)}
    return summary


def _tables(record: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """With columns such as `use.mine`. Lists within a row are in result.json alone, but for the benches."""
    lists = {name: record.get(name) for name in _LISTS}
    pushbacks = record.get("pushbacks") or ()
    lists["benches"] = [{"pushback": row["pushback"]} | bench for row in pushbacks for bench in row["benches"]]
    tables = {name: pd.json_normalize(rows) for name, rows in lists.items() if rows}
    return {name: table.loc[:, ~table.map(lambda cell: isinstance(cell, list)).any()] for name, table in tables.items()}

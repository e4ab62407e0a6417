"""The copy of a case that a result keeps, complete in itself."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w

from pitcontrol.case.measures import Measures, where_known
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.formats.block_source import Source
from pitcontrol.formats.polygons.polygon_file import PolygonFile
from pitcontrol.formats.tables.stored_table import stored
from pitcontrol.formats.unpack import ending_of
from pitcontrol.settings.deposit import FILE_KEYS
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import Settings
from pitcontrol.settings.validation import as_tables

CASE = "resolved-case.toml"
# Stands in for a Python function of place, which no file can hold.
FUNCTION = "<Python function>"


Resolved = tuple[dict[str, Any], dict[str, bytes]]  # the case of one deposit, and its files by their keys


def resolved_tables(settings: Settings, source: Source | None, deposit: Deposit, measures: Measures | None) -> Resolved:
    """The blocks are the file's own bytes, or else the table as arrays, which lose nothing."""
    tables = as_tables(settings)
    if source is None or not isinstance(deposit, BlockDeposit):
        return tables, {}
    content = source.content
    computed = _computed_columns(settings, tables, deposit.model)
    if measures and isinstance(measures.deposit, BlockDeposit):
        computed |= _computed_measures(settings, tables["report"], measures.deposit.model)
    if content is None or computed:
        content = stored(source.table, computed)
        settled = FILE_KEYS if source.table.box else FILE_KEYS - {"shape"}  # Datamine's IJK still needs it
        tables["deposit"] = {key: value for key, value in tables["deposit"].items() if key not in settled}
    return tables, {"file": content} | ({"topography": source.topography} if source.topography else {})


def resolved_files(
    name: str, parts: list[Resolved], mines: list[str], polygons: Mapping[str, PolygonFile]
) -> dict[str, bytes]:
    """`parts` has one entry for each of the mines, or just one. `polygons` are those of `keep_out`, by their side."""
    files = {}
    for number, (tables, contents) in enumerate(parts, 1):
        for key, content in contents.items():
            stem = f"resolved-{'blocks' if key == 'file' else key}{f'-{number}' if mines else ''}"
            file = tables["deposit"][key] = stem + ending_of(content)
            files[file] = content
    whole: dict[str, Any] = parts[0][0] | {"name": name}
    for side, polygon in polygons.items():
        file = whole["mining"]["keep_out"][side] = f"resolved-keep-out-{side}{polygon.ending}"
        files[file] = polygon.content
    if mines:
        whole["deposit"] = [{"name": mine, **tables["deposit"]} for mine, (tables, _) in zip(mines, parts, strict=True)]
    return files | {CASE: tomli_w.dumps(_without_functions(whole)).encode()}


def _computed_columns(settings: Settings, tables: dict[str, Any], model: BlockModel) -> dict[str, Any]:
    """Arrays and functions of blocks become columns, and the case is rewritten to read them."""
    value = settings.deposit.value
    is_by_period = value is not None and value.parameters_read & settings.listed_parameters  # so no one column
    places = [] if is_by_period else [("deposit.value", tables["deposit"], "value")]
    places += [(f"capacity {nth}", table, "use") for nth, table in enumerate(tables.get("capacity", {}).values(), 1)]
    places += [(f"mining.{key}", tables.get("mining", {}), key) for key in ("pushbacks", "keep_out")]
    columns = {}
    for name, table, key in places:
        # Under uncertainty a function is evaluated anew, so no one column can stand for it.
        if (callable(table.get(key)) and "uncertainty" not in tables) or isinstance(table.get(key), np.ndarray):
            columns[name] = np.zeros(len(model.columns["x"]))
            columns[name][model.members] = model.of_members(
                name, settings.reading_numbers(name, Quantity.of(table[key]))
            )
            table[key] = f"`{name}`"
    return columns


def _computed_measures(settings: Settings, report: dict[str, Any], model: BlockModel) -> dict[str, Any]:
    """The same for [report], which reads columns of its own, and only the estimate under uncertainty."""
    places = [(f"report.{key}", report, key) for key in ("tonnes", "ore")]
    places += [(f"report grade {nth}", report["grades"], key) for nth, key in enumerate(report.get("grades", {}), 1)]
    columns = {}
    for name, table, key in places:
        if callable(table.get(key)) or isinstance(table.get(key), np.ndarray):
            columns[name] = np.zeros(len(model.columns["x"]))
            columns[name][model.members] = where_known(
                name, settings.reading_numbers(name, Quantity.of(table[key])), model
            )
            table[key] = f"`{name}`"
    return columns


def _without_functions(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_functions(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_without_functions, value))
    return FUNCTION if callable(value) else value

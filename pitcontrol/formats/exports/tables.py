"""A result's tables as one workbook, and as Parquet files."""

import io
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from pitcontrol.core.size_limits import MAX_SHEET_CELLS
from pitcontrol.formats.exports.choice import library_for
from pitcontrol.formats.output.result_folder import WORKBOOK


def parquet_files(tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    library_for("parquet")
    return {f"{name}.parquet": _of_one_type(table).to_parquet(index=False) for name, table in tables.items()}


def _of_one_type(table: pd.DataFrame) -> pd.DataFrame:
    """A column that holds both numbers and words becomes text."""
    mixed = [name for name, cells in table.items() if pd.api.types.infer_dtype(cells).startswith("mixed")]
    return table.astype(dict.fromkeys(mixed, "string"))


def workbook_file(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]) -> dict[str, bytes]:
    openpyxl = library_for("xlsx")
    too_large = {
        name: "too large for a sheet; see its CSV file" for name in tables if tables[name].size > MAX_SHEET_CELLS
    }
    sheets = {"summary": pd.DataFrame([*summary.items(), *too_large.items()], columns=["key", "value"], dtype=object)}
    sheets |= {name: table for name, table in tables.items() if name not in too_large}
    book = openpyxl.Workbook(write_only=True)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in (table.columns, *table.astype(object).to_numpy()):
            sheet.append([_cell(openpyxl, sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return {WORKBOOK: content.getvalue()}


def _cell(openpyxl: Any, sheet: Any, value: Any) -> Any:
    """openpyxl would take text that starts with = for a formula, and keep 16 of a float's 17 digits."""
    if value is None or value == "" or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, int | float) and abs(value) < (math.inf if isinstance(value, float) else 1e15):
        if float(f"{value:.16g}") == value:
            return value
        text, kind = repr(float(value)), "n"
    else:
        text, kind = openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub(" ", str(value)), "s"
    cell = openpyxl.cell.WriteOnlyCell(sheet, text)
    cell.data_type = kind
    return cell

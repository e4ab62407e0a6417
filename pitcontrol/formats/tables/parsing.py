"""From a file's bytes to a table, whatever its format."""

from dataclasses import replace

from pitcontrol.core.errors import CurableError
from pitcontrol.formats.columns.names import IJK, coordinate_columns
from pitcontrol.formats.omf.blocks import parse_omf
from pitcontrol.formats.tables.gslib import gslib_header, parse_grid
from pitcontrol.formats.tables.layout import find_layout
from pitcontrol.formats.tables.parquet import parse_parquet
from pitcontrol.formats.tables.sheets import read_sheet
from pitcontrol.formats.tables.stored_table import parse_stored
from pitcontrol.formats.tables.table import Table
from pitcontrol.formats.tables.text_table import parse_rows
from pitcontrol.formats.tables.workbook import as_lines, is_one_column, parse_sheet
from pitcontrol.formats.unpack import is_omf, is_parquet, is_stored_table, is_workbook, text_of, unpacked
from pitcontrol.settings.deposit import DepositSettings


def parse_table(content: bytes, given: DepositSettings) -> Table:
    table = _parse(content, given)
    return replace(table, notes=(*table.notes, *_idle_keys(table, given)))


def _parse(content: bytes, given: DepositSettings) -> Table:
    facts: dict[str, str] = {}
    content = unpacked(content, given.member, facts)
    if is_stored_table(content):
        return parse_stored(content)
    if is_parquet(content):
        return parse_parquet(content, given.columns, facts)
    if is_omf(content):
        return parse_omf(content, given, facts)
    if not is_workbook(content):
        return _parse_text(text_of(content, given, facts), given, facts)
    sheet = read_sheet(content, given.sheet)
    facts["workbook"] = f"xlsx, sheet {sheet.title}"
    return _parse_text(as_lines(sheet), given, facts) if is_one_column(sheet) else parse_sheet(sheet, given, facts)


def _parse_text(text: bytes, given: DepositSettings, facts: dict[str, str]) -> Table:
    header = gslib_header(text)
    names = given.columns or (header and header.names) or None
    has_coordinates = bool(names and (given.coordinates or coordinate_columns(names)))
    if (given.shape or header) and not has_coordinates:
        return parse_grid(text, header, given, facts)
    if header:
        # Empty lines stand in for the header, so that the rows keep their numbers.
        text = b"\n" * (2 + len(header.names)) + text[header.length :]
        facts["header"] = "GSLIB"
    return parse_rows(text, find_layout(text, headless=header is not None), names, given.decimal, facts)


def _idle_keys(table: Table, given: DepositSettings) -> list[str]:
    """Notes on the keys that this kind of file has no use for."""
    reasons = {
        "member": "member" not in table.facts.get("archive", "") and "the file is no zip archive",
        "decimal": table.facts.get("fields") in ("Parquet", "OMF 1") and "the file is not text",
        "fastest": "order" not in table.facts and "the file is no OMF volume",
        "sheet": "workbook" not in table.facts and "the file is no workbook",
        "encoding": "encoding" not in table.facts and "the file is not text",
        "shape": table.box is None and IJK not in table.columns and "the file has coordinates",
    }
    return [f"deposit.{key} has no effect, as {why}" for key, why in reasons.items() if why and getattr(given, key)]


def parse_loosely(content: bytes) -> Table:
    """For a file that has no keys of its own: without a header, its columns get their likely names."""
    try:
        return parse_table(content, DepositSettings(file=""))
    except CurableError as error:
        return parse_table(content, DepositSettings(file="", **error.cure))

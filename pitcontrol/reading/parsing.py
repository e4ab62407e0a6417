"""From a file's bytes to a table, whatever its format."""

from pitcontrol.model.errors import CurableError
from pitcontrol.model.settings import DepositSettings
from pitcontrol.reading.gslib import gslib_header, parse_grid
from pitcontrol.reading.layout import find_layout
from pitcontrol.reading.names import coordinate_columns
from pitcontrol.reading.table import Table
from pitcontrol.reading.text_table import parse_rows
from pitcontrol.reading.unpack import text_of


def parse_table(content: bytes, given: DepositSettings) -> Table:
    facts: dict[str, str] = {}
    text = text_of(content, given, facts)
    header = gslib_header(text)
    names = given.columns or (header and header.names) or None
    has_coordinates = bool(names and (given.coordinates or coordinate_columns(names)))
    if (given.shape or header) and not has_coordinates:
        return parse_grid(text, header, given, facts)
    if header:
        text, facts["header"] = b"\n" * (2 + len(header.names)) + text[header.length :], "GSLIB"
    return parse_rows(text, find_layout(text, headless=header is not None), names, given.decimal, facts)


def parse_loosely(content: bytes) -> Table:
    """For a file that has no keys of its own: without a header, its columns get their likely names."""
    try:
        return parse_table(content, DepositSettings(file=""))
    except CurableError as error:
        return parse_table(content, DepositSettings(file="", **error.cure))

"""Put a result in a folder: its record, case, tables, surfaces, figures and report."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pitcontrol.case.boundary import Contents, contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.minelib_case import MineLibCase
from pitcontrol.formats.exports.choice import Export, checked_exports
from pitcontrol.formats.exports.placed_blocks import PlacedBlocks
from pitcontrol.formats.output.cad import prefixes, surface_files
from pitcontrol.formats.output.outlines import outlines_file
from pitcontrol.formats.output.result_folder import (
    BLOCKS,
    OUTLINES,
    PERIODS,
    REPORT,
    checked_figure_format,
    require_writable,
    write_folder,
)
from pitcontrol.formats.output.spreadsheet import csv_file, periods_file
from pitcontrol.model.world_surfaces import Surfaces
from pitcontrol.results.assumptions import assumptions
from pitcontrol.results.exports import export_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save(
    folder: str | PathLike[str],
    case: Case | MineLibCase,
    record: Mapping[str, Any],
    surfaces: dict[str, Surfaces],
    figures: Mapping[str, "Figure"] | None,
    files: Mapping[str, bytes] | None = None,
    *,
    figure_format: str,
    blocks: PlacedBlocks | None,
    export: Export,
) -> None:
    """Without `figures` there is no report either."""
    contents = contents_of(case)
    figure_format = checked_figure_format(figure_format)
    formats = checked_exports(export)
    require_writable(Path(folder), contents.input_files, formats)
    written = contents.resolved_files() | surface_files(surfaces)
    written[PERIODS] = periods_file(record["periods"])
    written |= files or {}
    if blocks is not None:
        if BLOCKS not in written:
            written[BLOCKS] = csv_file(blocks.table)
        written |= _outline_files(surfaces, blocks, is_stepped="profiles" not in record)
    if formats:
        written |= export_files(formats, record, blocks, surfaces)
    if figures is not None:
        written |= report_files(record, contents, figures, surfaces, figure_format)
    write_folder(Path(folder), record, written)


def _outline_files(mines: dict[str, Surfaces], blocks: PlacedBlocks, is_stepped: bool) -> dict[str, bytes]:
    """A section has none."""
    return {
        prefix + OUTLINES: outlines_file(mines[mine], blocks.models[mine], is_stepped)
        for mine, prefix in prefixes(mines).items()
        if not mines[mine].grid.is_section
    }


def report_files(
    record: Mapping[str, Any],
    contents: Contents,
    figures: Mapping[str, "Figure"],
    surfaces: dict[str, Surfaces],
    figure_format: str,
) -> dict[str, bytes]:
    """The page holds its own copy of each figure, as PNG."""
    from pitcontrol.report.page import page
    from pitcontrol.report.style import picture  # matplotlib is slow to import

    pictures = {}
    files = {}
    for name in figures:
        pictures[name] = png = picture(figures[name])
        files[f"{name}.{figure_format}"] = png if figure_format == "png" else picture(figures[name], figure_format)
    files[REPORT] = page(record, contents.units, pictures, surfaces, assumptions(contents, record))
    return files

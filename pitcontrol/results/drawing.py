"""Add the figures and the page to a result that is saved already."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.minelib_case import MineLibCase
from pitcontrol.formats.output.result_folder import add_to_folder, read_record
from pitcontrol.model.world_surfaces import Surfaces
from pitcontrol.results.blocks import BlockResult
from pitcontrol.results.boundary import solution_of
from pitcontrol.results.saving import report_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pitcontrol.results.continuous import Result


@dataclass(frozen=True, eq=False)
class Drawing:
    case: Case | MineLibCase
    surfaces: dict[str, Surfaces]
    figures: Callable[[], Mapping[str, "Figure"]]

    @classmethod
    def of(cls, result: "BlockResult | Result") -> "Drawing":
        if isinstance(result, BlockResult):
            surfaces = solution_of(result).surfaces(contents_of(result.case).block_problem_by_mine)
        else:
            surfaces = solution_of(result).surfaces()
        return cls(result.case, surfaces, result.figures)

    def add_to(self, folder: Path, figure_format: str) -> None:
        record = read_record(folder)
        contents = contents_of(self.case)
        add_to_folder(folder, report_files(record, contents, self.figures(), self.surfaces, figure_format))

"""A MineLib instance, as the block methods take it."""

import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from pitcontrol.case.boundary import PublicCase
from pitcontrol.core.errors import InputError, blaming
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.grid.placing import place
from pitcontrol.formats.minelib.instance import FORBIDDEN, Instance, parse_precedence
from pitcontrol.formats.tables.parsing import parse_loosely
from pitcontrol.formats.tables.table import Table
from pitcontrol.formats.unpack import read_bytes
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.settings.deposit import DepositSettings
from pitcontrol.settings.tables import SolverSettings, UnitSettings

RESOLVED = "resolved-instance"
_COLON_PARTED = re.compile(rb"(?:^|\r)[\d \t.+-]*\d[ \t]*:", re.MULTILINE)  # a colon after a row's leading numbers


@dataclass(frozen=True, eq=False)
class MineLibContents:
    name: str
    block_problem: BlockProblem
    files: Mapping[str, bytes]  # by their endings
    reading_seconds: float
    solver: SolverSettings = field(default_factory=SolverSettings)
    units: UnitSettings = field(default_factory=lambda: UnitSettings(length="blocks"))
    notes: tuple[str, ...] = ()
    input_files: tuple[Path, ...] = ()

    @property
    def block_problem_by_mine(self) -> dict[str, BlockProblem]:
        return {"": self.block_problem}

    def resolved_files(self) -> dict[str, bytes]:
        return {RESOLVED + ending: content for ending, content in self.files.items()}


class MineLibCase(PublicCase[MineLibContents]):
    """A MineLib instance, for `pit` and `schedule`.

    Args:
        path: a `.upit`, `.cpit` or `.pcpsp` file, with the `.prec` beside it. A `.blocks` beside it adds the geometry.

    Raises:
        InputError: a file is missing, or is not in MineLib's format.

    Example:
        >>> section = pitcontrol.demo_case().replace({"deposit.section.y": 375})
        >>> pitcontrol.pit(section).save("pit", figures=False, minelib=True)
        >>> pitcontrol.pit(pitcontrol.MineLibCase("pit/minelib.upit")).status
        'optimal'
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        super().__init__(_read_instance(Path(path)))


def _read_instance(path: Path) -> MineLibContents:
    started = time.perf_counter()
    with blaming(path):
        content = _read(path)
        instance = Instance(content)
    files = {f".{instance.kind.lower()}": content}
    block_count = instance.value.shape[1]

    with blaming(precedence := beside(path, ".prec")):
        files[".prec"] = _read(precedence)
        graph = parse_precedence(files[".prec"], block_count)
    model = None
    if (blocks := beside(path, ".blocks")).is_file():
        with blaming(blocks):
            files[".blocks"] = _read(blocks)
            model = _geometry(files[".blocks"], block_count)

    allowed = instance.value > FORBIDDEN
    amounts = np.concatenate([[instance.value * allowed], instance.use])
    destinations = tuple(map(str, range(len(allowed)))) if instance.kind == "PCPSP" else ()
    problem = BlockProblem.of(amounts, allowed, graph, instance.horizon, model, destinations)
    return MineLibContents(instance.name or path.stem, problem, files, time.perf_counter() - started)


def _read(path: Path) -> bytes:
    if not path.is_file():
        raise InputError("was not found; an instance needs its .prec beside it")
    return read_bytes(path)


def beside(path: Path, ending: str) -> Path:
    """With the ending in either letter case, and that of `path` first."""
    endings = (ending.upper(), ending) if path.suffix.isupper() else (ending, ending.upper())
    candidates = [path.with_suffix(each) for each in endings]
    return next(filter(Path.is_file, candidates), candidates[0])


def _geometry(content: bytes, blocks: int) -> BlockModel:
    """Only the first four columns, id x y z, mean the same in every instance."""
    columns = list(parse_loosely(_without_colons(content)).given.values())[:4]
    order = np.argsort(columns[0])
    if len(columns) < 4 or not np.array_equal(columns[0][order], np.arange(blocks)):
        raise InputError(f"the first of the columns id, x, y and z must number the instance's {blocks:,} blocks from 0")
    table = Table.of(("id", "x", "y", "z"), [values[order] for values in columns])
    return place(table, DepositSettings(file=""), [])


def _without_colons(content: bytes) -> bytes:
    """MineLib parts fields at colons, as it does at spaces. A file that has another separator is left alone."""
    is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = content.decode("utf-16", "replace").encode() if is_utf16 else content
    if not _COLON_PARTED.search(text):
        return content
    return re.sub(rb"[ \t]*:[ \t:]*|\t", b" ", text)

"""The one way from a public case to what the package holds in it.

`Case` and `MineLibCase` show users a name and notes, and are promised to stay as they are. The settings,
the deposit and the problems behind them may change, so the package reaches those through `contents_of`.
"""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Generic, Protocol, TypeVar

from pitcontrol.core.errors import InputError
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.settings.tables import SolverSettings, UnitSettings


class Contents(Protocol):
    """What a case file and a MineLib instance both hold."""

    @property
    def name(self) -> str: ...

    @property
    def notes(self) -> tuple[str, ...]: ...

    @property
    def block_problem(self) -> BlockProblem: ...

    @property
    def block_problem_by_mine(self) -> Mapping[str, BlockProblem]:
        """The parts of `block_problem`, in order. A lone mine has no name."""

    @property
    def solver(self) -> SolverSettings: ...

    @property
    def units(self) -> UnitSettings: ...

    @property
    def reading_seconds(self) -> float: ...

    @property
    def input_files(self) -> Sequence[Path]:
        """Those that a result must not be written over."""

    def resolved_files(self) -> dict[str, bytes]:
        """A copy of the case that is complete in itself, by file name."""


ContentsT = TypeVar("ContentsT", bound=Contents, covariant=True)


class PublicCase(Generic[ContentsT]):
    def __init__(self, contents: ContentsT) -> None:
        self._contents = contents

    @property
    def name(self) -> str:
        """The case's own name, or else its file's."""
        return self._contents.name

    @property
    def notes(self) -> tuple[str, ...]:
        """What reading the blocks left out, merged or filled in."""
        return self._contents.notes

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"


def contents_of(case: PublicCase[ContentsT]) -> ContentsT:
    """Every verb passes here, so this is where anything but a case is refused."""
    if isinstance(case, PublicCase):
        return case._contents
    if isinstance(case, str | PathLike):
        raise InputError(f"'{case}' is a path, not a case; read it first with load_case, or with MineLibCase")
    raise InputError(f"a case must come from Case, load_case or MineLibCase, not be of type {type(case).__name__}")

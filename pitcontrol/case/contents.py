"""What a case holds: validated settings, the deposit that they describe, and its two problems."""

import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from pitcontrol.case.block_problem import block_problem
from pitcontrol.case.keep_out import keeping_out, polygon_files
from pitcontrol.case.resolved_case import resolved_files, resolved_tables
from pitcontrol.core.errors import InputError, blaming
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.formula_deposit import FormulaDeposit
from pitcontrol.formats.block_source import Source, read_source
from pitcontrol.formats.case_file import with_changes
from pitcontrol.formats.columns.missing import filled
from pitcontrol.formats.columns.money import value_formulas
from pitcontrol.formats.polygons.polygon_file import PolygonFile
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.several_mines import side_by_side
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.settings.deposit import READING_KEYS
from pitcontrol.settings.tables import Settings, SolverSettings, UnitSettings
from pitcontrol.settings.validation import as_tables, validate


@dataclass(frozen=True, eq=False)
class CaseContents:
    """Of several mines, the settings, the source and the deposit are those of the first."""

    path: Path | None
    settings: Settings
    source: Source | None  # None for formulas
    deposit: Deposit
    notes: tuple[str, ...]
    reading_seconds: float
    mines: Mapping[str, "CaseContents"] = field(default_factory=dict)  # empty where there is one deposit
    polygons: Mapping[str, PolygonFile] = field(default_factory=dict)  # of `mining.keep_out`, by their side

    @property
    def name(self) -> str:
        return self.settings.name or (self.path.stem if self.path else "Unnamed case")

    @property
    def solver(self) -> SolverSettings:
        return self.settings.solver

    @property
    def units(self) -> UnitSettings:
        return self.settings.units

    @cached_property
    def problem(self) -> Problem:
        with blaming(self.path):
            if self.mines:
                raise InputError("several deposits are for block schedules; use the command schedule")
            return Problem.from_settings(self.settings, self.deposit)

    @cached_property
    def block_problem(self) -> BlockProblem:
        if self.mines:
            for key in self.settings.mining.keys:
                raise InputError(f"mining.{key}: is for one deposit; plan each mine in a case of its own")
            return side_by_side(self.block_problem_by_mine)
        with blaming(self.path):
            return block_problem(self.settings, self.deposit)

    @property
    def block_problem_by_mine(self) -> dict[str, BlockProblem]:
        return {name: mine.block_problem for name, mine in self.mines.items()} or {"": self.block_problem}

    @property
    def input_files(self) -> list[Path]:
        blocks = [path for mine in self._each_mine if mine.source for path in mine.source.paths]
        return blocks + [polygon.path for polygon in self.polygons.values() if polygon.path]

    def resolved_files(self) -> dict[str, bytes]:
        parts = [resolved_tables(mine.settings, mine.source, mine.deposit) for mine in self._each_mine]
        return resolved_files(self.name, parts, list(self.mines), self.polygons)

    def identity(self) -> list[bytes]:
        """All that a result depends on."""
        given = (quantity.given for mine in self._each_mine for quantity in mine.settings.quantities)
        return [*self.resolved_files().values(), *map(cloudpickle.dumps, filter(callable, given))]

    def changed(self, changes: Mapping[str, Any]) -> "CaseContents":
        """With dotted keys changed. The block file is read again only if a key of its reading changes."""
        is_reread = any(key == "deposit" or key.removeprefix("deposit.") in READING_KEYS for key in changes)
        tables = as_tables(self.settings)
        if self.mines:
            tables["deposit"] = [as_tables(mine.settings.deposit) | {"name": name} for name, mine in self.mines.items()]
        source = None if is_reread else self.source
        return read_contents(with_changes(tables, changes), self.path, source, self.polygons.values())

    @property
    def _each_mine(self) -> list["CaseContents"]:
        return list(self.mines.values()) or [self]


def read_contents(
    tables: Mapping[str, Any], path: Path | None, source: Source | None = None, polygons: Iterable[PolygonFile] = ()
) -> CaseContents:
    """`source` is one deposit's block file, and `polygons` the files of `keep_out`, where they have been read."""
    contents = _read_mines(tables, path, source)
    if contents.settings.mining.keep_out is None:
        return contents
    with blaming(path):
        return _with_keep_out(contents, polygons)


def _with_keep_out(contents: CaseContents, known: Iterable[PolygonFile]) -> CaseContents:
    started = time.perf_counter()
    notes = list(contents.notes)
    files = polygon_files(contents.settings, contents.path.parent if contents.path else Path(), known)
    mines = contents.mines or {"": contents}
    parts = {name: (mine.deposit, mine.source.model if mine.source else None) for name, mine in mines.items()}
    deposits = keeping_out(contents.settings, parts, files, notes)
    return replace(
        contents,
        deposit=next(iter(deposits.values())),
        notes=tuple(notes),
        reading_seconds=contents.reading_seconds + time.perf_counter() - started,
        mines={name: replace(mine, deposit=deposits[name]) for name, mine in contents.mines.items()},
        polygons=files,
    )


def _read_mines(tables: Mapping[str, Any], path: Path | None, source: Source | None) -> CaseContents:
    if not isinstance(tables.get("deposit"), list | tuple):
        return _read_mine(tables, path, source, name=None)
    with blaming(path):
        deposits = _named_deposits(tables["deposit"])
    mines = {name: _read_mine({**tables, "deposit": deposit}, path, None, name) for name, deposit in deposits.items()}
    return replace(
        next(iter(mines.values())),
        notes=tuple(f"{name}: {note}" for name, mine in mines.items() for note in mine.notes),
        reading_seconds=sum(mine.reading_seconds for mine in mines.values()),
        mines=mines,
    )


def _read_mine(tables: Mapping[str, Any], path: Path | None, source: Source | None, name: str | None) -> CaseContents:
    started = time.perf_counter()
    notes: list[str] = []
    with blaming(path), blaming(name):
        settings = validate(tables)
        if source is None and settings.deposit.is_block_model:
            source = read_source(settings.deposit, path.parent if path else Path())
        deposit = _deposit(settings, source, name, notes)
    return CaseContents(path, settings, source, deposit, tuple(notes), time.perf_counter() - started)


def _named_deposits(deposits: Sequence[Any]) -> dict[str, dict[str, Any]]:
    names = [deposit.get("name") if isinstance(deposit, Mapping) else None for deposit in deposits]
    if not names or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InputError("deposit: each of several deposits needs a name of its own")
    return {deposit["name"]: {key: value for key, value in deposit.items() if key != "name"} for deposit in deposits}


def _deposit(settings: Settings, source: Source | None, mine: str | None, notes: list[str]) -> Deposit:
    if source is None:
        if mine is not None:
            raise InputError("each of several deposits must be a block model")
        return FormulaDeposit.from_settings(settings)
    notes += [*source.table.notes, *source.notes]
    values = value_formulas(settings)
    with blaming(settings.deposit.file):
        model = filled(source.model, source.table, settings.deposit, settings.quantities, notes, values)
    price = settings.uncertainty and settings.uncertainty.price
    if price and "price" in model.columns:
        raise InputError("uncertainty.price: the blocks have a column named price too; rename it in deposit.columns")
    constants = {"mine": mine, "price": price and price.estimate}
    named = {name: np.full(len(model.columns["x"]), value) for name, value in constants.items() if value is not None}
    return BlockDeposit.from_settings(settings, replace(model, columns={**model.columns, **named}))

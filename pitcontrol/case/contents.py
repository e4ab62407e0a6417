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
from pitcontrol.case.measures import Measures, columns_of_grades_alone
from pitcontrol.case.mining_rules import continuous_in_pushbacks
from pitcontrol.case.resolved_case import resolved_files, resolved_tables
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError, blaming
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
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
from pitcontrol.settings.parameters import keyed_quantities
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
    measures: Measures | None = None  # of [report]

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
        mining = self.settings.mining
        has_shape = not self.mines and (mining.width is not None or mining.pushbacks is not None)
        blocks = self.block_problem if has_shape else None
        with blaming(self.path):
            if self.mines:
                raise InputError("several deposits are for block schedules; use the command schedule")
            if blocks is not None and blocks.mining.shapes_the_pits:
                return continuous_in_pushbacks(self.settings, self.deposit, blocks)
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

    @cached_property
    def block_measures(self) -> Floats:
        """[field of `measures`, block of `block_problem`]"""
        if self.mines:
            return np.hstack([mine.block_measures for mine in self.mines.values()])
        model = self.block_problem.model
        assert self.measures is not None and model is not None
        return self.measures.in_blocks(model, is_reblocked=self.settings.deposit.reblock is not None)

    @property
    def parameters_read(self) -> set[str]:
        quantities = (quantity for mine in self._each_mine for _, quantity in keyed_quantities(mine.settings))
        return {name for quantity in quantities for name in quantity.parameters_read}

    @property
    def input_files(self) -> list[Path]:
        blocks = [path for mine in self._each_mine if mine.source for path in mine.source.paths]
        return blocks + [polygon.path for polygon in self.polygons.values() if polygon.path]

    def resolved_files(self) -> dict[str, bytes]:
        parts = [resolved_tables(mine.settings, mine.source, mine.deposit, mine.measures) for mine in self._each_mine]
        return resolved_files(self.name, parts, list(self.mines), self.polygons)

    def identity(self) -> list[bytes]:
        """All that a result depends on."""
        quantities = [quantity for mine in self._each_mine for quantity in mine.settings.quantities]
        quantities += self.settings.report.quantities.values() if self.settings.report else []
        given = (quantity.given for quantity in quantities)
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
    unread = [name for name in contents.settings.parameters if name not in contents.parameters_read]
    notes = [f"parameters.{name} is read by no formula of the case" for name in unread]
    contents = replace(contents, notes=(*contents.notes, *notes))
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
        measures = _measures(settings, source, deposit, name, notes)
    return CaseContents(path, settings, source, deposit, tuple(notes), time.perf_counter() - started, measures=measures)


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
    for name in sorted(settings.parameters.keys() & source.model.columns.keys()):
        raise InputError(f"parameters.{name}: the blocks have a column of this name too; rename the parameter")
    if mine is not None and "mine" in settings.parameters:
        raise InputError("parameters.mine: with several deposits, formulas know this name; rename the parameter")
    values = value_formulas(settings)
    with blaming(settings.deposit.file):
        model = filled(source.model, source.table, settings.deposit, settings.quantities, notes, values)
    return BlockDeposit.from_settings(settings, _with_constants(model, settings, mine))


def _measures(
    settings: Settings, source: Source | None, deposit: Deposit, mine: str | None, notes: list[str]
) -> Measures | None:
    """The columns are made ready apart from the plan's, so that how [report] reads one cannot reach the plan."""
    report = settings.report
    if report is None:
        return None
    if isinstance(deposit, FormulaDeposit):
        return Measures.of_formulas(settings, deposit)
    assert source is not None and isinstance(deposit, BlockDeposit)
    given = settings.deposit
    readers = list(report.quantities.values())
    averaged = columns_of_grades_alone(report)
    said: list[str] = []
    with blaming("report"), blaming(given.file):
        model = filled(source.model, source.table, given, readers, said, value_formulas(settings), averaged)
    notes += [note for note in said if note not in notes]
    columns = _with_constants(model, settings, mine).columns
    return Measures.of_blocks(settings, replace(deposit.model, columns=columns), deposit.barred)


def _with_constants(model: BlockModel, settings: Settings, mine: str | None) -> BlockModel:
    price = settings.uncertainty and settings.uncertainty.price
    if price and "price" in model.columns:
        raise InputError("uncertainty.price: the blocks have a column named price too; rename it in deposit.columns")
    constants = {"mine": mine, "price": price and price.estimate}
    named = {name: np.full(len(model.columns["x"]), value) for name, value in constants.items() if value is not None}
    return replace(model, columns={**model.columns, **named})

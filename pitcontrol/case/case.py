"""A case: validated settings together with the deposit that they describe."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from pitcontrol.case.block_problem import block_problem
from pitcontrol.case.resolved_case import resolved_files, resolved_tables
from pitcontrol.core.errors import InputError, blaming
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.formula_deposit import FormulaDeposit
from pitcontrol.formats.block_source import Source, read_source
from pitcontrol.formats.case_file import read_tables, with_changes
from pitcontrol.formats.columns.missing import filled
from pitcontrol.formats.columns.money import value_formulas
from pitcontrol.model.blocks.problem import BlockProblem, side_by_side
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.report.scene import Scene
from pitcontrol.settings.tables import READING_KEYS, Settings, SolverSettings, UnitSettings, as_tables, validate


class Case:
    """A deposit with its slope, schedule, capacities and solver settings.

    The arguments are the tables of a case file, as dictionaries. A formula may be a Python function
    whose parameters name its variables, and `deposit["blocks"]` takes a DataFrame or arrays in
    place of a file. A list of deposits, each with a `name`, is several mines under the same limits.
    """

    def __init__(
        self,
        *,
        deposit: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        slope: Mapping[str, Any],
        schedule: Mapping[str, Any] | None = None,
        capacity: Mapping[str, Mapping[str, Any]] | None = None,
        destination: Mapping[str, Mapping[str, Any]] | None = None,
        exposed: Mapping[str, Any] | None = None,
        solver: Mapping[str, Any] | None = None,
        uncertainty: Mapping[str, Any] | None = None,
        name: str | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        tables = {
            "name": name,
            "units": units,
            "deposit": deposit,
            "slope": slope,
            "schedule": schedule,
            "uncertainty": uncertainty,
        }
        self._read(
            tables | {"capacity": capacity, "destination": destination, "exposed": exposed, "solver": solver}, path=None
        )

    def _read(
        self, tables: Mapping[str, Any], path: Path | None, source: Source | None = None, mine: str | None = None
    ) -> "Case":
        self._path, started = path, time.perf_counter()
        self._mines: dict[str, Case] = {}
        self._notes: list[str] = []
        if isinstance(tables.get("deposit"), list | tuple):
            with blaming(path):
                deposits = _named_deposits(tables["deposit"])
            for name, deposit in deposits.items():
                self._mines[name] = Case.__new__(Case)._read({**tables, "deposit": deposit}, path, mine=name)
                self._notes += [f"{name}: {note}" for note in self._mines[name].notes]
            self._settings: Settings = next(iter(self._mines.values()))._settings
        else:
            with blaming(path), blaming(mine):
                self._settings = validate(tables)
                if source is None and self._settings.deposit.is_block_model:
                    source = read_source(self._settings.deposit, path.parent if path else Path())
                self._source = source
                self._deposit = _deposit(self._settings, source, mine, self._notes)
        self._reading_seconds = time.perf_counter() - started
        return self

    @property
    def name(self) -> str:
        return self._settings.name or (self._path.stem if self._path else "Unnamed case")

    @property
    def notes(self) -> tuple[str, ...]:
        """What reading the blocks left out, merged or filled in."""
        return tuple(self._notes)

    def replace(self, changes: Mapping[str, Any]) -> "Case":
        """A copy with dotted keys changed, as in `{"capacity.mine.limit": 5e7}`. None removes a key."""
        is_reread = any(key == "deposit" or key.removeprefix("deposit.") in READING_KEYS for key in changes)
        tables = as_tables(self._settings)
        if self._mines:
            tables["deposit"] = [
                as_tables(mine._settings.deposit) | {"name": name} for name, mine in self._mines.items()
            ]
        source = None if self._mines or is_reread else self._source
        return Case.__new__(Case)._read(with_changes(tables, changes), self._path, source)

    @cached_property
    def _problem(self) -> Problem:
        with blaming(self._path):
            if self._mines:
                raise InputError("several deposits are for block schedules; use the command schedule")
            return Problem.from_settings(self._settings, self._deposit)

    @cached_property
    def _block_problem(self) -> BlockProblem:
        if self._mines:
            return side_by_side({name: mine._block_problem for name, mine in self._mines.items()})
        with blaming(self._path):
            return block_problem(self._settings, self._deposit)

    @property
    def _solver(self) -> SolverSettings:
        return self._settings.solver

    @property
    def _units(self) -> UnitSettings:
        return self._settings.units

    @property
    def _scene(self) -> Scene:
        return Scene(self._problem, self.name, self._units)

    @property
    def _inputs(self) -> list[Path]:
        return [path for case in self._mines.values() or [self] if case._source for path in case._source.paths]

    def _resolved_files(self) -> dict[str, bytes]:
        parts = [
            resolved_tables(case._settings, case._source, case._deposit) for case in self._mines.values() or [self]
        ]
        return resolved_files(self.name, parts, list(self._mines))

    def _identity(self) -> list[bytes]:
        """All that a result depends on."""
        given = (each.given for case in self._mines.values() or [self] for each in case._settings.quantities)
        return [*self._resolved_files().values(), *map(cloudpickle.dumps, filter(callable, given))]

    def __repr__(self) -> str:
        return f"<Case {self.name!r}>"


def load_case(path: str | PathLike[str], changes: Mapping[str, Any] | None = None) -> Case:
    """Read a case file. `changes` sets dotted keys, as `--set` does."""
    path = Path(path)
    with blaming(path):
        tables = with_changes(read_tables(path), changes or {})
    return Case.__new__(Case)._read(tables, path)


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

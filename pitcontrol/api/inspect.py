"""`inspect`: how a block file is understood, and a case to start from."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.core.errors import InputError
from pitcontrol.formats.block_source import Source
from pitcontrol.formats.case_file import with_changes
from pitcontrol.formats.columns import meanings
from pitcontrol.formats.columns.column_checks import described, suspicions
from pitcontrol.formats.columns.number_column import NumberColumn
from pitcontrol.formats.datasets import locate
from pitcontrol.formats.grid.grid_search import triple
from pitcontrol.formats.starter.cures import CuredReading, read_with_cures
from pitcontrol.formats.starter.starter_case import Starter
from pitcontrol.settings.deposit import DepositSettings

_FILES = ("file", "topography")
_LENGTH = "units.length"


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """How a block file was understood. `inspect` makes it, and printing it shows all.

    Attributes:
        facts: how the file was read, and the grid that its blocks lie on.
        columns: a row for each of the file's columns, with its kind and its range.
        warnings: what to look at before a plan is trusted.

    Example:
        >>> pitcontrol.pit(pitcontrol.demo_case()).blocks[["x", "y", "z", "cu"]].to_csv("model.csv", index=False)
        >>> found = pitcontrol.inspect("model.csv")
        >>> list(found.columns.index)
        ['x', 'y', 'z', 'cu']
    """

    facts: dict[str, str]
    columns: pd.DataFrame
    warnings: tuple[str, ...]
    _starter: Starter
    _files: dict[str, Path]

    def save(self, folder: str | os.PathLike[str] = ".") -> Path:
        """Write a starter case, named after the file. No other case is ever replaced.

        Args:
            folder: made if it is missing.

        Returns:
            The path of the case file.

        Raises:
            InputError: the folder cannot be written.

        Example:
            >>> found.save().name
            'model.toml'
        """
        folder = Path(folder)
        stem = self._files["file"].name.partition(".")[0] or "case"
        files = {key: _seen_from(folder, path) for key, path in self._files.items()}
        text = self._starter.text(stem, files, self.warnings).encode()
        try:
            path = next(path for path in _numbered_paths(folder, stem) if _is_free_for(path, text))
            folder.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text)
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}; choose another --out") from None
        return path

    def __repr__(self) -> str:
        lines = [f"{label}: {fact}" for label, fact in self.facts.items()]
        return "\n".join([*lines, self.columns.to_string(), *(f"warning: {warning}" for warning in self.warnings)])


def inspect(file: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Inspection:
    """Read a block file, and draft a case for it.

    Args:
        file: a block model, in any format that a case takes.
        changes: keys of the deposit, as in `{"deposit.decimal": ","}`, and `units.length`, as in `"ft"`.

    Returns:
        What was understood. A fault with a likely cure is among its `warnings`, and the cure in its starter case.
        Where the file does not tell the grade or its unit, that case has no value until you choose one.

    Raises:
        InputError: the file cannot be read, and no cure is likely.

    Example:
        >>> pitcontrol.pit(pitcontrol.demo_case()).blocks[["x", "y", "z", "cu"]].to_csv("model.csv", index=False)
        >>> pitcontrol.inspect("model.csv").facts["block size"]
        '30 × 30 × 20'
    """
    changes = dict(changes or {})
    length = changes.pop(_LENGTH, None)
    reading = read_with_cures(_deposit_keys(file, changes))
    source = reading.source
    guessed = frozenset(reading.faults)
    starter = Starter(source.model, source.table, reading.deposit, guessed, reading.withheld, length and str(length))
    _require_usable(file, source, starter)

    numbers = _number_columns(source, reading.settings, starter)
    columns = {name: described(values, numbers.get(name.lower())) for name, values in source.table.given.items()}
    warnings = _warnings(reading, numbers, starter)
    files = {key: locate(str(reading.deposit[key]), Path()) for key in _FILES if key in reading.deposit}
    return Inspection(_facts(source) | starter.facts, pd.DataFrame(columns, dtype=object).T, warnings, starter, files)


def _deposit_keys(file: str | os.PathLike[str], changes: Mapping[str, Any]) -> dict[str, Any]:
    for key in changes:
        if not key.startswith("deposit.") or key in ("deposit.value", "deposit.blocks"):
            raise InputError(f"{key}: inspect takes only {_LENGTH}, and the keys of [deposit] that say how to read")
    return dict(with_changes({"deposit": {"file": str(file)}}, changes)["deposit"])


def _warnings(reading: CuredReading, numbers: dict[str, NumberColumn], starter: Starter) -> tuple[str, ...]:
    table = reading.source.table
    return (
        *reading.warnings,
        *table.notes,
        *table.unusable.values(),
        *reading.notes,
        *suspicions(table, numbers),
        *starter.warnings,
    )


def _require_usable(file: str | os.PathLike[str], source: Source, starter: Starter) -> None:
    """No case is drafted without a column that it would likely have read."""
    for name, fault in source.table.unusable.items():
        if not starter.choice.is_sure or meanings.is_physical(name) or meanings.is_money(name) or "val" in name:
            raise InputError(f"{file}: {fault}")


def _number_columns(source: Source, given: DepositSettings, starter: Starter) -> dict[str, NumberColumn]:
    values = [option.quantity for option in starter.choice.options]
    return {
        name: NumberColumn(name, source.model, source.table, given.missing_codes, values)
        for name, column in source.table.columns.items()
        if column.dtype.kind == "f"
    }


def _numbered_paths(folder: Path, stem: str) -> Iterator[Path]:
    yield folder / f"{stem}.toml"
    for number in count(2):
        yield folder / f"{stem}-{number}.toml"


def _is_free_for(path: Path, text: bytes) -> bool:
    return not os.path.lexists(path) or (path.is_file() and path.read_bytes() == text)


def _seen_from(folder: Path, file: Path) -> str:
    """Relative where the case and the file are near, so that they can move together."""
    folder = folder.resolve()
    file = file.resolve()
    return (Path(os.path.relpath(file, folder)) if file.is_relative_to(folder.parent) else file).as_posix()


def _facts(source: Source) -> dict[str, str]:
    model = source.model
    facts = source.table.facts | {
        "blocks": f"{len(model.rows):,}, from {len(model.columns['x']):,} rows",
        "grid": f"{' × '.join(map(str, model.shape))} cells, {len(model.rows) / np.prod(model.shape):.0%} filled",
        "block size": triple(model.size),
        "first centre": ", ".join(f"{value:.10g}" for value in model.origin),
        "datum": f"{model.datum:.10g}",
    }
    if model.rotation.azimuth:
        facts["rotation"] = f"{model.rotation.azimuth:g} degrees"
    return facts

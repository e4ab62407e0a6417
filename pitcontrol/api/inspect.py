"""`inspect`: how a block file is understood, and a case to start from."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.core.errors import CurableError, InputError
from pitcontrol.formats.block_source import Source, read_source
from pitcontrol.formats.case_file import with_changes
from pitcontrol.formats.columns import meanings
from pitcontrol.formats.columns.column_checks import described, suspicions
from pitcontrol.formats.columns.number_column import NumberColumn
from pitcontrol.formats.datasets import locate
from pitcontrol.formats.grid.grid_search import triple
from pitcontrol.formats.starter.starter_case import Starter
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import DepositSettings, validate

_FILES = ("file", "topography")
_LENGTH = "units.length"
_DROPPED = re.compile(r"left out [\d,]+ block")
_MOST_CURES = 10  # one cure may uncover another fault
# A few faulty rows are slips. Past both limits, the file is more likely misread.
_MOST_DROPPED_SHARE = 0.01
_MOST_DROPPED_ROWS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """`facts` says how the file was read, and `warnings` what to look at before a plan is trusted."""

    facts: dict[str, str]
    columns: pd.DataFrame
    warnings: tuple[str, ...]
    _starter: Starter
    _files: dict[str, Path]

    def save(self, folder: str | os.PathLike[str] = ".") -> Path:
        """Write a starter case, named after the file, and give its path. No other case is ever replaced."""
        folder = Path(folder)
        stem = self._files["file"].name.partition(".")[0] or "case"
        files = {key: _seen_from(folder, path) for key, path in self._files.items()}
        text = self._starter.text(stem, files, self.warnings).encode()
        paths = (folder / f"{stem}{f'-{number}' if number > 1 else ''}.toml" for number in count(1))
        try:
            path = next(path for path in paths if _is_free_for(path, text))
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
    """
    changes = dict(changes or {})
    length = changes.pop(_LENGTH, None)
    for key in changes:
        if not key.startswith("deposit.") or key in ("deposit.value", "deposit.blocks"):
            raise InputError(f"{key}: inspect takes only {_LENGTH}, and the keys of [deposit] that say how to read")
    reading = _Reading(with_changes({"deposit": {"file": str(file)}}, changes)["deposit"])
    source = reading.with_cures()
    withheld = reading.withheld(source)
    guessed = frozenset(reading.faults)
    starter = Starter(source.model, source.table, reading.deposit, guessed, withheld, length and str(length))
    _require_usable(file, source, starter)

    numbers = _number_columns(source, reading.settings, starter)
    columns = {name: described(values, numbers.get(name.lower())) for name, values in source.table.given.items()}
    # Rows that a cure leaves out are named with that cure.
    notes = [note for note in source.notes if not ("drop" in guessed and _DROPPED.match(note))]
    warnings = (
        *reading.warnings(withheld),
        *source.table.notes,
        *source.table.unusable.values(),
        *notes,
        *suspicions(source.table, numbers),
        *starter.warnings,
    )
    files = {key: locate(str(reading.deposit[key]), Path()) for key in _FILES if key in reading.deposit}
    return Inspection(_facts(source) | starter.facts, pd.DataFrame(columns, dtype=object).T, warnings, starter, files)


@dataclass
class _Reading:
    """The keys with which the file is read, as cures are added to them."""

    deposit: dict[str, Any]
    faults: dict[str, str] = field(default_factory=dict)  # that each guessed key cures

    @property
    def settings(self) -> DepositSettings:
        return _validated(self.deposit)

    def with_cures(self) -> Source:
        for _ in range(_MOST_CURES):
            try:
                return read_source(self.settings, Path())
            except CurableError as error:
                if all(self.deposit.get(key) == value for key, value in error.cure.items()):
                    raise
                self.deposit |= error.cure
                self.faults |= dict.fromkeys(error.cure, str(error))
        return read_source(self.settings, Path())

    def withheld(self, source: Source) -> frozenset[str]:
        """The cures that the starter case only offers."""
        if "drop" not in self.faults:
            return frozenset()
        if "topography" in self.deposit:
            without_ground = {key: value for key, value in self.deposit.items() if key != "topography"}
            source = read_source(_validated(without_ground), Path())
        rows = len(source.model.columns["x"])
        dropped = rows - len(source.model.members)
        return frozenset({"drop"} if dropped > max(_MOST_DROPPED_ROWS, _MOST_DROPPED_SHARE * rows) else ())

    def warnings(self, withheld: frozenset[str]) -> list[str]:
        warnings = []
        for fault in dict.fromkeys(self.faults.values()):
            keys = [key for key, own in self.faults.items() if own == fault]
            if withheld.intersection(keys):
                warnings.append(f"{fault}. So many may mean a misread file, so the starter case leaves that to you")
            else:
                warnings.append(f"{fault}. The starter case sets {', '.join(keys)}")
        return warnings


def _validated(deposit: dict[str, Any]) -> DepositSettings:
    return validate({"deposit": deposit | {"value": 0}, "slope": {"angle": 45}}).deposit


def _require_usable(file: str | os.PathLike[str], source: Source, starter: Starter) -> None:
    """No case is drafted without a column that it would likely have read."""
    for name, fault in source.table.unusable.items():
        if not starter.choice.is_sure or meanings.is_physical(name) or meanings.is_money(name) or "val" in name:
            raise InputError(f"{file}: {fault}")


def _number_columns(source: Source, given: DepositSettings, starter: Starter) -> dict[str, NumberColumn]:
    values = [Quantity.of(option.value) for option in starter.choice.options]
    return {
        name: NumberColumn(name, source.model, source.table, given.missing_codes, values)
        for name, column in source.table.columns.items()
        if column.dtype.kind == "f"
    }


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
    return facts | ({"rotation": f"{model.rotation.azimuth:g} degrees"} if model.rotation.azimuth else {})

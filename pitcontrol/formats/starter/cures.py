"""Reading a block file with no keys given: each fault that has a likely cure adds it, and the file is read again."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pitcontrol.core.errors import CurableError
from pitcontrol.formats.block_source import Source, read_source
from pitcontrol.settings.deposit import DepositSettings
from pitcontrol.settings.validation import validate

_DROPPED = re.compile(r"left out [\d,]+ block")
_MOST_CURES = 10  # one cure may uncover another fault
# A few faulty rows are slips. Past both limits, the file is more likely misread.
_MOST_DROPPED_SHARE = 0.01
_MOST_DROPPED_ROWS = 3


@dataclass(frozen=True, eq=False)
class CuredReading:
    source: Source
    deposit: dict[str, Any]  # the keys with which it was read, the cures among them
    faults: dict[str, str]  # that each guessed key cures
    withheld: frozenset[str]  # the cures that the starter case only offers

    @property
    def settings(self) -> DepositSettings:
        return _validated(self.deposit)

    @property
    def notes(self) -> list[str]:
        """The source's own. Rows that a cure leaves out are named with that cure instead."""
        return [note for note in self.source.notes if not ("drop" in self.faults and _DROPPED.match(note))]

    @property
    def warnings(self) -> list[str]:
        """Each fault, with what the starter case does about it."""
        warnings = []
        for fault in dict.fromkeys(self.faults.values()):
            keys = [key for key, own in self.faults.items() if own == fault]
            if self.withheld.intersection(keys):
                warnings.append(f"{fault}. So many may mean a misread file, so the starter case leaves that to you")
            else:
                warnings.append(f"{fault}. The starter case sets {', '.join(keys)}")
        return warnings


def read_with_cures(deposit: dict[str, Any]) -> CuredReading:
    faults: dict[str, str] = {}
    cures_left = _MOST_CURES
    while True:
        try:
            source = _read(deposit)
        except CurableError as error:
            was_tried = all(deposit.get(key) == value for key, value in error.cure.items())
            if was_tried or not cures_left:
                raise
            cures_left -= 1
            deposit = deposit | error.cure
            faults |= dict.fromkeys(error.cure, str(error))
        else:
            is_doubtful = "drop" in faults and _drops_many(source, deposit)
            return CuredReading(source, deposit, faults, frozenset({"drop"} if is_doubtful else ()))


def _drops_many(source: Source, deposit: dict[str, Any]) -> bool:
    if "topography" in deposit:  # the blocks that it cuts away are no faults
        source = _read({key: value for key, value in deposit.items() if key != "topography"})
    rows = len(source.model.columns["x"])
    dropped = rows - len(source.model.members)
    return dropped > max(_MOST_DROPPED_ROWS, _MOST_DROPPED_SHARE * rows)


def _read(deposit: dict[str, Any]) -> Source:
    return read_source(_validated(deposit), Path())


def _validated(deposit: dict[str, Any]) -> DepositSettings:
    """A case needs a value and a slope, which reading never looks at."""
    return validate({"deposit": deposit | {"value": 0}, "slope": {"angle": 45}}).deposit

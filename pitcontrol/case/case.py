"""A case, as users make it and change it."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from pitcontrol.case.boundary import PublicCase, contents_of
from pitcontrol.case.contents import CaseContents, read_contents
from pitcontrol.core.errors import blaming
from pitcontrol.formats.case_file import read_tables, with_changes


class Case(PublicCase[CaseContents]):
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
            "capacity": capacity,
            "destination": destination,
            "exposed": exposed,
            "solver": solver,
        }
        super().__init__(read_contents(tables, path=None))

    def replace(self, changes: Mapping[str, Any]) -> "Case":
        """A copy with dotted keys changed, as in `{"capacity.mine.limit": 5e7}`. None removes a key."""
        return _case_of(contents_of(self).changed(changes))


def load_case(path: str | PathLike[str], changes: Mapping[str, Any] | None = None) -> Case:
    """Read a case file. `changes` sets dotted keys, as `--set` does."""
    path = Path(path)
    with blaming(path):
        tables = with_changes(read_tables(path), changes or {})
    return _case_of(read_contents(tables, path))


def _case_of(contents: CaseContents) -> Case:
    """`Case` itself takes only tables."""
    case = Case.__new__(Case)
    PublicCase.__init__(case, contents)
    return case

"""A case, as users make it and change it."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from pitcontrol.case.boundary import PublicCase, contents_of
from pitcontrol.case.contents import CaseContents, read_contents
from pitcontrol.core.errors import InputError, blaming
from pitcontrol.formats.case_file import read_tables, with_changes
from pitcontrol.formats.minelib.instance import ENDINGS


class Case(PublicCase[CaseContents]):
    """A deposit with its slope, schedule, capacities and solver settings. It is validated once, and never changes.

    The arguments are the tables of a case file, as dictionaries; docs/case-file.md gives every key. Any formula may
    be a Python function whose parameters name its variables.

    Args:
        deposit: a block model, as `file` (or `blocks`: a DataFrame or arrays) and `value`; or formulas, as `x`,
            `max_depth` and `gain`. A list of block models, each with a `name`, is several mines under the same limits.
        slope: the walls' `angle` in degrees, and whether the `border` is open.
        schedule: `periods` and `discount_rate`. Without it, the case is a final pit.
        capacity: by resource, its `use` and its `limit` or `minimum` for a period.
        destination: by name, the `value` of a block that goes there.
        exposed: the `amount` of ore in a block, and the `minimum` to leave uncovered for each next period.
        solver: `method`, `nodes`, `time_limit` and the other settings of the methods.
        uncertainty: the scenarios and the criterion, for `risk`.
        name: for figures and reports.
        units: the labels `length` and `money`. No number depends on them.
        mining: the `width`, the `pushbacks` and the rate of `sinking` that a plan must keep to, and the blocks or
            polygons that it must `keep_out` of.
        report: the `tonnes`, `ore` and `grades` that results state for each period. No plan depends on them.
        parameters: numbers by name, for any formula to read. A value may also read a list, with one for each period.
        stockpile: by name, the destination that it `feeds`, the `tonnes` of a block, and its `rehandle` per tonne.

    Raises:
        InputError: a key is unknown, missing or out of range, or the blocks cannot be read.

    Example:
        >>> case = pitcontrol.Case(
        ...     name="Layered",
        ...     deposit={"x": [0, 500], "max_depth": 160, "gain": lambda depth: 10 - depth / 10},
        ...     slope={"angle": 45},
        ...     schedule={"periods": 3, "discount_rate": 0.1},
        ...     capacity={"mine": {"limit": 1e4}},
        ... )
        >>> case
        <Case 'Layered'>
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
        mining: Mapping[str, Any] | None = None,
        report: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        stockpile: Mapping[str, Mapping[str, Any]] | None = None,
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
            "stockpile": stockpile,
            "exposed": exposed,
            "mining": mining,
            "solver": solver,
            "report": report,
            "parameters": parameters,
        }
        super().__init__(read_contents(tables, path=None))

    def replace(self, changes: Mapping[str, Any]) -> "Case":
        """Make a changed copy of the case.

        Args:
            changes: new values by dotted key. None removes a key.

        Returns:
            The new `Case`. Its block file is read again only if the changes bear on the reading.

        Raises:
            InputError: the changed case is not valid.

        Example:
            >>> steeper = case.replace({"slope.angle": 50, "capacity.mine": None})
        """
        return _case_of(contents_of(self).changed(changes))


def load_case(path: str | PathLike[str], changes: Mapping[str, Any] | None = None) -> Case:
    """Read a case file.

    Args:
        path: a TOML file. The files that it names are looked for beside it.
        changes: new values by dotted key, as `--set` gives them. None removes a key.

    Returns:
        The `Case`, with its blocks read.

    Raises:
        InputError: the file or its blocks cannot be read, or a key is unknown, missing or out of range.

    Example:
        >>> from pathlib import Path
        >>> text = "deposit = { x = [0, 500], max_depth = 160, gain = '10 - depth / 10' }"
        >>> _ = Path("layered.toml").write_text(text)
        >>> pitcontrol.load_case("layered.toml", {"slope.angle": 45})
        <Case 'layered'>
    """
    path = Path(path)
    if path.suffix.lower() in ENDINGS:
        raise InputError(
            f"{path}: is a MineLib instance, not a case file; "
            "give it to the command pit or schedule, or in Python read it with MineLibCase"
        )
    with blaming(path):
        tables = with_changes(read_tables(path), changes or {})
    return _case_of(read_contents(tables, path))


def require_case(case: Case, refusal: str) -> None:
    """For work that needs a deposit and its settings. `refusal` is what a MineLib instance is told."""
    if not isinstance(contents_of(case), CaseContents):
        raise InputError(refusal)


def _case_of(contents: CaseContents) -> Case:
    """`Case` itself takes only tables."""
    case = Case.__new__(Case)
    PublicCase.__init__(case, contents)
    return case

"""Which exports are asked for. No numerical library is loaded to refuse a wrong name."""

from collections.abc import Iterable
from typing import Any

from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.core.extras import optional

Export = str | Iterable[str]

_LIBRARIES = {"omf": "omf", "vtk": "meshio", "xlsx": "openpyxl", "parquet": "pyarrow"}


def checked_exports(given: Export) -> tuple[str, ...]:
    """From names, perhaps parted by commas. Their libraries are known to be there."""
    if not isinstance(given, Iterable):
        raise InputError(f"export: must name some of {', '.join(_LIBRARIES)}, not {given!r}")
    words = given if isinstance(given, str) else ",".join(map(str, given))
    names = tuple(dict.fromkeys(words.lower().replace(",", " ").split()))
    for name in names:
        if name not in _LIBRARIES:
            raise InputError(f"export: unknown format '{name}'; {suggestion(name, _LIBRARIES)}")
        library_for(name)
    return names


def require_geometry(formats: Iterable[str], has_geometry: bool) -> None:
    for name in formats:
        if name in ("omf", "vtk") and not has_geometry:
            raise InputError(
                f"export: {name} needs one plan with its geometry, which neither a sweep has, nor a MineLib instance "
                "without its .blocks; export xlsx or parquet"
            )


def library_for(name: str) -> Any:
    return optional(_LIBRARIES[name], name, f"export: {name}")

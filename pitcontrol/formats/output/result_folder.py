"""A result's folder, written whole or not at all."""

import json
import os
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pitcontrol.core.errors import InputError
from pitcontrol.formats.output.replacing import replace_files
from pitcontrol.formats.output.result_format import NEWEST_FORMAT, format_of, migrated

RESULT = "result.json"
BLOCKS = "blocks.csv"
PERIODS = "periods.csv"
BENCHES = "benches.csv"
EXTREMAL = "extremal.csv"
OUTLINES = "outlines.dxf"
OMF = "plan.omf"
WORKBOOK = "tables.xlsx"
REPORT = "report.html"
_LIKE_AN_INPUT = {"omf": OMF, "xlsx": WORKBOOK, "parquet": "blocks.parquet"}  # by the export that writes it
FIGURE_FORMATS = ("png", "pdf", "svg")


def checked_figure_format(given: str) -> str:
    chosen = str(given).strip().lower()
    if chosen not in FIGURE_FORMATS:
        raise InputError(f"figure format: must be one of {', '.join(FIGURE_FORMATS)}, not {given!r}")
    return chosen


def require_writable(folder: Path, inputs: Iterable[Path] = (), exports: Sequence[str] = ()) -> None:
    """Refuse a folder now that could not be written after a long solve."""
    existing = next(path for path in [folder, *folder.absolute().parents] if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"cannot write to {folder}: {existing} is not a writable folder; choose another --out")
    names = [BLOCKS, PERIODS, BENCHES, EXTREMAL, OUTLINES]
    earlier = _earlier_files(folder) if inputs else set()  # those are dropped, if they are not written again
    names += [name for export, name in _LIKE_AN_INPUT.items() if export in exports or name in earlier]
    tables = {(folder / name).resolve() for name in names}
    for path in tables & {path.resolve() for path in inputs}:
        raise InputError(f"cannot write to {folder}: that would replace the input {path.name}; choose another --out")


def record_file(record: Mapping[str, Any], files: Iterable[str]) -> bytes:
    return (
        json.dumps({"format": format_of(record), **record, "files": sorted(files)}, allow_nan=False) + "\n"
    ).encode()


def write_folder(folder: Path, record: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
    """Write result.json and `files`, and drop those of an earlier result. Other files are left alone."""
    require_writable(folder)
    _replace(folder, {**files, RESULT: record_file(record, files)}, _earlier_files(folder))


def add_to_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write more `files` of the result that is there, and list them in its result.json, which keeps its format."""
    require_writable(folder)
    record = json.loads((folder / RESULT).read_bytes())
    record["files"] = sorted(_listed_files(folder, record) | files.keys())
    _replace(folder, {**files, RESULT: (json.dumps(record) + "\n").encode()}, set())


def _replace(folder: Path, contents: Mapping[str, bytes], earlier: set[str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _interrupts_held():
            replace_files(folder, contents, stale=sorted(earlier - contents.keys()))
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}; choose another --out") from None


def read_record(folder: Path) -> dict[str, Any]:
    path = folder / RESULT
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give a folder that pitcontrol wrote") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error})") from None
    if not isinstance(record, dict) or record.get("format") not in range(1, NEWEST_FORMAT + 1):
        raise InputError(f"{path}: not a result of format 1 to {NEWEST_FORMAT}; it may be from a newer pitcontrol")
    return migrated(record)


def _earlier_files(folder: Path) -> set[str]:
    try:
        return _listed_files(folder, read_record(folder))
    except InputError:
        return set()


def _listed_files(folder: Path, record: Mapping[str, Any]) -> set[str]:
    listed = record.get("files")
    here = {
        path.relative_to(folder).as_posix() for depth in ("*", "*/*") for path in folder.glob(depth) if path.is_file()
    }
    return {name for name in here if isinstance(listed, list) and name in listed}


# Held while files change places. Whoever ends the process abruptly takes it first.
WRITING = threading.Lock()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """The last moments of a run finish, even after Ctrl-C, so that the folder is never half new."""
    in_main = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN) if in_main else None
    try:
        with WRITING:
            yield
    finally:
        if previous is not None:
            signal.signal(signal.SIGINT, previous)

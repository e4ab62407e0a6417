"""From a command's arguments to its case. What loads the numerical libraries is imported only when it is needed."""

import gc
import os
import sys
from pathlib import Path

import pitcontrol
from pitcontrol.formats.case_file import parse_change
from pitcontrol.formats.exports.choice import checked_exports, require_geometry
from pitcontrol.formats.output.result_folder import require_writable


def parsed(changes: list[str] | None) -> dict[str, object]:
    return dict(map(parse_change, changes or []))


def parsed_work(work: str) -> float | Path:
    try:
        return float(work)
    except ValueError:
        return Path(work)


def get_ready_for(verb: str) -> None:
    """Imports it now, so that its kernels load while the files are read."""
    if "numpy" not in sys.modules:  # its matrices are small, and further threads would only spin beside ours
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # imports leave no garbage, but much to search for it
    try:
        from pitcontrol.core.kernel_cache import load_early_kernels

        getattr(pitcontrol, verb)
    finally:
        gc.freeze()
        gc.enable()
    load_early_kernels()


def case_for(out: Path, file: Path, changes: list[str] | None, export: list[str] | None) -> "pitcontrol.Case":
    """The case, once it is known that its result can go to `out`."""
    case = pitcontrol.load_case(file, parsed(changes))
    require_room(out, case, export)
    return case


def block_case_for(
    out: Path, file: Path, changes: list[str] | None, export: list[str] | None
) -> "pitcontrol.Case | pitcontrol.MineLibCase":
    """As `case_for`, but the file may be a MineLib instance."""
    from pitcontrol.formats.minelib.instance import ENDINGS

    if file.suffix.lower() not in ENDINGS:
        return case_for(out, file, changes, export)
    if changes:
        raise pitcontrol.InputError("--set changes a case file; a MineLib file has no keys")
    instance = pitcontrol.MineLibCase(file)
    require_room(out, instance, export)
    return instance


def has_width(case: "pitcontrol.Case | pitcontrol.MineLibCase") -> bool:
    from pitcontrol.case.boundary import contents_of

    return isinstance(case, pitcontrol.Case) and contents_of(case).settings.mining.width is not None


def require_room(out: Path, case: "pitcontrol.Case | pitcontrol.MineLibCase", export: list[str] | None) -> None:
    from pitcontrol.case.boundary import contents_of

    contents = contents_of(case)
    has_geometry = isinstance(case, pitcontrol.Case) or contents.block_problem.model is not None
    require_writable(out, contents.input_files, require_exportable(export, has_geometry))


def require_exportable(export: list[str] | None, has_geometry: bool = True) -> tuple[str, ...]:
    """The formats' names. A fault is found before the work, not after it."""
    formats = checked_exports(export or ())
    require_geometry(formats, has_geometry)
    return formats

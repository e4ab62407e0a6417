"""Replace several files of a folder together: all of them, or none.

A system can only replace one file at a time, and Windows refuses while another program has it open.
So the new files are written aside first, and each earlier one is kept until all have changed places.
"""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from pitcontrol.core.errors import InputError


def replace_files(folder: Path, contents: Mapping[str, bytes], stale: Iterable[str]) -> None:
    """Write `contents` in order and remove `stale`. If one cannot change, the new files go to a folder inside."""
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder, ignore_cleanup_errors=True) as scratch:
        new = Path(scratch, "new")
        earlier = Path(scratch, "earlier")
        _write(new, contents)
        changed: list[str] = []
        for name in [*stale, *contents]:
            try:
                _keep(folder / name, earlier / name)
                _change(folder / name, new / name)
            except OSError as error:
                state = _restore(folder, earlier, changed)
                _write(new, {moved: contents[moved] for moved in changed if moved in contents})
                beside = new.rename(_unused(folder, "new"))
                raise InputError(
                    f"cannot replace {folder / name}: {error.strerror or error}. {state}, and the new one is in "
                    f"{beside}. Close any program that has the file open, or choose another --out"
                ) from None
            changed.append(name)


def _write(folder: Path, contents: Mapping[str, bytes]) -> None:
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _keep(path: Path, copy: Path) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "it is a folder")
    if not path.exists():
        return
    copy.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(path, copy)
    except OSError:  # not every file system has hard links
        shutil.copy2(path, copy)


def _change(path: Path, new: Path) -> None:
    """Without a new file, the earlier one is removed."""
    if new.exists():
        path.parent.mkdir(exist_ok=True)
        new.replace(path)
    else:
        path.unlink(missing_ok=True)


def _restore(folder: Path, earlier: Path, changed: list[str]) -> str:
    """Put back what was changed, and say where the earlier result now is."""
    lost = set(changed)
    for name in changed:
        with suppress(OSError):
            _change(folder / name, earlier / name)
            lost.remove(name)
    if not lost:
        return "Any earlier result is unchanged"
    earlier.mkdir(exist_ok=True)
    return (
        f"The earlier result's {', '.join(sorted(lost))} had to be left in {earlier.rename(_unused(folder, 'earlier'))}"
    )


def _unused(folder: Path, name: str) -> Path:
    paths = (folder / (name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(path for path in paths if not os.path.lexists(path))

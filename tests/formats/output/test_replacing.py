"""A result's folder is never half new."""

import errno
import os
from pathlib import Path

import pytest

from pitcontrol import InputError, check, pit
from tests.support import block_case, random_blocks


def _contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def _hold(monkeypatch, held):
    """As Windows treats a file that Excel has open: it can be read, but not moved, replaced or removed."""

    def refusing(operation):
        def attempt(*paths, **options):
            if held in map(Path, paths):
                raise PermissionError(errno.EACCES, "Permission denied")
            return operation(*paths, **options)

        return attempt

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("held", ["blocks.csv", "periods.csv", "result.json", "surfaces/ground.dxf", "minelib.upit"])
def test_a_held_file_leaves_the_earlier_result_whole_and_keeps_the_new_one(held, has_links, tmp_path, monkeypatch):
    def no_link(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    pit(block_case(random_blocks(1))).save(tmp_path, figures=False, minelib=True)
    before = _contents(tmp_path)
    new = pit(block_case(random_blocks(2)), nested=3)
    _hold(monkeypatch, tmp_path / held)
    if not has_links:
        monkeypatch.setattr(os, "link", no_link)

    for kept in ("new", "new-2"):
        with pytest.raises(InputError, match=rf"{Path(held).name}: Permission denied.*{kept}\. Close"):
            new.save(tmp_path, figures=False)
        assert check(tmp_path / kept).objective == pytest.approx(new.objective)

    assert {path: content for path, content in _contents(tmp_path).items() if "new" not in path.parts[0]} == before
    monkeypatch.undo()
    new.save(tmp_path, figures=False)
    assert check(tmp_path).objective == pytest.approx(new.objective)

"""A table kept as NumPy arrays, so that it comes back with every bit and every code as it was."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pitcontrol.core.errors import InputError
from pitcontrol.formats.tables.table import Box, Table, require_few_rows, tidy_names
from pitcontrol.formats.unpack import STORED_TABLE

_DAMAGED = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, LookupError, TypeError, MemoryError)


def stored(table: Table, added: Mapping[str, NDArray[Any]]) -> bytes:
    """An npz file, with the `added` columns too. The same table always gives the same bytes."""
    given = table.given | dict(added)
    arrays = {}
    for place, (name, values) in enumerate(given.items()):
        arrays[f"column_{place}.npy"] = values
        for kind, readings in (("numbers", table.numbers), ("text", table.texts)):
            if name.lower() in readings:
                arrays[f"{kind}_{place}.npy"] = readings[name.lower()]
    box = table.box and {key: np.asarray(value).tolist() for key, value in vars(table.box).items()}
    contents = {"names": list(given), "box": box, "preamble": table.preamble, "header": table.facts.get("header")}
    arrays[STORED_TABLE] = np.array(json.dumps(contents))

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for member, values in arrays.items():
            array = io.BytesIO()
            np.save(array, values, allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(member), array.getvalue(), zipfile.ZIP_DEFLATED, compresslevel=1)
    return packed.getvalue()


def parse_stored(content: bytes) -> Table:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            return _table(arrays)
    except InputError:
        raise
    except _DAMAGED as error:
        raise InputError(f"the stored table is damaged ({error}); save the result again") from None


def _table(arrays: Mapping[str, NDArray[Any]]) -> Table:
    contents = json.loads(str(arrays[STORED_TABLE]))
    names = tidy_names([str(name) for name in contents["names"]])

    def readings(kind: str) -> dict[str, NDArray[Any]]:
        members = {name.lower(): f"{kind}_{place}" for place, name in enumerate(names)}
        return {name: arrays[member] for name, member in members.items() if member in arrays}

    given = {name: arrays[f"column_{place}"] for place, name in enumerate(names)}
    numbers = readings("numbers")
    texts = readings("text")
    rows = len(given[names[0]])
    require_few_rows(rows)
    for values in (*given.values(), *numbers.values(), *texts.values()):
        if values.shape != (rows,) or values.dtype.kind not in "biufU":
            raise ValueError("its columns do not agree")
    facts = {"fields": "stored arrays"} | ({"header": str(contents["header"])} if contents["header"] else {})
    preamble = tuple(map(str, contents["preamble"]))
    return Table(given, facts, box=_box(contents["box"]), preamble=preamble, numbers=numbers, texts=texts)


def _box(stated: Mapping[str, Any] | None) -> Box | None:
    if stated is None:
        return None
    nx, ny, nz = stated["shape"]
    if stated["size"] is None:
        return Box((nx, ny, nz))
    return Box((nx, ny, nz), np.array(stated["size"], float), np.array(stated["origin"], float))

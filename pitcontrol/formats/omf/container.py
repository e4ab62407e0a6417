"""An OMF 1 file: a header, then arrays packed by zlib, then JSON objects that name each other by their UIDs.

The `omf` package unpacks every array whole, whatever its size. Here one is unpacked only if it is needed, and only
up to the size that its element calls for.
"""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_TABLE_ROWS

Entry = dict[str, Any]

_VERSION = b"OMF-v0.9.0"  # as OMF 1 calls itself
_AT_VERSION, _AT_UID, _AT_JSON, _HEADER_BYTES = 4, 36, 52, 60
_ITEM_BYTES = 8
_DAMAGED = (zlib.error, ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError)


class Container:
    def __init__(self, content: bytes) -> None:
        if not content.startswith(_VERSION, _AT_VERSION):
            raise InputError("is not of OMF version 1; export it as that, as Parquet or as CSV")
        self._content = content
        self._entries = json.loads(content[int.from_bytes(content[_AT_JSON:_HEADER_BYTES], "little") :])
        self._project = self[str(UUID(bytes=content[_AT_UID:_AT_JSON]))]

    def __getitem__(self, uid: str) -> Entry:
        return dict(self._entries[uid])

    def elements(self, kind: str) -> list[Entry]:
        found = (self[uid] for uid in self._project.get("elements", ()))
        return [{"name": ""} | element for element in found if element["__class__"] == kind]

    def origin(self, geometry: Entry) -> Floats:
        """In the world."""
        of_project, own = np.array([each.get("origin", (0, 0, 0)) for each in (self._project, geometry)], float)
        return np.asarray(of_project + own)

    def array(self, uid: str, most: int) -> NDArray[Any]:
        """Flat, and of at most so many items."""
        stored = self[uid]["array"]
        if isinstance(stored, list):
            return np.array(stored, object)
        if stored["dtype"] not in ("<f8", "<i8"):
            raise ValueError(f"an array of type {stored['dtype']}")
        unpacker = zlib.decompressobj()
        packed = self._content[stored["start"] : stored["start"] + stored["length"]]
        data = unpacker.decompress(packed, most * _ITEM_BYTES + 1)
        if len(data) > most * _ITEM_BYTES:
            raise InputError(f"holds an array of more than its limit of {most:,} numbers; export it again, or smaller")
        if not unpacker.eof:
            raise ValueError("an array is cut short")
        return np.frombuffer(data, stored["dtype"])

    def vertices(self, geometry: Entry) -> Floats:
        """[vertex, x y z], in the world."""
        return np.asarray(self.array(geometry["vertices"], 3 * MAX_TABLE_ROWS).reshape(-1, 3) + self.origin(geometry))


@contextmanager
def opened(content: bytes) -> Iterator[Container]:
    try:
        yield Container(content)
    except InputError:
        raise
    except _DAMAGED as error:
        raise InputError(f"the OMF file is damaged ({error!s:.100}); export it again") from None

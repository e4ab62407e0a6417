"""The bytes of a file of polygons, which a saved result keeps."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.core.errors import InputError, blaming
from pitcontrol.formats.datasets import locate
from pitcontrol.formats.topography.dxf import BINARY_DXF, is_dxf
from pitcontrol.formats.unpack import ending_of, read_bytes


@dataclass(frozen=True, eq=False)
class PolygonFile:
    content: bytes
    name: str | None = None  # as the case gives it; None for points that came from no file
    path: Path | None = None

    @classmethod
    def of(cls, given: Any, folder: Path, key: str) -> "PolygonFile":
        """From a file's name, a table, or points [point, x y]."""
        if not isinstance(given, str):
            with blaming(key):
                return cls(_as_csv(given))
        path = locate(given, folder, key)
        with blaming(f"{key}: {given}"):
            return cls(read_bytes(path), given, path)

    @property
    def ending(self) -> str:
        return ".dxf" if self.content.startswith(BINARY_DXF) or is_dxf(self.content) else ending_of(self.content)


def _as_csv(points: Any) -> bytes:
    """Pandas writes each float in full."""
    try:
        if isinstance(points, Mapping | pd.DataFrame):
            return pd.DataFrame(points).to_csv(index=False).encode()
        array = np.array(points, float)
        if array.ndim == 2 and array.shape[1] in (2, 3):
            return pd.DataFrame(array[:, :2], columns=["x", "y"]).to_csv(index=False).encode()
    except (TypeError, ValueError):
        pass
    raise InputError("must be one file's name, a list of [x, y], or a table with the columns x and y")

"""What a file states about its own grid: in comment lines, in Micromine's rows, or in Datamine's fields.

Datamine keeps a rotated model in local coordinates. With R the turn by ANGLE, clockwise seen from above,

    world = (X0, Y0, Z0) + R · (local − (XMORIG, YMORIG, ZMORIG)).
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.mesh import Rotation
from pitcontrol.formats.columns.names import bare
from pitcontrol.formats.tables import micromine
from pitcontrol.formats.tables.table import Table

# How far a block's centre lies from its stated point, in blocks.
AT_CENTRE = 0.0
AT_LOW_CORNER = 0.5
AT_HIGH_CORNER = -0.5
UPRIGHT_CURE = "only a turn about the vertical can be planned, so regularise the model onto an upright grid"

_LEVEL = 1e-4  # degrees of tilt that are only rounding
_SAMPLED_ROWS = 50  # enough to tell a field of the model from a variable of its blocks
_Z_AXIS = 3  # in Datamine's ROTAXIS fields; 0 is no axis
_USUAL_AXES = (3, 1, 3)
_KEY_AND_VALUE = re.compile(r"[\W_]*([a-z][a-z _-]*?)\s*(?:\([^)]*\))?\s*[:=,;\t](.*)", re.IGNORECASE)
_AZIMUTH_KEYS = ("azimuth", "rotation", "rotationangle", "rotationazimuth", "modelrotation")
_TILT_KEYS = ("dip", "plunge", "pitch")
_SIZE_KEYS = ("parentblocksize", "parentsize", "parentcellsize", "blocksize", "cellsize")
_CORNER_KEYS = ("minimumcorner", "basepoint", "origin", "modelorigin")


@dataclass(frozen=True, eq=False)
class LocalFrame:
    """Coordinates that run along the grid, in which the point `local` is the world's point `world`."""

    azimuth: float
    local: Floats
    world: Floats

    def to_world(self, points: Floats) -> Floats:
        """Of points [axis, ...]."""
        x, y, z = (points[axis] - self.local[axis] for axis in range(3))
        east, north = Rotation(self.azimuth).to_world(x, y)
        return np.array([east + self.world[0], north + self.world[1], z + self.world[2]])


@dataclass(frozen=True, eq=False)
class Framework:
    """None stands for what is not stated."""

    source: str = ""  # where it is stated, for messages
    azimuth: float | None = None
    size: Floats | None = None  # of a parent
    corner: Floats | None = None  # of a parent
    counts: Floats | None = None  # of parents along each axis
    position: float | None = None  # AT_CENTRE, or a corner
    frame: LocalFrame | None = None  # that the coordinates may be in


def stated_framework(table: Table) -> Framework:
    return _from_datamine(table) or _from_micromine(table.preamble) or _from_comments(table.preamble)


def _refuse_tilt(statement: str, other_cure: str = "") -> NoReturn:
    raise InputError(f"the model is tilted ({statement}); {UPRIGHT_CURE}{other_cure}")


def _is_turn(degrees: float) -> bool:
    return abs((degrees + 180) % 360 - 180) > _LEVEL


def _from_datamine(table: Table) -> Framework | None:
    corner = _fields(table, "xmorig", "ymorig", "zmorig")
    world = _fields(table, "x0", "y0", "z0")
    counts = _fields(table, "nx", "ny", "nz")
    source = "Datamine's fields"
    has_angles = _field(table, "angle1") is not None and (world is not None or _field(table, "rotaxis1") is not None)
    if not has_angles:
        return None if corner is None and counts is None else Framework(source, corner=corner, counts=counts)
    azimuth = _datamine_azimuth(table)
    local = np.zeros(3) if corner is None else corner
    world = local if world is None else world
    # An unrotated model may carry these fields too, filled with zeros.
    if not azimuth and (not world.any() or np.array_equal(world, local)):
        return Framework(source, corner=corner, counts=counts)
    return Framework(source, azimuth, corner=corner, counts=counts, frame=LocalFrame(azimuth, local, world))


def _datamine_azimuth(table: Table) -> float:
    azimuth = 0.0
    for nth, usual_axis in enumerate(_USUAL_AXES, 1):
        angle = _field(table, f"angle{nth}") or 0.0
        axis = _field(table, f"rotaxis{nth}")
        axis = usual_axis if axis is None else axis
        if axis == _Z_AXIS:
            azimuth += angle
        elif axis and _is_turn(angle):
            _refuse_tilt(f"ANGLE{nth} is {angle:g}°, about axis {axis:g}")
    return float(np.fmod(azimuth, 360))


def _field(table: Table, name: str) -> float | None:
    """The one number that a column holds in every row."""
    values = table.columns.get(name)
    if values is None or values.dtype.kind != "f":
        return None
    sample = values[:: len(values) // _SAMPLED_ROWS + 1]
    return float(sample[0]) if (sample == sample[0]).all() and abs(sample[0]) < 1e15 else None


def _fields(table: Table, *names: str) -> Floats | None:
    values = [_field(table, name) for name in names]
    return None if None in values else np.array(values)


def _from_micromine(preamble: Sequence[str]) -> Framework | None:
    rows = [_cells(line) for line in preamble]
    types = next((place for place, row in enumerate(rows[:-1]) if micromine.is_type_row(row)), None)
    if types is None or not micromine.is_origin_row(rows[types + 1]):
        return None
    origin_row, *later_rows = rows[types + 1 :]
    grid = np.array(micromine.numbers(origin_row[:6]))
    position = _micromine_position("".join(origin_row[6:7]))
    source = "Micromine's rows"
    if not later_rows or not micromine.is_rotation_row(later_rows[0]):
        return Framework(source, size=grid[1::2], corner=grid[::2], position=position)
    azimuth, about_x, about_y, *pivot = micromine.numbers(later_rows[0])
    if _is_turn(about_x) or _is_turn(about_y):
        _refuse_tilt(f"the row of its rotation has {about_x:g}° about x and {about_y:g}° about y")
    # At a right angle, nothing tells local coordinates from the world's.
    frame = LocalFrame(azimuth, np.array(pivot), np.array(pivot)) if azimuth % 90 else None
    return Framework(source, azimuth, grid[1::2], grid[::2], position=position, frame=frame)


def _cells(line: str) -> list[str]:
    separator = next((mark for mark in "\t;|," if mark in line), None)
    cells = re.findall(r'"([^"]*)"', line) if line.count('"') >= 6 else line.lstrip("# ").split(separator)
    return [text for cell in cells if (text := cell.strip(' "'))]


def _micromine_position(code: str) -> float:
    """The export offers the bottom left corner, the centre and the top right corner, in that order."""
    if code in ("0", "0.0") or code.lower().startswith("bottom"):
        return AT_LOW_CORNER
    if code in ("2", "2.0") or code.lower().startswith("top"):
        return AT_HIGH_CORNER
    return AT_CENTRE


def _from_comments(preamble: Sequence[str]) -> Framework:
    """Lines such as Leapfrog's `# azimuth: 20 degrees` and `# parent block size: 10 10 10`."""
    matches = filter(None, map(_KEY_AND_VALUE.match, reversed(preamble)))
    stated = {bare(match[1]): match[2] for match in matches}

    def first(keys: Sequence[str], count: int) -> Floats | None:
        found = (_numbers_in(stated[key], count) for key in keys if key in stated)
        return next((numbers for numbers in found if numbers is not None), None)

    for key in _TILT_KEYS:
        if (tilt := first([key], 1)) is not None and _is_turn(tilt[0]):
            _refuse_tilt(f"the header gives a {key} of {tilt[0]:g}°", ", or remove that line if it is not the grid's")
    azimuth = first(_AZIMUTH_KEYS, 1)
    size = first(_SIZE_KEYS, 3)
    return Framework(
        "the header",
        azimuth=None if azimuth is None else float(np.fmod(azimuth[0], 360)),
        size=size if size is not None and (size > 0).all() else None,
        corner=first(_CORNER_KEYS, 3),
    )


def _numbers_in(text: str, count: int) -> Floats | None:
    """Exactly so many, with decimal points, or else with decimal commas."""
    for spelled in (text, re.sub(r"(?<=\d),(?=\d)", ".", text)):
        numbers = np.array(re.findall(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?", spelled), float)
        if len(numbers) == count and (np.abs(numbers) < 1e15).all():
            return numbers
    return None

"""Block precedence from a slope.

Block j precedes block i when j's centre lies in the cone above i's, within `benches` levels. The
cone has i's own angle. An arc is dropped only when two others imply it through a block that exists,
so the reduced graph has the same pits as the full cones. Blocks in uniform surroundings share one
pattern; the others get their own arcs.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from pitcontrol.core.arrays import Floats, Ints, Mask, kernel
from pitcontrol.core.errors import InputError
from pitcontrol.core.memory import require_memory
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.slopes.directions import azimuth
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.deposit.slopes.slope import Slope

_MOST_DEFAULT_BENCHES, _MOST_CONES = 30, 2000
_AZIMUTHS = np.arange(0.0, 360.0, 2.5)


def precedence(model: BlockModel, slope: Slope, datum: float, benches: int | None) -> Graph:
    """`datum` is the elevation from which the slope measures depth."""
    kind, places = _kinds_of_cone(model, slope, datum)
    height = min(benches or _enough_benches(model, slope, places), model.shape[2] - 1)
    cones = _cones(model, slope, places, height)
    cones, merged = np.unique(cones, axis=0, return_inverse=True) if len(cones) > 1 else (cones, np.zeros(1, int))
    kind = merged.ravel()[kind]

    # Cells are padded, so that no offset leaves the grid. Upper benches come last.
    radius = (np.array(cones.shape[2:]) - 1) // 2
    shape = (model.shape[2] + height, model.shape[1] + 2 * int(radius[1]), model.shape[0] + 2 * int(radius[0]))
    require_memory(8.0 * np.prod(shape), "slope: the precedence grid", "lower slope.benches")
    cell = np.ravel_multi_index((model.cell[2], model.cell[1] + radius[1], model.cell[0] + radius[0]), shape)
    kind_at = np.full(np.prod(shape), -1, np.int32)
    kind_at[cell] = kind
    steps = np.argwhere(cones.any(axis=0)) - [0, *radius]
    steps = steps[np.lexsort((np.abs(steps[:, 1:]).sum(axis=1), steps[:, 0]))]
    offsets = steps @ [shape[1] * shape[2], 1, shape[2]]

    irregular = np.flatnonzero(_near_a_change(model, kind, height, radius))
    examples = np.concatenate([np.full(len(cones), -1), cell[irregular]])
    first, kept = _reduce(
        examples, np.concatenate([np.arange(len(cones)), kind[irregular]]), kind_at, cones, steps, offsets
    )
    kind[irregular] = len(cones) + np.arange(len(irregular))
    return replace(Graph.on_cells(cell, kind, first, kept, len(kind_at)), bench_offset=shape[1] * shape[2])


def _kinds_of_cone(model: BlockModel, slope: Slope, datum: float) -> tuple[Ints, Floats]:
    """Each block's kind, and the place [x y depth, kind] of one block of each."""
    varies = slope.varies_in_plan or slope.varies_with_depth
    cell = model.cell if varies else model.cell[:, :1]
    x, y, z = model.origin[:, None] + cell * model.size[:, None]
    places = np.array([x, y, datum - z])
    if not varies:
        return np.zeros(len(model.rows), int), places
    probes = np.array(slope.probes) if slope.varies_with_azimuth else _AZIMUTHS[:1]
    angles = np.degrees(np.arctan(slope.tangent(x[:, None], y[:, None], places[2][:, None], probes)))
    # Only a smoothly varying angle has this many values, and a little rounding does it no harm.
    for decimals in (9, 2, 1, 0):
        _, examples, kind = np.unique(angles.round(decimals), axis=0, return_index=True, return_inverse=True)
        if len(examples) <= _MOST_CONES:
            return kind.ravel(), places[:, examples]
    raise InputError(f"slope.angle: gives more than {_MOST_CONES:,} different cones; use fewer slope zones")


def _tangents(slope: Slope, places: Floats, azimuths: Floats) -> Floats:
    """[kind, azimuth]"""
    x, y, depth = places[:, :, None]
    return slope.tangent(x, y, depth, azimuths)


def _cones(model: BlockModel, slope: Slope, places: Floats, height: int) -> Mask:
    """[kind, benches up, dx, dy], centred in plan."""
    farthest = height * model.size[2] / _tangents(slope, places, _AZIMUTHS).min()
    radius = np.minimum(np.ceil(farthest / model.size[:2]), np.array(model.shape[:2]) - 1).astype(int)
    east, north = (np.indices(tuple(2 * radius + 1)) - radius[:, None, None]) * model.size[:2, None, None]
    require_memory(
        10.0 * places.shape[1] * (height + 1) * east.size, "slope: the table of cones", "lower slope.benches"
    )
    rise = _tangents(slope, places, azimuth(east, north).ravel()).reshape(-1, *east.shape) * np.hypot(east, north)
    cones = rise[:, None] <= model.size[2] * np.arange(height + 1)[:, None, None] * (1 + 1e-9)
    cones[:, 0] = False
    return np.asarray(cones)


def _enough_benches(model: BlockModel, slope: Slope, places: Floats) -> int:
    """The fewest with which chains of arcs come within 1° of the wall in every azimuth."""
    most = min(_MOST_DEFAULT_BENCHES, model.shape[2] - 1)
    places = places[:, np.unique(np.linspace(0, places.shape[1] - 1, 12).astype(int))]
    azimuths = (
        _AZIMUTHS if not model.grid.is_section else np.array([0.0, 180.0]) + 90 * (model.grid.section_axis == "x")
    )
    rays = np.array([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))])
    allowed = np.minimum(np.arctan(_tangents(slope, places, azimuths)) + np.radians(1), np.pi / 2)
    # Chains reach the convex hull of the offsets for each unit of height. Hulls compare by their supports.
    wanted = ((rays.T @ rays)[None] / np.tan(allowed)[:, None]).max(axis=2)
    reached = np.zeros_like(wanted)
    cones = _cones(model, slope, places, most)
    for height in range(1, most):
        for support, cone in zip(reached, cones[:, height], strict=True):
            offsets = (np.argwhere(cone) - np.array(cone.shape) // 2) * model.size[:2] / (height * model.size[2])
            np.maximum(support, (offsets @ rays).max(axis=0), out=support)
        if (reached >= wanted).all():
            return height
    return most


def _near_a_change(model: BlockModel, kind: Ints, height: int, radius: Ints) -> Mask:
    """Blocks with an absent cell, or another kind of cone, in the box that holds their own."""
    if len(kind) == np.prod(model.shape) and not kind.any():
        return np.zeros(len(kind), bool)
    grid = np.full(model.shape, -1, np.int32)
    grid[tuple(model.cell)] = kind
    window = {"size": (*(2 * radius + 1), height + 1), "origin": (0, 0, -((height + 1) // 2)), "mode": "nearest"}
    return np.asarray(
        (ndimage.minimum_filter(grid, **window) != ndimage.maximum_filter(grid, **window))[tuple(model.cell)]
    )


@kernel
def _reduce(cells: Ints, kinds: Ints, kind_at: Ints, cones: Mask, steps: Ints, offsets: Ints) -> tuple[Ints, Ints]:
    """The offsets that each cell needs. A cell of −1 stands for any whose surroundings are all of its kind."""
    rx, ry = cones.shape[2] // 2, cones.shape[3] // 2
    first = np.zeros(len(cells) + 1, np.int64)
    kept = np.empty(16 * len(cells) + len(steps), np.int32)
    mine, kinds_there = np.empty(len(steps), np.int64), np.empty(len(steps), np.int64)
    for item in range(len(cells)):
        shared, count, last_via = cells[item] < 0, 0, 0
        for step in range(len(steps)):
            up, dx, dy = steps[step, 0], steps[step, 1], steps[step, 2]
            there = kinds[item] if shared else kind_at[cells[item] + offsets[step]]
            if there < 0 or not cones[kinds[item], up, rx + dx, ry + dy]:
                continue
            implied = False
            for turn in range(-1, count if count else -1):
                via = last_via if turn < 0 else turn
                ax, ay = steps[mine[via], 1], steps[mine[via], 2]
                # A shared pattern may only rely on blocks between the two, which the model's edge cannot cut off.
                if abs(dx - ax) > rx or abs(dy - ay) > ry or (shared and (ax * (dx - ax) < 0 or ay * (dy - ay) < 0)):
                    continue
                if cones[kinds_there[via], up - steps[mine[via], 0], rx + dx - ax, ry + dy - ay]:
                    implied, last_via = True, via
                    break
            if not implied:
                mine[count], kinds_there[count] = step, there
                count += 1
        if first[item] + count > len(kept):
            kept = np.concatenate((kept, np.empty_like(kept)))
        for arc in range(count):
            kept[first[item] + arc] = offsets[mine[arc]]
        first[item + 1] = first[item] + count
    return first, kept[: first[-1]]

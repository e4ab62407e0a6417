"""Block precedence from a slope.

Block j precedes block i when j's centre lies in the cone above i's, within `benches` levels. The
cone has i's own angle. An arc is dropped only when two others imply it through a block that exists,
so the reduced graph has the same pits as the full cones. Blocks in uniform surroundings share one
pattern; the others get their own arcs.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from pitcontrol.core.arrays import Ints, Mask, inlined, kernel
from pitcontrol.core.kernel_cache import early
from pitcontrol.core.memory import require_memory
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.slopes.precedence_cones import cones_of
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.deposit.slopes.slope import Slope

_EMPTY = -1  # the kind of a cell without a block
_SHARED = -1  # in place of a cell: any whose surroundings are all of its own kind
_BYTES_PER_CELL = 8.0  # its kind and its node
_USUAL_ARCS = 16  # of a block, as a first guess at the room for them


class _Cones(NamedTuple):
    holds: Mask  # [kind, benches up, dx, dy], centred in plan
    reaches: Ints  # [reach, up dx dy]: all that any cone holds, the nearest first
    offsets: Ints  # [reach], in cells of the padded grid
    kind_at: Ints  # [cell]


class _Pattern(NamedTuple):
    """The arcs of one block, while they are chosen."""

    reach: Ints
    kind: Ints  # of the block that each leads to


def precedence(model: BlockModel, slope: Slope, datum: float, benches: int | None) -> Graph:
    """`datum` is the elevation from which the slope measures depth."""
    kind, holds = cones_of(model, slope, datum, benches)
    height = holds.shape[1] - 1
    radius = np.array(holds.shape[2:]) // 2
    shape, cell = _padded_grid(model, height, radius)
    bench_offset = shape[1] * shape[2]
    kind_at = np.full(np.prod(shape), _EMPTY, np.int32)
    kind_at[cell] = kind
    reaches = np.argwhere(holds.any(axis=0)) - [0, *radius]
    reaches = reaches[np.lexsort((np.abs(reaches[:, 1:]).sum(axis=1), reaches[:, 0]))]
    cones = _Cones(holds, reaches, reaches @ [bench_offset, 1, shape[2]], kind_at)

    # The patterns are one for each kind, and then one for each irregular block.
    irregular = np.flatnonzero(_near_a_change(model, kind, height, radius))
    pattern_cells = np.concatenate([np.full(len(holds), _SHARED), cell[irregular]])
    pattern_kinds = np.concatenate([np.arange(len(holds)), kind[irregular]])
    first, offsets = _reduced_patterns(cones, pattern_cells, pattern_kinds)
    pattern = kind.copy()
    pattern[irregular] = len(holds) + np.arange(len(irregular))
    return replace(Graph.on_cells(cell, pattern, first, offsets, len(kind_at)), bench_offset=bench_offset)


def _padded_grid(model: BlockModel, height: int, radius: Ints) -> tuple[tuple[int, int, int], Ints]:
    """Its shape [z, y, x], and each block's cell. No cone leaves it, and upper benches come last."""
    nx, ny, nz = model.shape
    shape = (nz + height, ny + 2 * int(radius[1]), nx + 2 * int(radius[0]))
    require_memory(_BYTES_PER_CELL * np.prod(shape), "slope: the precedence grid", "lower slope.benches")
    x, y, z = model.cell
    return shape, np.asarray(np.ravel_multi_index((z, y + radius[1], x + radius[0]), shape))


def _near_a_change(model: BlockModel, kind: Ints, height: int, radius: Ints) -> Mask:
    """Blocks with an empty cell, or another kind of cone, in the box that holds their own."""
    if len(kind) == np.prod(model.shape) and not kind.any():
        return np.zeros(len(kind), bool)
    grid = np.full(model.shape, _EMPTY, np.int32)
    grid[tuple(model.cell)] = kind
    box_above = {"size": (*(2 * radius + 1), height + 1), "origin": (0, 0, -((height + 1) // 2)), "mode": "nearest"}
    is_mixed = scipy.ndimage.minimum_filter(grid, **box_above) != scipy.ndimage.maximum_filter(grid, **box_above)
    return np.asarray(is_mixed[tuple(model.cell)])


@early
@kernel
def _reduced_patterns(cones: _Cones, cells: Ints, kinds: Ints) -> tuple[Ints, Ints]:
    """Where each cell's offsets start, and the offsets."""
    reaches = len(cones.reaches)
    pattern = _Pattern(np.empty(reaches, np.int64), np.empty(reaches, np.int64))
    first = np.zeros(len(cells) + 1, np.int64)
    offsets = np.empty(_USUAL_ARCS * len(cells) + reaches, np.int32)
    for item in range(len(cells)):
        count = _choose_arcs(cones, pattern, cells[item], kinds[item])
        first[item + 1] = first[item] + count
        if first[item + 1] > len(offsets):
            offsets = np.concatenate((offsets, np.empty_like(offsets)))
        for arc in range(count):
            offsets[first[item] + arc] = cones.offsets[pattern.reach[arc]]
    return first, offsets[: first[-1]]


@inlined
def _choose_arcs(cones: _Cones, pattern: _Pattern, cell: int, kind: int) -> int:
    """Keep each block of the cone that no nearer kept one needs, and count them."""
    is_shared = cell == _SHARED
    count = 0
    last_useful = 0  # the arc that implied one block often implies the next
    for reach in range(len(cones.reaches)):
        kind_there = kind if is_shared else cones.kind_at[cell + cones.offsets[reach]]
        if kind_there == _EMPTY or not _holds(cones, kind, *_reach_of(cones, reach)):
            continue
        if count and _implies(cones, pattern, last_useful, reach, is_shared):
            continue
        arc = 0
        while arc < count and not _implies(cones, pattern, arc, reach, is_shared):
            arc += 1
        if arc < count:
            last_useful = arc
        else:
            pattern.reach[count] = reach
            pattern.kind[count] = kind_there
            count += 1
    return count


@inlined
def _implies(cones: _Cones, pattern: _Pattern, arc: int, reach: int, is_shared: bool) -> bool:
    """Whether the block that the arc leads to has the reach's block in its own cone.

    A shared pattern may only rely on blocks between the two, which the model's edge cannot cut off.
    """
    up, dx, dy = _reach_of(cones, reach)
    via_up, via_dx, via_dy = _reach_of(cones, pattern.reach[arc])
    if abs(dx - via_dx) > cones.holds.shape[2] // 2 or abs(dy - via_dy) > cones.holds.shape[3] // 2:
        return False
    if is_shared and (via_dx * (dx - via_dx) < 0 or via_dy * (dy - via_dy) < 0):
        return False
    return _holds(cones, pattern.kind[arc], up - via_up, dx - via_dx, dy - via_dy)


@inlined
def _reach_of(cones: _Cones, reach: int) -> tuple[int, int, int]:
    return cones.reaches[reach, 0], cones.reaches[reach, 1], cones.reaches[reach, 2]


@inlined
def _holds(cones: _Cones, kind: int, up: int, dx: int, dy: int) -> bool:
    return bool(cones.holds[kind, up, cones.holds.shape[2] // 2 + dx, cones.holds.shape[3] // 2 + dy])

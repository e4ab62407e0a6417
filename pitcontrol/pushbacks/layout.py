"""Nested pushbacks as a label on each block, with a repair that keeps them wide and always ends.

Labels run from 0 for the first pushback to n for the rock outside them all. The layout is valid when no block has a
lower label than one that it needs, and each block of a pushback lies in a square that holds no other label.

A change moves labels one way only: inward, so that pits grow, or outward. It spreads along the precedence. A block that
it leaves in no square is then mended in the same direction, either by handing it to the pushback beside it, or by
widening its own to a whole square. No label ever turns back, so the repair ends.

A square holds one label just when count·Σ label² = (Σ label)², and those sums are kept for every square.
"""

from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask, inlined, kernel
from pitcontrol.deposit.slopes.precedence_graph import Arcs
from pitcontrol.model.blocks.problem import BlockProblem

INWARD = -1
OUTWARD = 1
FREE = -1  # in place of a block: a cell that any square may hold
SOLID = -2  # one that none may
_NONE = -1
# Places in `Layout.counts`.
CHANGES = 0
_SUSPECTS = 1


class Rock(NamedTuple):
    """What never changes. Cells are numbered through the grid [bench, x, y], and a square by its first cell."""

    outside: int  # the label n
    shape: tuple[int, int, int]
    square_shape: tuple[int, int]
    square: Ints  # from a square's first cell to each of its cells
    beside: Ints  # from a cell to its neighbours on the bench
    block_at: Ints  # [cell]
    filled: Ints  # [square]: its cells that are not free
    cell: Ints  # [block]
    bench: Ints  # [block]
    amounts: Floats  # [block, value then each resource then 1]
    predecessors: Arcs
    successors: Arcs


class Layout(NamedTuple):
    label: Ints  # [block]
    sums: Ints  # [square, Σ label then Σ label²]
    panels: Floats  # [label, bench, amount]
    changes: Ints  # [change, its block then the label that it had], since they were last kept or undone
    suspects: Ints  # blocks that may lie in no square
    is_suspect: Mask
    counts: Ints


class Way(NamedTuple):
    """How a change is made."""

    direction: int
    widens: bool  # whether a narrow pushback is widened, where it could also be handed over
    most_changes: int


def rock_of(problem: BlockProblem, pushbacks: int) -> Rock:
    """Each block of the problem may be dug, and has one destination."""
    model = problem.model
    squares = problem.mining.squares
    assert model is not None and squares is not None
    block_at = squares.on_grid(model, np.arange(problem.size), FREE, SOLID)
    benches, rows, columns = block_at.shape
    across, along = squares.shape
    square = np.add.outer(np.arange(across) * columns, np.arange(along)).ravel()
    beside = np.array([-columns, columns] * (across > 1) + [-1, 1] * (along > 1), np.int64)
    return Rock(
        outside=pushbacks,
        shape=(benches, rows, columns),
        square_shape=squares.shape,
        square=square,
        beside=beside,
        block_at=block_at.ravel(),
        filled=_square_sums((block_at != FREE).ravel(), square),
        cell=np.ravel_multi_index(squares.places(model), block_at.shape),
        bench=model.bench.astype(np.int64),
        amounts=np.vstack([problem.amounts[:, 0], np.ones(problem.size)]).T.copy(),
        predecessors=problem.graph.predecessors,
        successors=problem.graph.successors,
    )


def layout_of(rock: Rock, label: Ints) -> Layout:
    blocks = len(label)
    by_cell = np.where(rock.block_at == SOLID, rock.outside, 0)
    by_cell[rock.cell] = label
    panels = np.zeros((rock.outside + 1, rock.shape[0], rock.amounts.shape[1]))
    np.add.at(panels, (label, rock.bench), rock.amounts)
    return Layout(
        label=label.astype(np.int32),
        sums=np.column_stack([_square_sums(by_cell, rock.square), _square_sums(by_cell**2, rock.square)]),
        panels=panels,
        changes=np.empty((blocks * rock.outside + 1, 2), np.int32),  # as many as one direction can take
        suspects=np.empty(blocks, np.int32),
        is_suspect=np.zeros(blocks, bool),
        counts=np.zeros(2, np.int64),
    )


def _square_sums(by_cell: Ints | Mask, square: Ints) -> Ints:
    """A square that would run off its bench holds no block, so its sum is never read."""
    row = square[square == np.arange(len(square))]  # along its first row, and then over its rows
    return _shifted_sums(_shifted_sums(by_cell.astype(np.int32), row), square[:: len(row)])


def _shifted_sums(values: Ints, offsets: Ints) -> Ints:
    sums = np.zeros_like(values)
    for offset in offsets:
        sums[: len(sums) - offset] += values[offset:]
    return sums


def valid_layout(rock: Rock, wanted: Ints) -> Layout:
    """The wanted labels, moved outward until they are valid. Widening keeps far more of them than handing over."""
    layout = layout_of(rock, wanted)
    _make_valid(rock, layout, Way(OUTWARD, True, len(layout.changes)))
    return layout


@kernel
def _make_valid(rock: Rock, layout: Layout, way: Way) -> None:
    first, needing = rock.successors
    for block in range(len(layout.label)):
        _suspect(layout, block)
        for arc in range(first[block], first[block + 1]):
            relabel(rock, layout, needing[arc], layout.label[block], way)
    repair(rock, layout, way)
    keep(layout)


@inlined
def relabel(rock: Rock, layout: Layout, block: int, label: int, way: Way) -> bool:
    """Move a block as far as the label, with all that precedence ties to it. False if that takes too many changes."""
    if (label - layout.label[block]) * way.direction <= 0:
        return True
    first, tied = rock.successors if way.direction == OUTWARD else rock.predecessors
    spread = layout.counts[CHANGES]
    _change(rock, layout, block, label)
    while spread < layout.counts[CHANGES] <= way.most_changes:
        changed = layout.changes[spread, 0]
        for arc in range(first[changed], first[changed + 1]):
            if (label - layout.label[tied[arc]]) * way.direction > 0:
                _change(rock, layout, tied[arc], label)
        spread += 1
    return bool(layout.counts[CHANGES] <= way.most_changes)


@inlined
def repair(rock: Rock, layout: Layout, way: Way) -> bool:
    """False if it takes too many changes, or a pit cannot grow to be wide enough. Outward there is always a way."""
    while layout.counts[_SUSPECTS]:
        layout.counts[_SUSPECTS] -= 1
        block = layout.suspects[layout.counts[_SUSPECTS]]
        layout.is_suspect[block] = False
        is_narrow = layout.label[block] != rock.outside and not _is_in_a_square(rock, layout, block)
        if is_narrow and not _mend(rock, layout, block, way):
            return False
    return True


@inlined
def keep(layout: Layout) -> None:
    layout.counts[CHANGES] = 0


@inlined
def undo(rock: Rock, layout: Layout) -> None:
    for change in range(layout.counts[CHANGES] - 1, -1, -1):
        _set_label(rock, layout, layout.changes[change, 0], layout.changes[change, 1])
    for place in range(layout.counts[_SUSPECTS]):
        layout.is_suspect[layout.suspects[place]] = False
    layout.counts[CHANGES] = 0
    layout.counts[_SUSPECTS] = 0


@inlined
def _mend(rock: Rock, layout: Layout, block: int, way: Way) -> bool:
    label = layout.label[block]
    neighbour = _nearest_label_beside(rock, layout, block, way.direction)
    square = _easiest_square(rock, layout, block, way.direction) if way.widens or neighbour == _NONE else _NONE
    if square != _NONE:
        for offset in rock.square:
            other = rock.block_at[square + offset]
            if other != FREE and not relabel(rock, layout, other, label, way):
                return False
        return True
    if neighbour == _NONE:
        neighbour = label + way.direction
    return bool(neighbour >= 0 and relabel(rock, layout, block, neighbour, way))


@inlined
def _nearest_label_beside(rock: Rock, layout: Layout, block: int, direction: int) -> int:
    """Of those that lie in the direction."""
    nearest = _NONE
    for offset in rock.beside:
        other = rock.block_at[rock.cell[block] + offset]
        if other == FREE:
            continue
        label = rock.outside if other == SOLID else layout.label[other]
        if (label - layout.label[block]) * direction > 0 and (nearest == _NONE or (nearest - label) * direction > 0):
            nearest = label
    return nearest


@inlined
def _easiest_square(rock: Rock, layout: Layout, block: int, direction: int) -> int:
    """Of those around the block that can take its label in the direction, the one with the fewest blocks to change."""
    easiest = _NONE
    fewest = len(rock.square) + 1
    for turn in range(len(rock.square)):
        # Ties must not always go to the same side.
        square = rock.cell[block] - rock.square[(turn + layout.counts[CHANGES]) % len(rock.square)]
        changes = _changes_to_fill(rock, layout, square, layout.label[block], direction)
        if changes != _NONE and changes < fewest:
            easiest = square
            fewest = changes
    return easiest


@inlined
def _changes_to_fill(rock: Rock, layout: Layout, square: int, label: int, direction: int) -> int:
    changes = 0
    for offset in rock.square:
        block = rock.block_at[square + offset]
        if block == FREE:
            continue
        if block == SOLID or (layout.label[block] - label) * direction > 0:
            return _NONE
        changes += layout.label[block] != label
    return changes


@inlined
def _change(rock: Rock, layout: Layout, block: int, label: int) -> None:
    """Whatever relied on a square that this breaks becomes a suspect."""
    if layout.label[block] != rock.outside:
        for corner in rock.square:
            square = rock.cell[block] - corner
            if _holds_one_label(rock, layout, square):
                for offset in rock.square:
                    _suspect(layout, rock.block_at[square + offset])
    _suspect(layout, block)
    layout.changes[layout.counts[CHANGES], 0] = block
    layout.changes[layout.counts[CHANGES], 1] = layout.label[block]
    layout.counts[CHANGES] += 1
    _set_label(rock, layout, block, label)


@inlined
def _set_label(rock: Rock, layout: Layout, block: int, label: int) -> None:
    before = layout.label[block]
    layout.label[block] = label
    for corner in rock.square:
        layout.sums[rock.cell[block] - corner, 0] += label - before
        layout.sums[rock.cell[block] - corner, 1] += label * label - before * before
    for amount in range(rock.amounts.shape[1]):
        layout.panels[before, rock.bench[block], amount] -= rock.amounts[block, amount]
        layout.panels[label, rock.bench[block], amount] += rock.amounts[block, amount]


@inlined
def _suspect(layout: Layout, block: int) -> None:
    if block >= 0 and not layout.is_suspect[block]:
        layout.is_suspect[block] = True
        layout.suspects[layout.counts[_SUSPECTS]] = block
        layout.counts[_SUSPECTS] += 1


@inlined
def _holds_one_label(rock: Rock, layout: Layout, square: int) -> bool:
    total = np.int64(layout.sums[square, 0])
    return bool(np.int64(rock.filled[square]) * layout.sums[square, 1] == total * total)


@inlined
def _is_in_a_square(rock: Rock, layout: Layout, block: int) -> bool:
    for corner in rock.square:  # noqa: SIM110, since numba compiles no generator
        if _holds_one_label(rock, layout, rock.cell[block] - corner):
            return True
    return False

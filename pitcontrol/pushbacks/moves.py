"""The random moves of pushback design: a cone with a flat floor joins one of the nested pits, or leaves it."""

from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import inlined
from pitcontrol.pushbacks.layout import CHANGES, FREE, INWARD, OUTWARD, SOLID, Layout, Rock, Way, relabel, repair

_ANYWHERE = 0.03  # the share of moves that may start a pit away from the others
_OF_ANOTHER_PIT = 0.25  # the share that move the wall of another pit than the one picked, which may be empty so far
_A_BENCH_FURTHER = 0.15  # the chance of each further bench past a pit's wall
_TRIES = 50  # to pick a block of some pushback


class Reach(NamedTuple):
    """How large moves may be. Their sizes are spread evenly in the logarithm, so most are small."""

    longest_side: float  # of a floor, in squares
    most_changes: int


@inlined
def below(count: int, rng: np.random.Generator) -> int:
    return int(rng.random() * count)


@inlined
def log_uniform(least: float, most: float, rng: np.random.Generator) -> float:
    return float(least * (most / least) ** rng.random())


@inlined
def move_a_cone(rock: Rock, layout: Layout, reach: Reach, rng: np.random.Generator) -> bool:
    """Says whether the layout is changed and valid. Either way, its changes are still to be kept or undone."""
    block = _pick_a_block(rock, layout, rng)
    pit = layout.label[block]
    if pit == rock.outside or rng.random() < _OF_ANOTHER_PIT:
        pit = below(rock.outside, rng)
    way = Way(INWARD if rng.random() < 0.5 else OUTWARD, rng.random() < 0.5, reach.most_changes)
    column = rock.cell[block] % (rock.shape[1] * rock.shape[2])
    bench = _bench_to_move(rock, layout, column, pit, way.direction)
    while rng.random() < _A_BENCH_FURTHER:
        bench -= way.direction
    if not 0 <= bench < rock.shape[0]:
        return False

    label = pit if way.direction == INWARD else pit + 1
    x, y = divmod(column, rock.shape[2])
    first_x, last_x = _side(x, rock.shape[1], rock.square_shape[0], reach, rng)
    first_y, last_y = _side(y, rock.shape[2], rock.square_shape[1], reach, rng)
    for x in range(first_x, last_x + 1):
        for y in range(first_y, last_y + 1):
            block = rock.block_at[(bench * rock.shape[1] + x) * rock.shape[2] + y]
            if block >= 0 and not relabel(rock, layout, block, label, way):
                return False
    return bool(layout.counts[CHANGES] > 0 and repair(rock, layout, way))


@inlined
def _pick_a_block(rock: Rock, layout: Layout, rng: np.random.Generator) -> int:
    block = below(len(layout.label), rng)
    for _ in range(0 if rng.random() < _ANYWHERE else _TRIES):
        if layout.label[block] != rock.outside:
            break
        block = below(len(layout.label), rng)
    return block


@inlined
def _bench_to_move(rock: Rock, layout: Layout, column: int, pit: int, direction: int) -> int:
    """The first under the pit's wall for a move inward, and the last above it for one outward."""
    bench = 0
    while bench < rock.shape[0]:
        block = rock.block_at[bench * rock.shape[1] * rock.shape[2] + column]
        if block == SOLID or (block != FREE and layout.label[block] > pit):
            break
        bench += 1
    return bench if direction == INWARD else bench - 1


@inlined
def _side(through: int, cells: int, square: int, reach: Reach, rng: np.random.Generator) -> tuple[int, int]:
    """The first and the last cell of one side of the floor."""
    length = int(log_uniform(1, reach.longest_side * square + 1, rng))
    first = through - below(length, rng)
    return max(first, 0), min(first + length, cells) - 1

"""A binary heap of blocks whose priorities may change. Ties go to the lower number."""

from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, inlined


class Heap(NamedTuple):
    blocks: Ints  # [place]
    place_of: Ints  # [block]
    priority: Floats  # [block]
    size: Ints  # one number, in an array so that it can change

    @classmethod
    def empty(cls, blocks: int) -> "Heap":
        return cls(np.empty(blocks, np.int64), np.empty(blocks, np.int64), np.empty(blocks), np.zeros(1, np.int64))


@inlined
def push(heap: Heap, block: int, priority: float) -> None:
    heap.place_of[block] = heap.size[0]
    heap.size[0] += 1
    set_priority(heap, block, priority)


@inlined
def set_priority(heap: Heap, block: int, priority: float) -> None:
    heap.priority[block] = priority
    _settle(heap, block, heap.place_of[block])


@inlined
def pop(heap: Heap) -> int:
    top = int(heap.blocks[0])
    heap.size[0] -= 1
    if heap.size[0]:
        _settle(heap, heap.blocks[heap.size[0]], 0)
    return top


@inlined
def _settle(heap: Heap, block: int, place: int) -> None:
    """Move a block up or down from this place, to where its priority puts it."""
    _put(heap, block, _sink(heap, block, _rise(heap, block, place)))


@inlined
def _rise(heap: Heap, block: int, place: int) -> int:
    while place > 0:
        parent = (place - 1) // 2
        if not _is_before(heap, block, heap.blocks[parent]):
            break
        _put(heap, heap.blocks[parent], place)
        place = parent
    return place


@inlined
def _sink(heap: Heap, block: int, place: int) -> int:
    size = heap.size[0]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _is_before(heap, heap.blocks[child + 1], heap.blocks[child]):
            child += 1
        if not _is_before(heap, heap.blocks[child], block):
            break
        _put(heap, heap.blocks[child], place)
        place = child
    return place


@inlined
def _put(heap: Heap, block: int, place: int) -> None:
    heap.blocks[place] = block
    heap.place_of[block] = place


@inlined
def _is_before(heap: Heap, first: int, second: int) -> bool:
    if heap.priority[first] == heap.priority[second]:
        return first < second
    return bool(heap.priority[first] > heap.priority[second])

"""Maxima of rows [cell], cell by cell.

In a segment tree of n rows, the leaves are rows n to 2n − 1, and row i is the maximum of rows 2i and 2i + 1. So any run
of w leaves is covered by about log₂ w rows.
"""

from pitcontrol.core.arrays import Floats, inlined, kernel


@inlined
def maximum(into: Floats, first: Floats, second: Floats) -> None:
    """For as many cells as the first has."""
    for cell in range(len(first)):
        into[cell] = first[cell] if first[cell] > second[cell] else second[cell]


@inlined
def raise_to(into: Floats, other: Floats) -> None:
    for cell in range(len(into)):
        into[cell] = other[cell] if other[cell] > into[cell] else into[cell]


@kernel
def plant(tree: Floats, leaves: Floats) -> None:
    for row in range(len(leaves)):
        maximum(tree[len(leaves) + row], leaves[row], leaves[row])
    for row in range(len(leaves) - 1, 0, -1):
        maximum(tree[row], tree[2 * row], tree[2 * row + 1])


@kernel
def raise_to_the_greatest(best: Floats, tree: Floats, first: int, last: int) -> None:
    """Of the leaves in the tree's rows `first` to `last`, if there are any."""
    while first <= last:
        if first % 2 == 1:
            raise_to(best, tree[first])
        if last % 2 == 0:
            raise_to(best, tree[last])
        first = (first + 1) // 2
        last = (last - 1) // 2

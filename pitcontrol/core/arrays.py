"""Array types, and how loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from pitcontrol.core.kernel_cache import load_quickly

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def ranges(begin: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Every whole number of the ranges from `begin` up to `end`: which range it is in, and the number."""
    counts = np.maximum(end - begin, 0)
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (begin + counts - counts.cumsum())[which]


def greatest_within(values: Floats, places: int, axis: int) -> Floats:
    """The greatest of each value and those up to so many places from it along the axis."""
    given = np.moveaxis(values, axis, 0)
    greatest = given.copy()
    for shift in range(1, min(places + 1, len(given))):
        np.maximum(greatest[shift:], given[:-shift], out=greatest[shift:])
        np.maximum(greatest[:-shift], given[shift:], out=greatest[:-shift])
    return np.moveaxis(greatest, 0, axis)


def least_of_pairs(tail: Ints, head: Ints, values: Floats) -> tuple[Ints, Ints]:
    """For each distinct pair of tail and head, the first place of its least value; and for each place, its pair."""
    key = tail.astype(np.int64) * (head.max(initial=0) + 1) + head
    keys, pair = np.unique(key, return_inverse=True)
    least = np.full(len(keys), np.inf)
    np.minimum.at(least, pair, values)
    places = np.flatnonzero(values == least[pair])[::-1]
    first = np.empty(len(keys), np.int64)
    first[pair[places]] = places
    return first, pair


def kernel(function: _Function) -> _Function:
    """Compile a loop, cached on disk where that is possible.

    It releases the GIL so that progress and Ctrl-C stay alive.
    """
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
        load_quickly(compiled)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return cast(_Function, compiled)


def inlined(function: _Function) -> _Function:
    """One step of a kernel. It is compiled into its caller and counts no references, so arguments cost nothing.

    It may neither make an array nor return one. A kernel's cache watches only the kernel's own file, so after
    editing a step in another file, delete `__pycache__` beside the kernel.
    """
    return cast(_Function, register_jitable(forceinline=True, _nrt=False, error_model="numpy")(function))

"""Ramps in place of the jumps of κ with depth, for solvers that need gradients.

A reach that jumps by s is eased on its steep side, over 1.5·|s| of depth. Its gradient is then at most 1, so a deeper
shallow end never makes a wall less stable. The ramp only ever flattens, so it keeps to the stated rule.
"""

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.deposit.densities.cubic_fit import even_breaks, tabulate
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.slopes.angles import KEY

_STEEPEST_GRADIENT = 1.5  # of `smoothstep`
_SAFE_SIDE = 1 - 3e-7  # the fit errs by up to 1e-7 either way


def smoothstep(share: Floats) -> Floats:
    """From 0 to 1, level at both ends."""
    share = np.clip(share, 0, 1)
    return np.asarray(share**2 * (3 - 2 * share))


def without_jumps(reach: Piecewise) -> Piecewise:
    cells, (steps,) = reach.jumps
    first_jump = np.searchsorted(reach.row[cells], np.arange(len(reach.first)))  # of each row
    gentle_side = np.minimum(reach.at_starts[0, cells], reach.at_ends[0, cells - 1])

    def sample(rows: Ints, depth: Floats) -> Floats:
        stated = reach(rows, depth)[0]
        smoothed = stated
        for nth in range(np.diff(first_jump).max()):
            has_one = first_jump[rows] + nth < first_jump[rows + 1]
            jump = np.minimum(first_jump[rows] + nth, len(cells) - 1)
            # The step's sign makes this positive on the steep side.
            share = (depth - reach.start[cells[jump]]) / (_STEEPEST_GRADIENT * steps[jump])
            ramp = gentle_side[jump] + (stated - gentle_side[jump]) * smoothstep(share)
            smoothed = np.where(has_one & (share >= 0), np.minimum(smoothed, ramp), smoothed)
        return np.asarray(smoothed * _SAFE_SIDE)[None]

    top = reach.start[reach.first[:-1]]
    bottom = reach.end[reach.first[1:] - 1]
    return tabulate(sample, even_breaks(top, bottom), [KEY])

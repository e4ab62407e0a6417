"""Lines of a drawing that cannot lie on the ground, such as a frame, a lease's boundary or a section's trace."""

import numpy as np

from pitcontrol.core.arrays import Floats

_MOST_TRIED = 100  # segments, the longest first: such lines are long and straight
_APART = 0.5  # of a block's width, between the heights of two lines where they cross


def notes_on_crossings(segments: Floats, places: Floats, width: float) -> list[str]:
    """`segments` are [segment, end, x y z], and `places` the columns' centres."""
    plan = segments[..., :2]
    is_near = (plan.max(axis=1) >= places.min(axis=0) - width) & (plan.min(axis=1) <= places.max(axis=0) + width)
    near = segments[is_near.all(axis=1)]
    start = near[:, 0]
    step = near[:, 1] - near[:, 0]
    longest = np.argsort(-np.hypot(step[:, 0], step[:, 1]))[:_MOST_TRIED]
    counts = [_clashes(start[each], step[each], start, step, _APART * width) for each in longest]
    if not any(counts):
        return []
    x, y, z = start[longest[np.argmax(counts)]]
    return [
        f"lines of the topography cross at different heights, as the one from ({x:.8g}, {y:.8g}, {z:.8g}) does; "
        "all count as ground, so remove any frame, boundary or older survey from the drawing"
    ]


def _clashes(start: Floats, step: Floats, starts: Floats, steps: Floats, apart: float) -> int:
    """How many of the segments one of them crosses in plan, at another height."""
    offset = starts - start
    turn = step[0] * steps[:, 1] - step[1] * steps[:, 0]
    turn[turn == 0] = np.nan
    along_own = (offset[:, 0] * steps[:, 1] - offset[:, 1] * steps[:, 0]) / turn
    along_other = (offset[:, 0] * step[1] - offset[:, 1] * step[0]) / turn
    meets = (np.abs(along_own - 0.5) <= 0.5) & (np.abs(along_other - 0.5) <= 0.5)
    rise = offset[:, 2] + along_other * steps[:, 2] - along_own * step[2]
    return int(np.count_nonzero(meets & (np.abs(rise) > apart)))

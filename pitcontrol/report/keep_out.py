"""Hatching over what `mining.keep_out` keeps out."""

from collections.abc import Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes

from pitcontrol.core.arrays import Floats, Mask

_COLOUR = "#8c2d2d"


def hatch_kept_out(axes: Axes, centres: Sequence[Floats], is_kept_out: Mask) -> None:
    """Cells [across, up], with their `centres` along each axis."""
    if not is_kept_out.any() or min(is_kept_out.shape) < 2:
        return
    # With both faces of each cell as points, the contour runs along the faces.
    faces = [np.ravel(along[:, None] + (along[1] - along[0]) * np.array([-0.5, 0.5])) for along in centres]
    doubled = np.kron(is_kept_out, np.ones((2, 2)))
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    with rc_context({"hatch.color": _COLOUR, "hatch.linewidth": 0.5}):
        axes.contourf(*faces, doubled.T, levels=[0.5, 1.5], colors="none", hatches=["////"], zorder=1.2)
    axes.set(**limits)
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
    axes.text(0.98, 0.03, "//// kept out", transform=axes.transAxes, ha="right", color=_COLOUR, size=8, bbox=box)

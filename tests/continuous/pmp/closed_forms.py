"""Layered deposits whose switching points are known."""

import numpy as np
from scipy.integrate import quad

from tests.support import H, floor_depth

# changes, and where the first wall ends
CLOSED_FORMS = [
    ({}, H),
    ({"slope.angle": 37}, H / np.tan(np.radians(37))),
    ({"capacity.v.limit": 2e4}, floor_depth(2e4)),
    ({"slope.angle": "30 + depth / 4"}, quad(lambda s: 1 / np.tan(np.radians(30 + s / 4)), 0, H)[0]),
]

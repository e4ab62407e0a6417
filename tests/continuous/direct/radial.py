"""cases/radial_2d.toml with no code of the package: its NPV in closed form, and a plan from SciPy's linear programs."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

PERIODS, LIMIT, SPACING = 6, 5e6, 40.0
X, Y = np.meshgrid(np.linspace(0, 1200, 31), np.linspace(0, 400, 11), indexing="ij")
DISCOUNT_DROP = -np.diff(1.1 ** -np.arange(PERIODS), append=0)[:, None, None]
# The border is never dug, so every node that counts has a whole cell's area.
AREA = SPACING**2
RADIUS = np.maximum(np.hypot(X - 600, Y - 200), 1e-9)


def npv(profiles):
    def primitive(depth):
        s = depth - 350
        return 1000 * depth - (s * np.hypot(RADIUS, s) + RADIUS**2 * np.arcsinh(s / RADIUS)) / 2

    return AREA * np.sum(DISCOUNT_DROP * (primitive(profiles) - primitive(0.0)))


def plan_by_linear_programs():
    """The NPV is convex in the depths and the rules are linear, so each program on its gradient improves the plan."""
    index = np.arange(PERIODS * X.size).reshape(PERIODS, *X.shape)
    identity = sparse.eye(index.size, format="csr")
    walls = sparse.vstack(
        [
            identity[index[:, 1:].ravel()] - identity[index[:, :-1].ravel()],
            identity[index[:, :, 1:].ravel()] - identity[index[:, :, :-1].ravel()],
        ]
    )
    nesting = identity[index[:-1].ravel()] - identity[index[1:].ravel()]
    volumes = sparse.kron(np.eye(PERIODS) - np.eye(PERIODS, k=-1), np.ones((1, X.size)))
    rows = sparse.vstack([walls, -walls, nesting, volumes])
    most = np.r_[np.full(2 * walls.shape[0], SPACING), np.zeros(nesting.shape[0]), np.full(PERIODS, LIMIT / AREA)]
    floor = np.pad(np.full((29, 9), 400.0), 1)
    bounds = [(0, depth) for depth in np.tile(floor.ravel(), PERIODS)]

    profiles = np.zeros(index.shape)
    while True:
        gradient = DISCOUNT_DROP * (1000 - np.hypot(RADIUS, profiles - 350))
        better = linprog(-gradient.ravel(), rows, most, bounds=bounds).x.reshape(index.shape)
        if npv(better) <= npv(profiles) * (1 + 1e-9):
            return profiles
        profiles = better

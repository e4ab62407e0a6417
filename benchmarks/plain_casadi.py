"""The recipe of Molina, Martinon and Ramírez, as a user would write it in plain CasADi.

A spline through the block values, the midpoint rule in depth, explicit controls, one row for each period's capacity,
and a cold start from just under the ground. It shares no code with pitcontrol.
"""

from pathlib import Path

import casadi as ca
import numpy as np

BLOCK, QUADRATURE = 30.0, 10
UNDER_THE_GROUND = 0.01  # of a block, in each period


def solve_marvin_section(blocks: Path, row: int, periods: int, area: float, nodes: int = 124) -> float:
    """Lengths are in blocks and money in millions: in metres and dollars IPOPT is far slower."""
    table = np.loadtxt(blocks)
    _, x, _, z, tonnes, _, _, profit = table[table[:, 2] == row].T
    column, bench = x.astype(int), (table[:, 3].max() - z).astype(int)
    density = np.zeros((column.max() + 1, bench.max() + 1))
    density[column, bench] = tonnes * (np.maximum(profit, 0) - 0.9) / 1e6
    # A B-spline is 0 outside its grid, so the grid is padded.
    padded = np.pad(density, 1, mode="edge")
    grid = [np.arange(padded.shape[0]) - 1.0, np.arange(padded.shape[1]) - 0.5]
    gain = ca.interpolant("gain", "bspline", grid, padded.ravel(order="F"))

    along, step = np.linspace(0, column.max(), nodes, retstep=True)
    ground = np.interp(along, np.arange(len(density)), [bench[column == c].min() for c in range(len(density))])
    place, top, bottom = (ca.MX.sym(name) for name in ("place", "top", "bottom"))
    shares = (np.arange(QUADRATURE) + 0.5) / QUADRATURE
    samples = [gain(ca.vertcat(place, top + share * (bottom - top))) for share in shares]
    midpoint = sum(samples) * (bottom - top) / QUADRATURE
    column_gain = ca.Function("column", [place, top, bottom], [midpoint]).map(nodes - 2)

    opti = ca.Opti()
    value, before, gained = 0, ground, 0
    for period in range(periods):
        inner, control = opti.variable(nodes - 2), opti.variable(nodes - 1)
        opti.set_initial(inner, ground[1:-1] + UNDER_THE_GROUND * (period + 1))
        depth = ca.vertcat(ground[0], inner, ground[-1])
        dug = depth - before
        opti.subject_to([ca.diff(depth) == step * control, opti.bounded(-1, control, 1)])
        opti.subject_to([dug[1:-1] >= 0, inner <= density.shape[1]])
        opti.subject_to(step * ca.sum1(dug) <= area / BLOCK**2)
        total = step * ca.sum2(column_gain(along[None, 1:-1], ground[None, 1:-1], inner.T))
        value += (total - gained) / 1.1**period
        before, gained = depth, total
    opti.minimize(-value)
    opti.solver("ipopt", {"print_time": False}, {"tol": 1e-10, "max_iter": 10_000, "print_level": 0, "sb": "yes"})
    return 1e6 * float(opti.solve().value(value))

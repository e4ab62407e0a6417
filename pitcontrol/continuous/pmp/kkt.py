"""The nodal optimality conditions, and the multipliers that best satisfy them.

At node i of step k, with area a and S = w_k·G − Σ_r (λ_rk − λ_r,k+1)·E_r,

    a·S + μ_k − μ_{k+1} − ν = the net outflow of the wall multipliers,

where μ_k holds a profile under the one before, ν holds it above the floor, and each multiplier is
non-negative and lives only where its constraint is tight. Where a density jumps, any S between its
two limits will do. A linear program finds the multipliers, from the profiles and the case alone.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.linear_program import minimise
from pitcontrol.model.continuous.plan import Multipliers
from pitcontrol.model.continuous.problem import Problem

_NEARLY_TIGHT = 0.02  # of the gentlest wall's step; what such slack costs is tested as complementarity
_AT_JUMP = 1e-4  # of the depth range
_TIE_BREAK = 1e-6
_ROUNDING = 1e-12  # of the size of S: a smaller rise across a jump has no sign to trust
_PRICING = {"simplex_dual_edge_weight_strategy": 0}  # Dantzig's rule: as few pivots here, at half the cost


class UnfinishedError(Exception):
    """HiGHS did not finish fitting the multipliers."""


@dataclass(frozen=True, eq=False)
class Balance:
    """Multipliers in discounted money, for each unit of a resource or of depth."""

    prices: Floats  # [resource, step]
    walls: Floats  # [step, edge]
    nesting: Floats  # [step, node]: μ
    floor: Floats  # [step, node]: ν
    surplus: Floats  # [step, node]: S, for each unit of volume
    wants_to_dig: Mask  # [step, node]: where the best move to first order parts a step from the one before
    residual: Floats  # [step, node]: what the conditions leave over, in units of `Conditions.scale`


class Conditions:
    def __init__(self, problem: Problem, profiles: Floats, seconds: float) -> None:
        self.problem, self._seconds = problem, seconds
        mesh, horizon, walls = problem.mesh, problem.horizon, problem.walls.smoothed
        self.surfaces = surfaces = problem.surfaces_of(profiles)
        self.use = np.diff(problem.totals(surfaces)[1:], prepend=0.0, axis=1)
        self.slacks = {
            "walls": walls.slack(surfaces),
            "nesting": np.diff(surfaces, axis=0, prepend=[problem.shallowest]),
            "floor": mesh.bottom - surfaces,
        }
        self.near = _NEARLY_TIGHT * min(walls.gentlest_reach, 0.1 * mesh.depth_scale)
        self.limits = self._density_limits()
        # The size of a·S in each step. A step that barely counts is not held to its own small weight.
        self.gain_scale = max(float(np.abs(self.limits[:, 0]).max()), 1e-3 * problem.units[0])
        weight = np.maximum(horizon.discount_drop, 0.1 * horizon.discount[0] / horizon.steps)
        self.scale = weight * self.gain_scale * mesh.area.max()

    def _density_limits(self) -> Floats:
        """[side, field, step, node]: the densities above and below each depth; equal but at a jump."""
        density, depth = self.problem.density, self.surfaces
        nodes = np.arange(depth.shape[1])
        margin = min(_AT_JUMP * self.problem.mesh.depth_scale, self.near)
        above, below = (density.cells(nodes, depth + side * margin) for side in (-1, 1))
        jumps = density.jumps[0]
        at_jump = np.searchsorted(jumps, below, side="right") > np.searchsorted(jumps, above, side="right")
        # Air is no side of a jump where the surface cannot rise into it.
        at_jump &= (self.problem.shallowest < self.problem.mesh.ground) | (depth > self.problem.mesh.ground + margin)
        here = density.cells(nodes, depth)
        return np.array([density.in_cells(np.where(at_jump, side, here), depth) for side in (above, below)])

    def surplus(self, prices: Floats, densities: Floats) -> Floats:
        """S [..., step, node] from densities [..., field, step, node]."""
        worth = np.vstack([self.problem.horizon.discount_drop, np.diff(prices, append=0.0, axis=1)])
        return np.asarray((worth[:, :, None] * densities).sum(axis=-3))

    @cached_property
    def wall_tilt(self) -> Floats:
        """[step, edge]: half the change of each wall's reach with depth."""
        walls = self.problem.walls.smoothed
        if not walls.varies_with_depth:
            return np.broadcast_to(0.0, self.slacks["walls"].shape)
        return np.asarray(walls.reach.derivative(walls.row, walls.midpoints(self.surfaces))[0] / 2)

    @cached_property
    def _tight(self) -> dict[str, tuple[Ints, ...]]:
        return {kind: np.nonzero(slack < self.near) for kind, slack in self.slacks.items()}

    @cached_property
    def _open_ground(self) -> Mask:
        """[step, node]: undug, with no wall in the way. Ore here cannot hide behind the air's S = 0."""
        is_open = self.surfaces < self.problem.mesh.ground + self.near
        step, edge = self._tight["walls"]
        is_open[step, self.problem.walls.deep[edge]] = False
        return np.asarray(is_open)

    @cached_property
    def _forces(self) -> Any:
        """The sparse matrix from the wall, nesting and floor multipliers to each node's balance."""
        walls, nodes, size = self.problem.walls, self.surfaces.shape[1], self.surfaces.size

        def columns(places: Ints, values: Any) -> Any:
            entries = (np.broadcast_to(values, len(places)), (places, np.arange(len(places))))
            return sparse.csr_matrix(entries, shape=(size, len(places)), dtype=float)

        step, edge = self._tight["walls"]
        tilt = self.wall_tilt[step, edge]
        wall = columns(step * nodes + walls.deep[edge], tilt - 1) + columns(
            step * nodes + walls.shallow[edge], tilt + 1
        )
        held, floored = (np.ravel_multi_index(self._tight[kind], self.surfaces.shape) for kind in ("nesting", "floor"))
        nesting = columns(held, 1.0) - columns(np.maximum(held - nodes, 0), 1.0 * (held >= nodes))
        return sparse.hstack([wall, nesting, columns(floored, -1.0)], format="csr")

    def recover(self, tolerance: float, towards: Multipliers | None = None) -> Balance:
        """The multipliers that leave least over. Among equals, the smallest, or the nearest `towards`."""
        prices = np.nan_to_num(towards.prices) if towards else np.zeros(self.use.shape)
        rounding = _ROUNDING * self.scale.max() / self.problem.mesh.area.max()
        rise = self._rise(prices)
        for _ in range(4):
            # Which limit of a jump is the greater depends on the prices.
            rising = rise > 0
            balance = self._fit(rising, towards)
            rise = self._rise(balance.prices)
            settled = (np.abs(rise[rising != (rise > 0)]) <= rounding).all()
            if settled or np.abs(balance.residual).max() <= tolerance:
                break
        return balance

    def _rise(self, prices: Floats) -> Floats:
        """[step, node]: how much S gains across a jump, going down."""
        return np.asarray(np.diff(self.surplus(prices, self.limits), axis=0)[0])

    def _fit(self, rising: Mask, towards: Multipliers | None) -> Balance:
        problem, shape = self.problem, self.surfaces.shape
        horizon, area, unit = problem.horizon, problem.mesh.area, self.scale.max()
        least, greatest = np.where(rising, self.limits, self.limits[::-1])
        least = np.where(rising & self._open_ground, greatest, least)
        jumps = np.flatnonzero((least != greatest).any(axis=0))
        # A row for each node at its least S, and one more at its greatest where it is on a jump.
        places = np.concatenate([np.arange(self.surfaces.size), jumps])
        step, node = np.divmod(places, shape[1])
        densities = np.hstack([least.reshape(len(least), -1), greatest.reshape(len(least), -1)[:, jumps]]) * area[node]
        target = -horizon.discount_drop[step] * densities[0] / unit
        lower, upper = target.copy(), target.copy()
        lower[jumps], upper[self.surfaces.size :] = -np.inf, np.inf

        price_unit = unit / (area.max() * problem.units[1:, None])
        changes = (sparse.eye(shape[0], k=1) - sparse.eye(shape[0])).tocsr()[step]
        priced = [
            sparse.diags(use * scale / unit) @ changes for use, scale in zip(densities[1:], price_unit, strict=True)
        ]
        matrix = sparse.hstack([self._forces[places], *priced, *(-block for block in priced)], format="csc")
        # Slack costs what closing it would earn, as if by a move across the whole depth range.
        room = np.array([horizon.limit - self.use, self.use - horizon.minimum]) * price_unit / unit
        slack = np.concatenate([*(self.slacks[kind][tight] for kind, tight in self._tight.items()), room.ravel()])
        cost = np.maximum(slack, 0) / problem.mesh.depth_scale
        wanted = self._flattened(towards, unit, price_unit) if towards else np.full(len(cost), np.nan)
        found, move = _least_leftover(matrix, (lower, upper), cost, wanted, unit / self.scale[step], self._seconds)

        forces = found[: self._forces.shape[1]] * unit
        signed = found[len(forces) :].reshape(2, *self.use.shape) * price_unit
        prices = signed[0] - signed[1]
        parts = np.split(forces, np.cumsum([len(tight[0]) for tight in self._tight.values()]))
        spread = {kind: np.zeros(slack.shape) for kind, slack in self.slacks.items()}
        for (kind, tight), values in zip(self._tight.items(), parts, strict=False):
            spread[kind][tight] = values
        pushed = (self._forces @ forces).reshape(shape)
        surplus = np.clip(-pushed / area, *np.sort(self.surplus(prices, np.array([least, greatest])), axis=0))
        residual = (area * surplus + pushed) / self.scale[:, None]
        parting = np.diff(np.bincount(places, move).reshape(shape), axis=0, prepend=0.0) > 1e-3
        return Balance(prices, **spread, surplus=surplus, wants_to_dig=parting, residual=residual)

    def _flattened(self, multipliers: Multipliers, unit: float, price_unit: Floats) -> Floats:
        """In the order of the program's columns; NaN where there is nothing to aim for."""
        forces = np.full(self._forces.shape[1], np.nan)
        if multipliers.walls is not None:
            forces[: len(self._tight["walls"][0])] = multipliers.walls[self._tight["walls"]] / unit
        prices = (multipliers.prices / price_unit).ravel()
        return np.concatenate([forces, np.maximum(prices, 0), np.maximum(-prices, 0)])


def _least_leftover(
    matrix: Any, rows: tuple[Floats, Floats], cost: Floats, wanted: Floats, weight: Floats, seconds: float
) -> tuple[Floats, Floats]:
    """x ≥ 0 that minimises cost·x plus the weighted violation of the rows, and the dual: a move of the depths."""
    usable, aimed = np.flatnonzero(np.isfinite(cost)), np.flatnonzero(np.isfinite(cost) & (wanted > 0))
    # A column with an aim appears twice: rewarded up to the aim, and charged beyond it.
    pull = 100 * _TIE_BREAK if len(aimed) else _TIE_BREAK
    leftover = sparse.eye(matrix.shape[0])
    costs = np.concatenate(
        [cost[usable] + np.where(np.isnan(wanted[usable]), _TIE_BREAK, pull), cost[aimed] - pull, weight, weight]
    )
    upper = np.concatenate([np.full(len(usable), np.inf), wanted[aimed], np.full(2 * len(weight), np.inf)])
    whole = sparse.hstack([matrix[:, usable], matrix[:, aimed], leftover, -leftover])
    solution = minimise(costs, whole, rows, (np.zeros(len(costs)), upper), time_limit=seconds, **_PRICING)
    if solution is None:
        raise UnfinishedError
    found = np.zeros(len(cost))
    np.add.at(found, np.concatenate([usable, aimed]), solution.x[: len(usable) + len(aimed)])
    return np.maximum(found, 0), -solution.row_duals

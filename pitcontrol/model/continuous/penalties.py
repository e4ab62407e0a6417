"""Rock that no plan would dig, such as a no-go zone written as a gain of −1e9.

Raising a whole pit by δ loses at most δ × (its area) × (the greatest gain). Rock that loses more than that
at a single node is a penalty, and it is a barrier if crossing it costs more than the whole deposit holds.
A huge use bars rock in the same way under a limit, and a huge negative one under a minimum. Solvers treat
a barrier as a floor. They and the evaluator take their units from the other rock, so the size of a penalty
does not blunt their tolerances.
"""

from dataclasses import dataclass

import numpy as np

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.deposit.densities.piecewise import Piecewise, ordinary_size
from pitcontrol.deposit.mesh import Mesh
from pitcontrol.model.horizon import Horizon

_PENALTY = 1e3  # times the ordinary size of a density; IPOPT copes with less
_ORDINARY_RANGE = 10  # how far above the ordinary size a field's unit may lie
_SLIVER = 1e-4  # of the depth range: rock that spends a whole limit in less is barred by its use
_CLEARANCE = 1e-9  # of the depth range, so that rounding never takes a depth into a barrier


@dataclass(frozen=True, eq=False)
class Penalties:
    units: Floats  # [field]: the size of each density in the rock that a plan may dig
    barrier: Floats  # [node]: the depth at which the first barrier starts; inf where there is none

    @classmethod
    def of(cls, mesh: Mesh, density: Piecewise, horizon: Horizon) -> "Penalties":
        size = np.maximum(np.abs(density.at_starts), np.abs(density.at_ends))
        at_stake = _gain_at_stake(mesh, density, horizon)
        threshold = at_stake * np.maximum(_PENALTY, mesh.area.sum() / mesh.area)
        barrier = _first_barrier(mesh, density, 0, -1.0, threshold, budget=at_stake * mesh.volume)

        ordinary = np.array([at_stake, *map(ordinary_size, size[1:])])
        ordinary[1:] = np.maximum(ordinary[1:], _size_that_bounds_ask_for(mesh, density, horizon))
        for sign, bounds in ((1.0, horizon.limit), (-1.0, -horizon.minimum)):
            for field, bound in enumerate(bounds.sum(axis=1), start=1):
                barrier = np.minimum(barrier, _barrier_by_use(mesh, density, field, sign, bound, ordinary[field]))

        units = np.minimum(size.max(axis=1), _ORDINARY_RANGE * ordinary)
        return cls(np.where(units > 0, units, 1.0), barrier)

    def floor_of(self, mesh: Mesh) -> Floats:
        """The depth at which solvers stop, just clear of each barrier."""
        return np.asarray(np.maximum(self.barrier - _CLEARANCE * mesh.depth_scale, mesh.ground))

    def removed_from(self, density: Piecewise) -> Piecewise:
        """With values of an ordinary size in and under the barriers, where no plan goes."""
        units = self.units[:, None]
        is_under = density.start >= self.barrier[density.row]
        return density.held_at(np.clip(density.at_ends, -units, units), is_under)


def cancelling_size(density: Piecewise) -> Floats:
    """[field]: the lesser of its greatest positive and its greatest negative value, as a size."""
    return np.asarray(np.minimum(_greatest(density, 1.0), _greatest(density, -1.0)))


def _greatest(density: Piecewise, sign: float) -> Floats:
    """[field]: of sign × the field, and at least 0."""
    return np.asarray(np.maximum(sign * density.at_starts, sign * density.at_ends).max(axis=1, initial=0.0))


def _size_that_bounds_ask_for(mesh: Mesh, density: Piecewise, horizon: Horizon) -> Floats:
    """[resource]: a use is no penalty if all the rock could have it within a bound, or if other rock cancels it."""
    limit = horizon.limit.sum(axis=1) / mesh.volume
    minimum = horizon.minimum.sum(axis=1) / mesh.volume
    of_limit = np.where(np.isfinite(limit), np.abs(limit), 0)
    of_minimum = np.where(np.isfinite(minimum), np.abs(minimum), 0)
    # A bound that no plan can reach, such as 1e12 for none, says nothing of the size.
    of_limit[limit > _greatest(density, 1.0)[1:]] = 0
    of_minimum[-minimum > _greatest(density, -1.0)[1:]] = 0
    return np.asarray(np.max([of_limit, of_minimum, cancelling_size(density)[1:]], axis=0))


def _barrier_by_use(mesh: Mesh, density: Piecewise, field: int, sign: float, bound: float, ordinary: float) -> Floats:
    """[node]: where sign × the field would take a plan past `bound`, whatever the other rock gives back."""
    room = max(bound, 0.0)
    threshold = np.maximum(_PENALTY * ordinary, room / (mesh.area * _SLIVER * mesh.depth_scale))
    budget = room + mesh.volume * _greatest(density, -sign)[field]
    return _first_barrier(mesh, density, field, sign, threshold, budget)


def _gain_at_stake(mesh: Mesh, density: Piecewise, horizon: Horizon) -> float:
    """The greatest gain, or the greatest loss that a minimum forces, with the best rock taken first."""
    can_be_dug = density.start < mesh.bottom[density.row]
    stake = float(np.max(np.maximum(density.at_starts[0], density.at_ends[0]), where=can_be_dug, initial=0.0))
    mean = (density.at_starts + density.at_ends) / 2
    volume = (density.end - density.start) * mesh.area[density.row]
    for use, needed in zip(mean[1:], np.maximum(horizon.minimum, 0).sum(axis=1), strict=True):
        cells = np.flatnonzero(can_be_dug & (use > 0))
        if needed > 0 and len(cells):
            best_first = cells[np.argsort(-mean[0, cells] / use[cells])]
            count = np.searchsorted(np.cumsum((use * volume)[best_first]), needed) + 1
            stake = max(stake, float(-mean[0, best_first[:count]].min()))
    return stake or ordinary_size(mean[0])


def _first_barrier(mesh: Mesh, density: Piecewise, field: int, sign: float, threshold: Floats, budget: float) -> Floats:
    """[node]: where the cost, sign × the field, passes `threshold` in a layer that costs more than `budget`."""
    at_top = sign * density.at_starts[field]
    at_base = sign * density.at_ends[field]
    threshold = threshold[density.row]
    is_penalty = np.maximum(at_top, at_base) > threshold
    barrier = np.full(len(mesh.ground), np.inf)
    if not is_penalty.any():
        return barrier
    thickness = density.end - density.start
    cost = (at_top + at_base) / 2 * thickness * mesh.area[density.row]
    cells = np.flatnonzero(_cannot_be_crossed(density, is_penalty, cost, budget))
    rise = np.where(at_base > at_top, at_base - at_top, np.inf)[cells]
    way_in = thickness[cells] * np.maximum(threshold - at_top, 0)[cells] / rise
    # A ramp so steep that the way in is a sliver is a jump, for all purposes.
    way_in[way_in < _SLIVER * mesh.depth_scale] = 0.0
    np.minimum.at(barrier, density.row[cells], density.start[cells] + way_in)
    return barrier


def _cannot_be_crossed(density: Piecewise, is_penalty: Mask, cost: Floats, budget: float) -> Mask:
    """[cell]: whether it is part of a layer of penalties that costs too much, or has nothing under it."""
    starts_a_layer = np.diff(is_penalty, prepend=False) | (np.diff(density.row, prepend=-1) > 0)
    layer = np.cumsum(starts_a_layer)
    too_costly = np.bincount(layer, cost) > budget
    too_costly[layer[density.first[1:] - 1]] = True
    return np.asarray(is_penalty & too_costly[layer])

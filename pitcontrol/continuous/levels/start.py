"""A global start for the levels: cut the pushbacks into thin slices, and anneal the order in which those are dug."""

import math

import numpy as np

from pitcontrol.continuous.levels.amounts import amounts_above
from pitcontrol.continuous.levels.problem import LevelsProblem
from pitcontrol.core.arrays import Floats
from pitcontrol.pushbacks.filling import NO_WAIT, Chains, filling_for, steps_for, steps_of_cuts
from pitcontrol.pushbacks.ordering import anneal_order, in_turn

_SLICES = 60  # from the highest top to the lowest bottom
_HEATS = (10.0, 3.0, 1.0, 0.3, 0.1, 0.03, 0.01, 0.0)  # in turn, in what a mean slice is worth
_MOVES_PER_SLICE = 30  # at each heat
_MOST_WORK = 2e7  # moves × slices at each heat: a fraction of a second


class Slices:
    """They are the same for all pushbacks, so those above a top or under a bottom are empty."""

    def __init__(self, levels: LevelsProblem) -> None:
        problem = levels.problem
        self._pushbacks = levels.pushbacks
        self._faces = _faces(levels)
        self._chains = _chains(levels, self._faces)
        steps = steps_for(problem.horizon, self._chains.amounts[:, :-1].T, problem.use_is_never_negative)
        self._steps = steps._replace(period=np.arange(len(steps.period)))  # the rate binds each step
        self._worth = float(np.abs(self._chains.amounts[:, 0]).mean() * problem.horizon.discount.mean())

    def annealed_levels(self, rng: np.random.Generator) -> Floats:
        """h [pushback, step]. They keep to the limits within a slice."""
        order = in_turn(self._chains, self._steps)
        filling = filling_for(self._chains, self._steps, order)
        moves = int(min(_MOVES_PER_SLICE * len(order), _MOST_WORK / len(order)))
        for heat in _HEATS:
            anneal_order(self._chains, self._steps, order, filling, heat * self._worth, moves, rng)
        step = steps_of_cuts(self._chains, self._steps, order).reshape(len(self._pushbacks), -1, 1)
        slices_dug = (step <= np.arange(len(self._steps.discount))).sum(axis=1)
        reached: Floats = self._faces[slices_dug]
        return reached.clip(self._pushbacks.top[:, None], self._pushbacks.bottom[:, None])


def _faces(levels: LevelsProblem) -> Floats:
    """The levels between slices. Where they can, a whole number of slices make up the rate of sinking."""
    top = levels.pushbacks.top.min()
    height = levels.pushbacks.bottom.max() - top
    thickness = height / _SLICES
    if thickness < levels.rate < np.inf:
        thickness = levels.rate / round(levels.rate / thickness)
    return np.asarray(top + thickness * np.arange(math.ceil(height / thickness) + 1))


def _chains(levels: LevelsProblem, faces: Floats) -> Chains:
    pushbacks = levels.pushbacks
    count = len(pushbacks)
    slices = len(faces) - 1
    first = np.arange(count + 1) * slices
    chain, place = np.divmod(np.arange(count * slices), slices)

    above = amounts_above(levels.problem, pushbacks, np.tile(faces, (count, 1)))
    amounts = np.diff(above[levels.problem.fields.by_step[:, 0]]).reshape(-1, len(chain))
    has_rock = (faces[place + 1] > pushbacks.top[chain]) & (faces[place] < pushbacks.bottom[chain])

    is_leant_on = np.eye(count, dtype=bool)
    for lean in levels.leans:
        is_leant_on[lean.later, lean.earlier] = True
    same_slice = first[:-1] + place[:, None]
    needs = np.where(is_leant_on[chain], same_slice + 1, 0)
    in_a_step = max(round(min(levels.rate / (faces[1] - faces[0]), slices)), 1)
    waits_for = np.where(is_leant_on[chain] & (place[:, None] >= in_a_step), same_slice - in_a_step, NO_WAIT)
    return Chains(first, chain, np.vstack([amounts, has_rock]).T.copy(), needs, waits_for, is_divisible=True)

"""The multipliers that best satisfy the KKT conditions of `kkt`, from the profiles and the case alone.

A small plan's solve the linear program of `fit_program`. A large one's would take minutes, but at given prices they are
only a flow. So the nodes are put in groups, the program with each group's rows summed gives prices, and the flow at
those prices shows which groups to split. That is the method of Bienstock and Zuckerberg. It ends when the flow leaves
next to nothing over, or hardly more than the summed program, which no multipliers can beat.
"""

import time
from contextlib import suppress

import numpy as np

from pitcontrol.continuous.pmp.fit_program import FitProgram, UnfinishedError
from pitcontrol.continuous.pmp.flow_fit import Network, fit_flow
from pitcontrol.continuous.pmp.kkt import KktConditions, KktMultipliers
from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.model.continuous.plan import Multipliers

_MOST_FITS = 4  # the sides of the jumps seldom change after the second
_ROUNDING = 1e-12  # of the size of S: a smaller rise across a jump has no sign to trust
_MANY_DEPTHS = 10_000  # nodes × steps, past which the whole program takes longer than the groups
_MOST_SPLITS = 60
_NEXT_TO_NOTHING = 0.1  # of the tolerance
_NARROWLY = 30  # times the tolerance: about the most by which the steps' scales differ
_HARDLY_MORE = 1.05


def fit_multipliers(
    conditions: KktConditions, tolerance: float, seconds: float, towards: Multipliers | None = None
) -> KktMultipliers:
    """Those that leave least over. In a small plan, among equals the smallest, or the nearest `towards`."""
    is_large = conditions.surfaces.size > _MANY_DEPTHS and not conditions.problem.mesh.grid.is_section
    network = Network.of(conditions) if is_large and towards is None else None
    if network is None:
        return _by_the_whole_program(conditions, tolerance, seconds, towards)
    deadline = time.perf_counter() + seconds
    multipliers = _by_groups(conditions, network, tolerance, deadline)
    # A flow does not choose where it leaves anything over, so a narrow failure is left to the whole program.
    if tolerance < np.abs(multipliers.residual).max() <= _NARROWLY * tolerance:
        with suppress(UnfinishedError):
            return _by_the_whole_program(conditions, tolerance, max(deadline - time.perf_counter(), 0), None)
    return multipliers


def _by_the_whole_program(
    conditions: KktConditions, tolerance: float, seconds: float, towards: Multipliers | None
) -> KktMultipliers:
    # Which side of a jump has the greater S depends on the prices, so the fit is repeated until that is settled.
    prices = np.nan_to_num(towards.prices) if towards else np.zeros(conditions.use.shape)
    is_rising = _rise_across_jumps(conditions, prices) > 0
    for _ in range(_MOST_FITS):
        multipliers = FitProgram(conditions, is_rising).solve(seconds, towards)
        turned = _turned(conditions, is_rising, multipliers.prices)
        if turned is None or np.abs(multipliers.residual).max() <= tolerance:
            break
        is_rising = turned
    return multipliers


def _by_groups(conditions: KktConditions, network: Network, tolerance: float, deadline: float) -> KktMultipliers:
    steps, nodes = conditions.surfaces.shape
    group = np.repeat(np.arange(steps), nodes)
    is_rising = _rise_across_jumps(conditions, np.zeros(conditions.use.shape)) > 0
    program = FitProgram(conditions, is_rising)
    for _ in range(_MOST_SPLITS):
        if time.perf_counter() > deadline:
            raise UnfinishedError
        prices, least_leftover = program.prices_for_groups(group, network, max(deadline - time.perf_counter(), 0))
        multipliers = fit_flow(conditions, network, prices)
        leftover = np.abs(multipliers.residual)
        if leftover.max() <= _NEXT_TO_NOTHING * tolerance:
            break
        kinds, split = np.unique(3 * group + multipliers.move.ravel(), return_inverse=True)
        if (turned := _turned(conditions, is_rising, prices)) is not None:
            is_rising = turned
            program = FitProgram(conditions, is_rising)
        elif leftover.sum() <= _HARDLY_MORE * least_leftover or len(kinds) == group.max() + 1:
            break
        group = split
    return multipliers


def _rise_across_jumps(conditions: KktConditions, prices: Floats) -> Floats:
    above, below = conditions.surplus(prices, conditions.densities)
    return np.asarray(below - above)


def _turned(conditions: KktConditions, is_rising: Mask, prices: Floats) -> Mask | None:
    """Where S rises across a jump at these prices; None if that is as before."""
    rise = _rise_across_jumps(conditions, prices)
    rounding = _ROUNDING * conditions.scale.max() / conditions.problem.mesh.area.max()
    return rise > 0 if ((is_rising != (rise > 0)) & (np.abs(rise) > rounding)).any() else None

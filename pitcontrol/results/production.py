"""What [report] adds to a result's rows: the tonnes, ore, waste, strip ratio and grades of what is dug.

    waste = tonnes − ore        strip ratio = waste / ore        grade = metal / ore

Ore that goes to a stockpile is no waste. It counts as ore, with its metal, in the periods that reclaim it.
Each function gives a dictionary for each part of the plan, which is empty for a case without [report].
"""

from typing import Any

import numpy as np

from pitcontrol.case.boundary import Contents
from pitcontrol.case.contents import CaseContents
from pitcontrol.case.measures import ORE, TONNES, Measures
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.flows import added_to_piles
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Floors
from pitcontrol.model.continuous.routing.destinations import Destinations
from pitcontrol.model.stockpiles import passage, reclaimed_and_held

Production = dict[str, Any]

# No ratio is taken over less ore than this share of all the tonnes that are dug.
_ROUNDING = 1e-12  # of blocks, which may be differences of integrals
_SOLVER_NOISE = 1e-6  # of surfaces, which a solver leaves a little apart in an idle period


def production_of_periods(contents: Contents, problem: BlockProblem, option: Ints) -> list[Production]:
    period = option // problem.choices // problem.horizon.substeps
    parts = np.arange(problem.horizon.periods)
    if not isinstance(contents, CaseContents) or contents.measures is None:
        return [{} for _ in parts]
    amounts = _of_dug_blocks(contents, problem, option)
    dug = _summed(amounts, period, parts)
    if problem.piles is None or not contents.measures.has_ore:
        return _figures(contents.measures, dug, _ROUNDING)
    by_pile = np.broadcast_to(amounts[:, None], (len(amounts), *problem.piles.tonnes.shape))
    added = added_to_piles(problem, option, by_pile)
    reclaimed, _ = reclaimed_and_held(added, problem.piles.reclaimed_share)
    return _figures(contents.measures, dug, _ROUNDING, delivered=dug + (reclaimed - added).sum(axis=1))


def production_of_pushbacks(contents: Contents, problem: BlockProblem, option: Ints) -> list[Production]:
    """Of each, as far as the plan digs it."""
    pushback = problem.mining.pushback
    if pushback is None:
        return []
    parts = np.unique(pushback[pushback > 0])
    if not isinstance(contents, CaseContents) or contents.measures is None:
        return [{} for _ in parts]
    amounts = _of_dug_blocks(contents, problem, option)
    left = _left_in_piles(problem, option) if contents.measures.has_ore else 0.0
    delivered = _summed(amounts * (1 - left), pushback, parts)
    return _figures(contents.measures, _summed(amounts, pushback, parts), _ROUNDING, delivered)


def production_of_surfaces(contents: CaseContents, problem: Problem, floors: Floors) -> list[Production]:
    """Of each pushback, as far as the plan digs it."""
    measures = contents.measures
    pushbacks = floors.pushbacks
    if measures is None:
        return [{} for _ in pushbacks.surfaces]
    if problem.destinations is None or not len(pushbacks):
        return _between(measures, problem, np.minimum(pushbacks.surfaces, floors.profiles[-1]))
    between = zip(pushbacks.roofs, pushbacks.surfaces, strict=True)
    parts = [_routed(measures, problem.destinations, floors.profiles, *own).sum(axis=-1) for own in between]
    dug, delivered = np.stack(parts, axis=-1)
    return _figures(measures, dug, _SOLVER_NOISE, delivered)


def production_of_profiles(contents: CaseContents, problem: Problem, profiles: Floats) -> list[Production]:
    """By period, from a profile for each step."""
    measures = contents.measures
    horizon = problem.horizon
    if measures is None:
        return [{} for _ in range(horizon.periods)]
    if problem.destinations is None:
        return _between(measures, problem, profiles[horizon.substeps - 1 :: horizon.substeps])
    by_step = _routed(measures, problem.destinations, profiles, problem.mesh.ground, problem.mesh.floor)
    dug, delivered = horizon.by_period(by_step)
    return _figures(measures, dug, _SOLVER_NOISE, delivered)


def _between(measures: Measures, problem: Problem, surfaces: Floats) -> list[Production]:
    """Of the rock between each of the nested surfaces [surface, node] and the one before, or the ground."""
    totals = measures.above(problem.mesh.grid, surfaces)
    return _figures(measures, np.diff(totals, prepend=0.0, axis=1), _SOLVER_NOISE)


def _routed(measures: Measures, destinations: Destinations, profiles: Floats, roof: Floats, floor: Floats) -> Floats:
    """[dug then delivered, field, step], of the rock between two surfaces."""
    routing = destinations.part(profiles, roof, floor, measures.deposit)
    piles = destinations.routes.piles
    places = [pile.place for pile in piles]
    sent = routing.sent.copy()
    if measures.plants:
        is_plant = np.isin(destinations.routes.names, measures.plants)
        is_plant[places] = is_plant[[pile.feeds for pile in piles]]
        sent[ORE:] *= is_plant[:, None]
    reclaimed, _ = reclaimed_and_held(sent[:, places], routing.reclaimed_share)
    dug = sent.sum(axis=1)
    return np.array([dug, dug + measures.has_ore * (reclaimed - sent[:, places]).sum(axis=1)])


def _of_dug_blocks(contents: CaseContents, problem: BlockProblem, option: Ints) -> Floats:
    """[field, block]. Where plants are named, ore is what goes to them, or to a pile that feeds one."""
    assert contents.measures is not None
    amounts = contents.block_measures * (option < problem.never)
    if plants := contents.measures.plants:
        is_plant = np.isin(problem.destinations, plants)
        if problem.piles:
            is_plant[problem.piles.places] = is_plant[problem.piles.feeds]
        amounts[ORE:] *= is_plant[option % problem.choices] if problem.split is None else is_plant @ problem.split
    return np.asarray(amounts)


def _summed(amounts: Floats, part: Ints, parts: Ints) -> Floats:
    """[field, part]: for each of `parts`, over the blocks whose `part` it is."""
    return np.array([np.bincount(part, field, parts.max(initial=0) + 1)[parts] for field in amounts], float)


def _left_in_piles(problem: BlockProblem, option: Ints) -> Floats:
    """The share of each block that is never reclaimed."""
    left = np.zeros(problem.size)
    if problem.piles:
        step, destination = np.divmod(option, problem.choices)
        for place, share in zip(problem.piles.places, problem.piles.reclaimed_share, strict=True):
            left[destination == place] = passage(share)[1][step[destination == place], -1]
    return left


def _figures(measures: Measures, amounts: Floats, noise: float, delivered: Floats | None = None) -> list[Production]:
    """From the amounts [field, part] that are dug. With piles, the ore and grades are of those `delivered`."""
    least_ore = noise * float(np.abs(amounts[TONNES]).sum())

    def per_tonne(amount: float, ore: float) -> float | None:
        return amount / ore if ore > least_ore else None

    rows = []
    for dug, own in zip(amounts.T.tolist(), (amounts if delivered is None else delivered).T.tolist(), strict=True):
        row = {"tonnes": dug[TONNES], "ore": None, "waste": None, "strip_ratio": None}
        if measures.has_ore:
            waste = max(dug[TONNES] - dug[ORE], 0.0)
            row |= {"ore": own[ORE], "waste": waste, "strip_ratio": per_tonne(waste, own[ORE])}
        grades = {name: per_tonne(own[metal], own[ore]) for name, (metal, ore) in measures.grades.items()}
        rows.append(row | {"grades": grades})
    return rows

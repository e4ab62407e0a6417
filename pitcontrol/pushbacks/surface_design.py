"""The pushbacks of a continuous plan: designed on the blocks, or the user's own, with stable surfaces round them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Ints
from pitcontrol.core.monitor import Monitor
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.slopes.precedence import precedence
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.block_reading import BlockReading
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Pushbacks
from pitcontrol.pushbacks.design_search import IN_PLACE_OF_FLOORS, DesignSearch
from pitcontrol.pushbacks.guide import guide_for
from pitcontrol.pushbacks.starts import within_reach
from pitcontrol.pushbacks.surfaces import SurfaceFit

_MARGIN = 0.02  # of each use
_BLOCKS_IN_A_CONE = 5000  # about; its arcs take about a second to find for each 50,000 blocks


class Designed(NamedTuple):
    choices: list[Pushbacks]  # the likeliest first
    warnings: list[str]
    was_hurried: bool = False


def designed_surfaces(problem: Problem, seed: int, monitor: Monitor) -> Designed:
    reading = problem.block_reading
    assert reading is not None
    mining = reading.blocks.mining
    if mining.pushback is not None:
        return _round_own(problem, reading, mining.pushback)
    count = mining.most_pushbacks or IN_PLACE_OF_FLOORS
    if problem.horizon.steps == 1 and problem.sinking is None:
        count = 1  # more could not dig anything sooner
    labels, was_hurried = _designed_labels(problem, reading, count, seed, monitor)
    monitor.say("laying stable surfaces round the pushbacks")
    fit = SurfaceFit(problem, count)
    choices = [Pushbacks(problem.mesh.ground, fit.made_wide(fit.around(label))).with_rock() for label in labels]
    warnings = ["the time limit cut the design of the pushbacks short; more time may find better ones"] * was_hurried
    if mining.most_pushbacks is None and count > 1:
        warnings.append(f"mining.width is kept by digging up to {count} pushbacks; set mining.pushbacks to choose")
    return Designed(choices, warnings, was_hurried)


def _designed_labels(
    problem: Problem, reading: BlockReading, count: int, seed: int, monitor: Monitor
) -> tuple[list[Ints], bool]:
    """Also says whether the design was hurried."""
    is_within_reach = reading.first_to_dig(problem.clear_of_barriers.deepest[None]) == 0
    blocks = replace(
        _with_a_margin(reading.blocks),
        graph=_tall_precedence(problem, reading.model),
        allowed=reading.blocks.allowed & is_within_reach,
        mining=replace(reading.blocks.mining, sinking=problem.sinking),
    )
    expected_step = guide_for(blocks, monitor).expected_step
    likely = within_reach(blocks, expected_step < blocks.horizon.steps)
    if not len(likely):
        return [np.full(blocks.size, count)], False
    search = DesignSearch(blocks.among(likely).frozen_at(expected_step[likely].astype(int)), count, seed)
    designs = search.best(expected_step[likely], monitor)
    labels = np.full((len(designs), blocks.size), count)
    labels[:, likely] = [design.dug_label() for design in designs]
    return list(labels), search.was_hurried


def _with_a_margin(blocks: BlockProblem) -> BlockProblem:
    """A level floor cannot choose its rock within a bench, so the design keeps clear of blends and minimums."""
    horizon = blocks.horizon
    has_limit = np.isfinite(horizon.limit).any(axis=1)
    has_minimum = np.isfinite(horizon.minimum).any(axis=1)
    is_a_blend = ~blocks.use_is_never_negative
    harder = np.append(0, is_a_blend * (has_limit.astype(int) - has_minimum))
    layers = blocks.layers + _MARGIN * harder[:, None, None, None] * np.abs(blocks.layers)
    raised = np.minimum(horizon.minimum * (1 + _MARGIN), horizon.limit)
    minimum = np.where(~is_a_blend[:, None] & (horizon.minimum > 0), raised, horizon.minimum)
    return replace(blocks.with_layers(layers, blocks.layer_of_step), horizon=replace(horizon, minimum=minimum))


def _tall_precedence(problem: Problem, model: BlockModel) -> Graph:
    """Over a few benches, precedence lets a high wall grow steeper than the slope, and no surface could follow it."""
    benches = model.shape[2]
    if not model.grid.is_section:
        tangent = problem.walls.gentlest_reach / min(problem.mesh.grid.spacing)
        columns_at_one_bench = np.pi * (model.size[2] / tangent) ** 2 / model.size[:2].prod()
        benches = int(np.clip(np.cbrt(3 * _BLOCKS_IN_A_CONE / columns_at_one_bench), 1, benches))
    return precedence(model, problem.slope, problem.mesh.datum, benches)


def _round_own(problem: Problem, reading: BlockReading, own: Ints) -> Designed:
    numbers = np.unique(own[own > 0])
    label = np.where(own > 0, np.searchsorted(numbers, own), len(numbers))
    fit = SurfaceFit(problem, len(numbers))
    surfaces = fit.sparing(fit.around(label), label)
    warnings = []
    if moved := (reading.first_to_dig(surfaces) != label).sum():
        warnings.append(
            f"no stable surface on these nodes takes {moved:,} block(s) of your pushbacks in their turn, so they go "
            "later or stay; the command schedule keeps them as they are"
        )
    if narrow := len(reading.narrow_blocks(surfaces)):
        warnings.append(
            f"{narrow:,} block(s) of your pushbacks lie in no square of mining.width, and are excused from it"
        )
    return Designed([Pushbacks(problem.mesh.ground, surfaces)], warnings)

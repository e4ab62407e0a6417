"""From a case's [mining] to the rules of its two problems."""

import math
from dataclasses import replace

import numpy as np

from pitcontrol.core.arrays import Ints
from pitcontrol.core.errors import InputError
from pitcontrol.core.size_limits import MAX_PUSHBACKS
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.formula_deposit import FormulaDeposit
from pitcontrol.deposit.mesh import Grid
from pitcontrol.deposit.squares import Squares
from pitcontrol.model.blocks.mining import Mining
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.pushbacks import not_nested
from pitcontrol.model.continuous.block_reading import BlockReading
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import Settings

_KEY = "mining.pushbacks"
_ROUNDING = 1e-9  # of a bench


def with_mining_rules(problem: BlockProblem, settings: Settings) -> BlockProblem:
    given = settings.mining
    model = problem.model
    assert model is not None
    if given.sinking is not None and given.sinking < model.size[2] * (1 - _ROUNDING):
        raise InputError(
            f"mining.sinking: {given.sinking:g} is less than a bench of {model.size[2]:g}, so no whole block can be "
            "dug; raise it, or use lower blocks"
        )
    mining = Mining(sinking=given.sinking if settings.schedule.has_periods else None)
    if mining.sinking is not None and model.gaps:
        _refuse_gaps_past_the_cones(problem, model)
    if given.width is not None or given.pushbacks is not None:
        mining = replace(mining, squares=Squares.of(model, given.width, is_open=settings.slope.border == "open"))
    if not isinstance(given.pushbacks, Quantity):
        return replace(problem, mining=replace(mining, most_pushbacks=given.pushbacks))

    pushback = _own_pushbacks(given.pushbacks, model)
    _refuse_unless_diggable(problem, pushback)
    assert mining.squares is not None
    is_excused = mining.squares.in_none_of_their_own(model, pushback)
    return replace(problem, mining=replace(mining, pushback=pushback, is_excused=is_excused))


def _refuse_gaps_past_the_cones(problem: BlockProblem, model: BlockModel) -> None:
    """A column has a surface to lower only if each of its blocks needs the one above."""
    apart = model.tallest_gap + 1
    cone_height = len(problem.graph.node_at) // problem.graph.bench_offset - model.shape[2]  # its padding
    if apart > cone_height:
        raise InputError(
            f"mining.sinking: a column has a gap of {apart - 1} bench(es), which the cones do not reach across, so it "
            f"could be dug from below; set slope.benches to {apart} or more"
        )


def _own_pushbacks(quantity: Quantity, model: BlockModel) -> Ints:
    if isinstance(quantity.given, np.ndarray):
        numbers = quantity.evaluate(_KEY, {"x": model.columns["x"]})[model.rows]
    else:
        numbers = quantity.evaluate(_KEY, model.variables)
    is_wrong = (numbers < 0) | (numbers != numbers.round()) | (numbers > np.iinfo(np.int32).max)
    if is_wrong.any():
        block = is_wrong.argmax()
        raise InputError(f"{_KEY}: gives block {model.rows[block]} {numbers[block]:g}; give 1, 2, … or 0 for none")
    count = len(np.unique(numbers[numbers > 0]))
    if not 1 <= count <= MAX_PUSHBACKS:
        raise InputError(f"{_KEY}: gives {count:,} pushbacks, and must give from 1 to {MAX_PUSHBACKS}")
    return numbers.astype(int)


def _refuse_unless_diggable(problem: BlockProblem, pushback: Ints) -> None:
    for fault in not_nested(problem, pushback):
        raise InputError(
            f"{_KEY}: are not nested pits at this slope: {fault}; correct them, or give the slope.angle and "
            "slope.benches that they were designed with"
        )
    if problem.kept_out is not None:
        for block in np.flatnonzero(problem.kept_out & (pushback > 0)):
            raise InputError(
                f"{_KEY}: block {problem.id_of(block)} of pushback {pushback[block]} lies in mining.keep_out; "
                "take it out of the pushback, with all that needs it"
            )
    for block in np.flatnonzero(problem.forbidden & (pushback > 0)):
        is_on_the_border = problem.suited[:, block].any()
        cure = 'set slope.border = "open"' if is_on_the_border else "take it out of the pushback"
        raise InputError(f"{_KEY}: block {problem.id_of(block)} of pushback {pushback[block]} may not be dug; {cure}")


def continuous_in_pushbacks(settings: Settings, deposit: Deposit, blocks: BlockProblem) -> Problem:
    """With the blocks on which its widths are read."""
    assert blocks.model is not None
    if isinstance(deposit, FormulaDeposit) and settings.solver.nodes is None:
        nodes = _nodes_in_every_column(deposit.default_grid, blocks.model)
        settings = settings.model_copy(update={"solver": settings.solver.model_copy(update={"nodes": nodes})})
    problem = Problem.from_settings(settings, deposit)
    return replace(problem, block_reading=BlockReading.of(blocks, problem.mesh, settings.mining.width))


def _nodes_in_every_column(default: Grid, model: BlockModel) -> tuple[int, ...]:
    """At least the default ones, with one at the centre of each column, so that no block is read between nodes."""
    axes = ((nodes - 1, 2 * columns) for nodes, columns in zip(default.shape, model.shape, strict=False) if nodes > 1)
    return tuple(math.ceil(intervals / halves) * halves + 1 for intervals, halves in axes)

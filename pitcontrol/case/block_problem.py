"""From a case's settings and deposit to its block problem."""

import numpy as np

from pitcontrol.bridge.blocks_from_densities import default_size, integrated
from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.barring import BARRING, penalty
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.mesh import border_of
from pitcontrol.deposit.slopes.precedence import precedence
from pitcontrol.deposit.slopes.slope import Slope
from pitcontrol.model.blocks.problem import BlockProblem, Exposure
from pitcontrol.model.horizon import Horizon
from pitcontrol.settings.tables import Settings


def block_problem(settings: Settings, deposit: Deposit) -> BlockProblem:
    """A block model as it is, unless `reblock` asks for another size."""
    slope, given = Slope.of(settings.slope.angle, deposit), settings.deposit
    datum = deposit.model.datum if isinstance(deposit, BlockDeposit) else 0.0
    if isinstance(deposit, BlockDeposit) and given.reblock is None:
        blocks = deposit
    else:
        size = given.reblock or given.block_size or default_size(settings, deposit, slope)
        blocks = integrated(deposit, np.array(size), datum)
    model = blocks.model
    graph = precedence(model, slope, datum, settings.slope.benches)
    amounts, allowed, exposure = by_destination(settings, blocks, penalise=False)
    horizon = Horizon.from_settings(settings)
    problem = BlockProblem.of(amounts, allowed, graph, horizon, model, tuple(settings.destination), exposure)
    return problem if settings.slope.border == "open" else problem.behind_closed_border(_under_the_border(model))


def _under_the_border(model: BlockModel) -> Mask:
    """With a closed border, a border column gives only its top block."""
    top = np.full(model.grid.size, model.shape[2])
    np.minimum.at(top, model.column, model.bench)
    return np.asarray(border_of(model.grid, top < model.shape[2])[model.column] & (model.bench > top[model.column]))


def by_destination(
    settings: Settings, blocks: BlockDeposit, penalise: bool = True
) -> tuple[Floats, Mask, Exposure | None]:
    """A destination's value is added to the deposit's own, and a use counts only where the block goes.

    A barring value makes its choice not allowed. It becomes a finite penalty, or without `penalise` 0.
    """
    names, model = list(settings.destination), blocks.model

    def counted(chosen: tuple[str, ...] | None) -> Floats:
        return np.array([float(chosen is None or name in chosen) for name in names or [""]])[:, None]

    amounts = blocks.amounts[:, None] * [counted(None), *(counted(c.destination) for c in settings.capacity.values())]
    allowed = np.ones(amounts.shape[1:], bool)
    for place, (name, destination) in enumerate(settings.destination.items()):
        amounts[0, place] += model.total(f"destination.{name}.value", destination.value)
        if destination.allowed:
            allowed[place] = destination.allowed.evaluate(f"destination.{name}.allowed", model.variables) != 0
    barred = blocks.barred | (amounts[0] <= BARRING)
    allowed &= ~barred
    amounts[0, barred] = penalty(amounts[0]) if penalise else 0
    if (exposed := settings.exposed) is None:
        return amounts, allowed, None
    amount = counted(exposed.destination) * model.total("exposed.amount", exposed.amount)
    if (amount < 0).any():
        raise InputError("exposed.amount: must not be negative")
    return amounts, allowed, Exposure(amount, np.zeros(settings.schedule.period_count - 1) + exposed.minimum)

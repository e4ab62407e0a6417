"""From a case's settings and deposit to its block problem."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pitcontrol.bridge.blocks_from_densities import default_size, integrated
from pitcontrol.case.mining_rules import with_mining_rules
from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.barring import BARRING, BARS_FOR_A_WHILE, penalty
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.formula_deposit import FormulaDeposit
from pitcontrol.deposit.mesh import border_of
from pitcontrol.deposit.slopes.precedence import precedence
from pitcontrol.deposit.slopes.slope import Slope
from pitcontrol.model.blocks.piles import Piles
from pitcontrol.model.blocks.problem import BlockProblem, Exposure
from pitcontrol.model.horizon import Horizon
from pitcontrol.model.stockpiles import stockpiles_of
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import Settings


class _Reading(NamedTuple):
    """A destination's quantities, for blocks. Of formulas, an amount is integrated and a test is read at the centre."""

    model: BlockModel
    source: Deposit

    def total(self, key: str, quantity: Quantity) -> Floats:
        model = self.model
        if not isinstance(self.source, FormulaDeposit):
            return model.total(key, quantity)
        blocks = integrated(replace(self.source, densities={key: quantity}), model.size, model.datum)
        return np.asarray(blocks.model.by_column(blocks.amounts)[0, model.column, model.bench])

    def passes(self, key: str, test: Quantity) -> Mask:
        variables: Mapping[str, Any] = self.model.variables
        if isinstance(self.source, FormulaDeposit):
            variables = self.source.place(variables["x"], variables["y"], -variables["z"])
        return np.asarray(test.evaluate(key, variables) != 0)


def block_problem(settings: Settings, deposit: Deposit) -> BlockProblem:
    slope = Slope.of(settings.slope.angle, deposit)
    datum = _datum(deposit)
    blocks = _as_blocks(settings, deposit, slope, datum)
    model = blocks.model
    graph = precedence(model, slope, datum, settings.slope.benches)
    reading = _Reading(model, deposit)
    layers, barred = _layers(settings, blocks, reading)
    layers[0][:, barred] = 0  # a barring value is a rule, and would drown the sums
    piles = _piles(settings, reading)
    problem = BlockProblem.of(
        layers[:, 0],
        _allowed(settings, reading, barred, piles),
        graph,
        Horizon.from_settings(settings),
        model,
        destinations=settings.destination_names,
        exposure=_exposure(settings, model),
        piles=piles,
    )
    if layers.shape[1] > 1:
        problem = problem.with_layers(layers, np.repeat(settings.layer_of_period, settings.schedule.substeps))
    if deposit.keep_out is not None:
        problem = problem.keeping_out(deposit.keep_out.among(model))
    if settings.slope.border == "closed":
        problem = problem.behind_closed_border(_under_the_border(model))
    return with_mining_rules(problem, settings)


def penalised_amounts(settings: Settings, blocks: BlockDeposit, source: Deposit | None = None) -> Floats:
    """For a scenario, which cannot change what is allowed: a barring value becomes a loss that no pit makes up for."""
    layers, barred = _layers(settings, blocks, _Reading(blocks.model, source or blocks))
    amounts = layers[:, 0]
    amounts[0, barred] = penalty(amounts[0])
    return amounts


def values_with(numbers: Mapping[str, float], settings: Settings, deposit: Deposit, problem: BlockProblem) -> Floats:
    """The problem's `value`, were the values to read these parameters."""
    model = problem.model
    assert model is not None
    settings = settings.with_values_at(numbers)
    if isinstance(deposit, BlockDeposit):
        deposit = BlockDeposit.on(settings, deposit.model)
    else:
        deposit = FormulaDeposit.from_settings(settings)
    blocks = _as_blocks(settings, deposit, Slope.of(settings.slope.angle, deposit), _datum(deposit))
    values = penalised_amounts(settings, blocks, deposit)[0]
    if blocks.model is not model:  # which cells are blocks depends a little on what they hold
        values = blocks.model.by_column(values)[:, model.column, model.bench]
    return np.asarray(values[problem.stand_ins()][problem.direct].max(axis=0))


def _datum(deposit: Deposit) -> float:
    return deposit.model.datum if isinstance(deposit, BlockDeposit) else 0.0


def _as_blocks(settings: Settings, deposit: Deposit, slope: Slope, datum: float) -> BlockDeposit:
    """A block model as it is, unless `reblock` asks for another size."""
    given = settings.deposit
    if isinstance(deposit, BlockDeposit) and given.reblock is None:
        return deposit
    size = given.reblock or given.block_size or default_size(settings, deposit, slope)
    return integrated(deposit, np.array(size), datum)


def _layers(settings: Settings, blocks: BlockDeposit, reading: _Reading) -> tuple[Floats, Mask]:
    """[value then each resource, layer, destination, block], and the choices [destination, block] that value bars.

    A destination's value is added to the deposit's own, and a use counts only where the block goes.
    """
    quantities = 1 + len(settings.capacity)
    values = blocks.amounts[[0, *range(quantities, len(blocks.amounts))]]
    layers = np.empty((quantities, len(values), len(settings.destination_names) or 1, values.shape[1]))
    layers[0] = values[:, None]
    for field, capacity in enumerate(settings.capacity.values(), 1):
        layers[field] = blocks.amounts[field] * _counts(settings, capacity.destination)
    for place, (name, destination) in enumerate(settings.destination.items()):
        key = f"destination.{name}.value"
        layers[0, :, place] += [reading.total(key, value) for value in settings.by_layer(destination.value)]
        if np.diff(layers[0, :, place] <= BARRING, axis=0).any():
            raise InputError(f"{key}: {BARS_FOR_A_WHILE}")
    return layers, blocks.barred | (layers[0, 0] <= BARRING)


def _counts(settings: Settings, names: tuple[str, ...] | None) -> Floats:
    """[destination, 1]: 1 at the named destinations, or at all if none is named. A case without any has one."""
    destinations = settings.destination_names or ("",)
    return np.array([[names is None or destination in names] for destination in destinations], float)


def _allowed(settings: Settings, reading: _Reading, barred: Mask, piles: Piles | None) -> Mask:
    """[destination, block]. A pile takes only blocks that weigh something, and that may go where it feeds."""
    allowed = ~barred
    for place, (key, test) in enumerate(settings.allowed_by_key.items()):
        if test:
            allowed[place] &= reading.passes(key, test)
    if piles:
        allowed[piles.places] &= allowed[piles.feeds] & (piles.tonnes > 0)
    return allowed


def _piles(settings: Settings, reading: _Reading) -> Piles | None:
    if not settings.stockpile:
        return None
    tonnes = []
    for name, pile in settings.stockpile.items():
        tonnes.append(reading.total(f"stockpile.{name}.tonnes", pile.tonnes))
        if (tonnes[-1] < 0).any():
            raise InputError(f"stockpile.{name}.tonnes: must not be negative")
    return Piles(stockpiles_of(settings), np.array(tonnes), np.zeros((len(tonnes), settings.schedule.period_count)))


def _exposure(settings: Settings, model: BlockModel) -> Exposure | None:
    exposed = settings.exposed
    if exposed is None:
        return None
    amount = _counts(settings, exposed.destination) * model.total("exposed.amount", exposed.amount)
    if (amount < 0).any():
        raise InputError("exposed.amount: must not be negative")
    return Exposure(amount, np.full(settings.schedule.period_count - 1, exposed.minimum, float))


def _under_the_border(model: BlockModel) -> Mask:
    """With a closed border, a border column gives only its top block."""
    benches = model.shape[2]
    top_bench = np.full(model.grid.size, benches)
    np.minimum.at(top_bench, model.column, model.bench)
    is_border = border_of(model.grid, top_bench < benches)
    return np.asarray(is_border[model.column] & (model.bench > top_bench[model.column]))

"""From a case's deposit to its parcels, and the destinations that each is allowed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.barring import BARRING, BARS_FOR_A_WHILE
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.densities.piecewise import Piecewise
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.formula_deposit import FormulaDeposit
from pitcontrol.deposit.mesh import Grid, Mesh
from pitcontrol.deposit.parcels.of_blocks import BlockParcels
from pitcontrol.deposit.parcels.of_formulas import FormulaParcels
from pitcontrol.deposit.parcels.parcels import Parcels
from pitcontrol.model.continuous.nodes import on_nodes
from pitcontrol.model.continuous.routing.routes import Routes, fields_of_destinations
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import Settings


class Rock(NamedTuple):
    deposit: Deposit  # with the blocks that may go nowhere barred
    parcels: Parcels
    allowed: Mask  # [destination, parcel]; every parcel has one


def rock_of(settings: Settings, deposit: Deposit, routes: Routes, grid: Grid) -> Rock:
    if isinstance(deposit, BlockDeposit):
        return _of_blocks(settings, deposit, routes, grid)
    assert isinstance(deposit, FormulaDeposit)
    return _of_formulas(settings, deposit, routes, grid)


def parcels_of(deposit: Deposit, mesh: Mesh, densities: Piecewise) -> Parcels:
    """With the deposit's own fields alone, whose densities these are."""
    if isinstance(deposit, BlockDeposit):
        return BlockParcels.of(deposit, deposit.amounts, mesh, densities)
    return FormulaParcels.of(deposit, mesh, densities)


def _of_blocks(settings: Settings, deposit: BlockDeposit, routes: Routes, grid: Grid) -> Rock:
    model = deposit.model
    amounts = np.vstack([deposit.amounts, *(model.total(*field) for field in fields_of_destinations(settings).items())])
    passes = np.array([test.evaluate(key, model.variables) != 0 for key, test in _tests(settings).items()])
    allowed = _allowed(routes, amounts, passes)

    barred = deposit.barred | ~allowed.any(axis=0)
    amounts[:, barred] = 0
    allowed[0, barred] = True
    deposit = replace(deposit, amounts=amounts[: len(deposit.amounts)], barred=barred)
    mesh, cells = on_nodes(deposit, grid, is_open=settings.slope.border == "open")
    return Rock(deposit, BlockParcels.of(deposit, amounts, mesh, cells), allowed)


def _of_formulas(settings: Settings, deposit: FormulaDeposit, routes: Routes, grid: Grid) -> Rock:
    """The tests are fitted with the fields, so that cells break where a test turns."""
    with_fields = replace(deposit, densities={**deposit.densities, **fields_of_destinations(settings)})
    with_tests = replace(deposit, densities={**with_fields.densities, **_tests(settings)})
    mesh, fit = on_nodes(with_tests, grid, is_open=settings.slope.border == "open")
    assert fit.error is not None
    count = len(with_fields.densities)
    cells = replace(fit, coefficients=fit.coefficients[:count], error=fit.error[:count])

    is_rock = cells.end > mesh.ground[cells.row]
    x, y = (axis[cells.row[is_rock]] for axis in grid.places)
    depth = (cells.start + cells.end)[is_rock] / 2
    at_centres = with_tests.densities_at(x, y, depth)
    allowed = np.ones((len(routes.names), len(cells.row)), bool)
    allowed[:, is_rock] = _allowed(routes, at_centres[:count], at_centres[count:] != 0)
    for cell in np.flatnonzero(~allowed[:, is_rock].any(axis=0))[:1]:
        place = ", ".join(
            f"{name} = {value:.6g}" for name, value in deposit.place(x[cell], y[cell], depth[cell]).items()
        )
        raise InputError(f"destination: the rock at {place} is allowed at none; add one that takes it, such as a dump")
    return Rock(deposit, FormulaParcels.of(with_fields, mesh, cells), allowed)


def _tests(settings: Settings) -> dict[str, Quantity]:
    """One for each destination."""
    return {key: test or Quantity.of(1) for key, test in settings.allowed_by_key.items()}


def _allowed(routes: Routes, amounts: Floats, passes: Mask) -> Mask:
    """A pile takes only rock that weighs something, and that may go where it feeds."""
    allowed = passes.copy()
    for place, fields in enumerate(routes.values):
        bars = amounts[fields] <= BARRING
        if np.diff(bars, axis=0).any():
            raise InputError(f"destination.{routes.names[place]}.value: {BARS_FOR_A_WHILE}")
        allowed[place] &= ~bars[0]
    for pile, tonnes in zip(routes.piles, amounts[routes.tonnes], strict=True):
        if (tonnes < 0).any():
            raise InputError(f"stockpile.{pile.name}.tonnes: must not be negative")
        allowed[pile.place] &= allowed[pile.feeds] & (tonnes > 0)
    return allowed

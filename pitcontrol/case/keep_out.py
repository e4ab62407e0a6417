"""From a case's `mining.keep_out` to the blocks of each deposit that it keeps out."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from pitcontrol.bridge.blocks_from_densities import cells_of, default_size
from pitcontrol.core.arrays import Mask
from pitcontrol.core.errors import InputError, blaming
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.deposit import Deposit
from pitcontrol.deposit.formula_deposit import FormulaDeposit
from pitcontrol.deposit.keep_out import KeepOut
from pitcontrol.deposit.slopes.slope import Slope
from pitcontrol.formats.polygons.polygon_file import PolygonFile
from pitcontrol.settings.mining import PolygonSettings
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.tables import Settings

_KEY = "mining.keep_out"

Mine = tuple[Deposit, BlockModel | None]  # with its blocks as they were read, before any section was cut


def polygon_files(settings: Settings, folder: Path, known: Iterable[PolygonFile]) -> dict[str, PolygonFile]:
    """By their side. One that is `known` is not read again: a worker on another machine could not."""
    given = settings.mining.keep_out
    if not isinstance(given, PolygonSettings):
        return {}
    by_name = {file.name: file for file in known if file.name}
    files = {}
    for side, source in given.sides.items():
        is_known = isinstance(source, str) and source in by_name
        files[side] = by_name[source] if is_known else PolygonFile.of(source, folder, f"{_KEY}.{side}")
    return files


def keeping_out(
    settings: Settings, mines: Mapping[str, Mine], files: Mapping[str, PolygonFile], notes: list[str]
) -> dict[str, Deposit]:
    """Each mine's deposit, with what is kept out of it. A lone mine has no name."""
    given = settings.mining.keep_out
    models = {name: _blocks_of(settings, deposit) for name, (deposit, _) in mines.items()}
    if isinstance(given, PolygonSettings):
        wholes = {name: whole or models[name] for name, (_, whole) in mines.items()}
        by_row = _by_polygons(settings, given.margin, wholes, files, notes)
        masks = {name: by_row[name][model.rows] for name, model in models.items()}
    else:
        assert given is not None
        masks = {name: _by_quantity(given, mines[name][0], model, name) for name, model in models.items()}

    deposits: dict[str, Deposit] = {}
    for name, (deposit, _) in mines.items():
        assert isinstance(deposit, BlockDeposit | FormulaDeposit)
        deposits[name] = replace(deposit, keep_out=KeepOut(models[name], masks[name]))
        if masks[name].all() or not masks[name].any():
            notes.append(f"{name}{': ' * bool(name)}{_KEY} keeps out {'every' if masks[name].all() else 'no'} block")
    return deposits


def _blocks_of(settings: Settings, deposit: Deposit) -> BlockModel:
    """Formulas are read on the blocks that the block methods get."""
    if isinstance(deposit, BlockDeposit):
        return deposit.model
    size = settings.deposit.block_size or default_size(settings, deposit, Slope.of(settings.slope.angle, deposit))
    try:
        return cells_of(deposit, np.array(size), datum=0.0)
    except InputError as error:
        raise InputError(f"{error}, and {_KEY} is read on blocks; give a larger deposit.block_size") from None


def _by_quantity(quantity: Quantity, deposit: Deposit, model: BlockModel, mine: str) -> Mask:
    """A parent is kept out if any of its sub-blocks under the ground is."""
    if not isinstance(deposit, BlockDeposit):
        x, y, z = (model.columns[axis] for axis in "xyz")
        return np.asarray(quantity.evaluate(_KEY, {**deposit.place(x, y, -z), "z": z}) != 0)
    with blaming(mine):
        rows = model.members[model.of_members(_KEY, quantity) != 0]
    if model.parts is not None:
        rows = model.parts.lead[rows[model.parts.share[rows] > 0]]
    return np.isin(model.rows, rows)


def _by_polygons(
    settings: Settings,
    margin: float,
    models: Mapping[str, BlockModel],
    files: Mapping[str, PolygonFile],
    notes: list[str],
) -> dict[str, Mask]:
    """[row of each mine's table]"""
    # shapely is slow to import, and seldom needed.
    from pitcontrol.formats.polygons.overlay import Footprint, columns_kept_out
    from pitcontrol.formats.polygons.region import read_region

    footprints = [Footprint.of(model, settings.deposit) for model in models.values()]
    by_row = {name: np.zeros(len(model.columns["x"]), bool) for name, model in models.items()}
    for side, file in files.items():
        remarks: list[str] = []
        source = f"{_KEY}.{side}: {file.name}" if file.name else f"{_KEY}.{side}"
        with blaming(source):
            columns = columns_kept_out(read_region(file.content, remarks), side, margin, footprints, remarks)
        notes += [f"{source}: {remark}" for remark in remarks]
        for (name, model), is_kept_out in zip(models.items(), columns, strict=True):
            by_row[name][model.rows] |= is_kept_out[model.column]
    return by_row

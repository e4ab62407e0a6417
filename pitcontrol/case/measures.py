"""From a case's [report] to a second deposit of the same shape, which holds tonnes in place of value and use.

With t the tonnes of some rock, s the share of it that is ore, and g a grade, the fields are

    tonnes  t        ore  s·t        each grade's metal  g·s·t

and, since a block may lack a grade, the ore that has it. These all add up, so they are summed, interpolated and
reblocked just as a capacity's use is. No problem reads them, so they change no plan.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pitcontrol.bridge.blocks_from_densities import integrated
from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.deposit.formula_deposit import FormulaDeposit
from pitcontrol.deposit.mesh import Grid
from pitcontrol.deposit.quadrature import Quadrature
from pitcontrol.formats.columns.no_data import missing_in
from pitcontrol.settings.quantity import Quantity
from pitcontrol.settings.report import ReportSettings
from pitcontrol.settings.tables import Settings

TONNES = 0
ORE = 1
_SAMPLED_DEPTHS = 33  # under each node, at which formulas are tried before anything is solved


@dataclass(frozen=True, eq=False)
class Measures:
    deposit: BlockDeposit | FormulaDeposit
    grades: Mapping[str, tuple[int, int]]  # the fields of each one's metal, and of the ore that it is averaged over
    has_ore: bool  # without it, the field of ore holds all the rock
    plants: tuple[str, ...] | None = None  # where given, only what goes to these is ore

    @classmethod
    def of_blocks(cls, settings: Settings, model: BlockModel, barred: Mask) -> "Measures":
        report = settings.report
        assert report is not None
        plants = _plants(settings, model.columns)
        tonnes = model.of_members("report.tonnes", report.tonnes)
        share = model.of_members("report.ore", _share_of_ore(report, plants))
        _require_amounts(report, tonnes, share, model.member_variables)

        ore = tonnes * share
        fields = [tonnes, ore]
        grades = {}
        for name, quantity in report.grades.items():
            grade = where_known(f"report.grades.{name}", quantity, model)
            is_known = ~np.isnan(grade)
            grades[name] = (len(fields), len(fields) + 1)
            fields += [np.where(is_known, grade, 0) * ore, is_known * ore]
        amounts = np.array([model.by_block(field) for field in fields])
        amounts[:, barred] = 0
        return cls(BlockDeposit(model, amounts, barred), grades, report.ore is not None, plants)

    @classmethod
    def of_formulas(cls, settings: Settings, deposit: FormulaDeposit) -> "Measures":
        report = settings.report
        assert report is not None and report.tonnes is not None
        plants = _plants(settings, columns=())
        share = _share_of_ore(report, plants)
        places = _sampled_places(deposit)
        sampled = {key: each.evaluate(key, places) for key, each in ({"report.ore": share} | report.quantities).items()}
        _require_amounts(report, sampled["report.tonnes"], sampled["report.ore"], places)

        ore = report.tonnes.times(share)
        densities = {"report.tonnes": report.tonnes, "report.ore": ore}
        densities |= {f"report.grades.{name}": ore.times(grade) for name, grade in report.grades.items()}
        grades = {name: (field, ORE) for field, name in enumerate(report.grades, ORE + 1)}
        return cls(replace(deposit, densities=densities), grades, report.ore is not None, plants)

    def in_blocks(self, model: BlockModel, is_reblocked: bool) -> Floats:
        """[field, block], for the blocks that the block methods are given."""
        if isinstance(self.deposit, BlockDeposit) and not is_reblocked:
            return self.deposit.amounts
        # Which cells are blocks depends a little on what they hold, so the two are matched by cell.
        blocks = integrated(self.deposit, model.size, model.datum)
        return blocks.model.by_column(blocks.amounts)[:, model.column, model.bench]

    def above(self, grid: Grid, surfaces: Floats) -> Floats:
        """[field, surface]: all that lies above each of the surfaces [surface, node]."""
        mesh, densities = self.deposit.on_grid(grid)
        if isinstance(self.deposit, FormulaDeposit):
            return Quadrature(self.deposit, mesh, densities).totals(surfaces)
        return np.asarray(densities.primitive(np.arange(grid.size), surfaces) @ mesh.area)


def columns_of_grades_alone(report: ReportSettings) -> set[str]:
    """These may lack numbers: a block with no grade is still weighed, and is still ore or waste."""
    weighing = [each for each in (report.tonnes, report.ore) if isinstance(each, Quantity)]
    read = {name for grade in report.grades.values() for name in grade.names}
    return read.difference(*(each.names for each in weighing))


def where_known(key: str, grade: Quantity, model: BlockModel) -> Floats:
    """For each row that makes up a block; NaN where a column that the grade reads has no number."""
    variables = model.member_variables
    is_known = np.ones(len(model.members), bool)
    for name in grade.names & model.columns.keys():
        if variables[name].dtype.kind == "f":
            is_known &= ~np.isnan(variables[name])
    if is_known.all():
        grades = model.of_members(key, grade)
        if isinstance(grade.given, np.ndarray) and missing_in(grades, None).any():
            raise InputError(f"{key}: the array holds a code for no data; give it as a column of the blocks")
        return grades
    known = {name: np.broadcast_to(values, is_known.shape)[is_known] for name, values in variables.items()}
    grades = np.full(len(is_known), np.nan)
    grades[is_known] = grade.evaluate(key, known)
    return grades


def _plants(settings: Settings, columns: Collection[str]) -> tuple[str, ...] | None:
    """One name needs no list, unless a column has that name too."""
    ore = settings.report.ore if settings.report else None
    if not isinstance(ore, Quantity):
        return ore
    name = ore.given
    is_a_plant = isinstance(name, str) and name in settings.destination and name.lower() not in columns
    return (str(name),) if is_a_plant else None


def _share_of_ore(report: ReportSettings, plants: tuple[str, ...] | None) -> Quantity:
    return report.ore if isinstance(report.ore, Quantity) and plants is None else Quantity.of(1)


def _sampled_places(deposit: FormulaDeposit) -> Mapping[str, Any]:
    x, y = deposit.default_grid.places
    ground, floor = deposit.bounds_at(x, y)
    share_of_depth = (np.arange(_SAMPLED_DEPTHS)[:, None] + 0.5) / _SAMPLED_DEPTHS
    return deposit.place(x, y, ground + share_of_depth * (floor - ground))


def _require_amounts(report: ReportSettings, tonnes: Floats, share: Floats, variables: Mapping[str, Any]) -> None:
    assert report.tonnes is not None
    if (is_negative := tonnes < 0).any():
        place = report.tonnes.first_place(is_negative, variables)
        raise InputError(f"report.tonnes: must not be negative, but is {tonnes[is_negative][0]:g}{place}")
    if isinstance(report.ore, Quantity) and (is_no_share := (share < 0) | (share > 1)).any():
        raise InputError(
            f"report.ore: is {share[is_no_share][0]:g}{report.ore.first_place(is_no_share, variables)}; "
            'give a test, as in "cu > 0.3", or the share of the tonnes that is ore, from 0 to 1'
        )

"""The tonnes of one block, as a starter case works them out: one reading where the file tells, and else several."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pitcontrol.core.arrays import Floats, Mask
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.columns import meanings
from pitcontrol.formats.columns.air import above_and_below, coded_as_air
from pitcontrol.formats.columns.names import is_geometry
from pitcontrol.formats.columns.number_column import NumberColumn
from pitcontrol.formats.tables.table import Table
from pitcontrol.formats.toml_text import quoted

DENSITY = 2.7  # an example, in t/m³
CUBIC_FOOT = 0.028316847  # m³
_FEET = {"ft", "feet", "foot", "usft", "ftus", "pies"}
_POUNDS_IN_A_TONNE = 2204.62
# Rock weighs 1 to 8 t/m³, so a column's median tells its unit. Each is (least, most, unit, formula).
_DENSITIES = (
    (1, 8, "t/m³", "{volume} * {column}"),
    (1000, 8000, "kg/m³", "{volume} * {column} / 1000"),
    (0.03, 0.25, "tons a cubic foot", "volume * {column}"),
    (60, 500, "pounds a cubic foot", f"volume * {{column}} / {_POUNDS_IN_A_TONNE}"),
)
_TONNAGE_FACTOR = re.compile(r"tf|tfactor|tfact|ton(nage)?factor")
_TONNAGE_FACTORS = (4, 40)  # cubic feet in a ton
_TONNES_IN_A_UNIT = (0.03, 8)  # of volume, be it a cubic foot or a cubic metre
# Other words, as in ore_tonnes or kriging_weight, make a column less than the whole block.
_OF_THE_WHOLE = {"t", "tot", "total", "block", "blk", "bloque", "rock", "dry", "mt", "st", "short", "metric"}
_OF_ANY_DENSITY = {"bulk", "dry", "specific", "insitu", "situ", "in", "t", "m", "kg", "g", "cm", "cc", "lb", "ft"}
_ROCK_TYPE = re.compile(r"rock|roca|rocha|lit[ho]|weath")


@dataclass(frozen=True)
class Tonnes:
    formula: str
    reading: str  # what it takes for granted
    fills: dict[str, float] = field(default_factory=dict)
    guess: str = ""  # what it takes blocks without a weight for
    column: str | None = None  # of the weights or densities; None for an example

    @property
    def reads_the_volume(self) -> bool:
        return re.search(r"\bvolume [*/]", self.formula) is not None


def is_in_feet(table: Table, length: str | None) -> bool:
    """By the unit that was given, or else by the coordinates' names, their row of units, or the lines above."""
    if length is not None:
        return length.lower() in _FEET
    names = list(table.columns)
    labels = [f"{name} {table.units.get(name, '')}" for name in names if is_geometry(name, names)]
    labels += [line for line in table.preamble if "unit" in line.lower()]
    return any(_FEET.intersection(meanings.words_of(label)) for label in labels)


def tonnes_in(
    model: BlockModel, columns: Mapping[str, NumberColumn], in_feet: bool, is_size_known: bool
) -> list[Tonnes]:
    """The file's own tonnes come first, then its density, and last an example."""
    known = {name: column.known[column.known > 0] for name, column in columns.items()}
    known = {name: numbers for name, numbers in known.items() if len(numbers)}
    volume = f"volume * {CUBIC_FOOT}" if in_feet else "volume"
    lengths = f"lengths are in {'feet' if in_feet else 'metres'}"
    found = _own_tonnes(model, known, is_size_known) or _densities(known, volume, lengths)
    if not found:
        example = Tonnes(f"{volume} * {DENSITY}", f"rock weighs {DENSITY} t/m³, and {lengths}")
        return [_without_coded_air(example, model)]
    return [
        _without_coded_air(replace(reading, column=name), model)
        for name, formula, taken in found
        for reading in _with_unknown_weights(model, columns[name], formula, taken)
    ]


def _own_tonnes(model: BlockModel, known: Mapping[str, Floats], is_size_known: bool) -> list[tuple[str, str, str]]:
    """The column, the formula round it, and what that takes for granted."""
    found = []
    for name, numbers in known.items():
        words = meanings.words_of(name)
        if not words or not all(word in _OF_THE_WHOLE or meanings.is_tonnes(word) for word in words):
            continue
        least, most = _TONNES_IN_A_UNIT
        fits = least <= np.quantile(numbers, 0.99) / model.size.prod() <= most or not is_size_known
        is_plain = re.search("(?<!k)ton", name) is not None
        if is_plain or (fits and (words == ["t"] or meanings.is_tonnes(name))):
            found.append((name, "{column}", f"'{name}' holds a block's tonnes"))
    return found


def _densities(known: Mapping[str, Floats], volume: str, lengths: str) -> list[tuple[str, str, str]]:
    names = [name for name in known if meanings.is_density(name) or _is_tonnage_factor(name)]
    plain = [name for name in names if all(map(_says_only_density, meanings.words_of(name)))]
    found = []
    for name in plain or names:
        median = np.median(known[name])
        if _is_tonnage_factor(name):
            if _TONNAGE_FACTORS[0] <= median <= _TONNAGE_FACTORS[1]:
                formula = "where({column} > 0, volume / {column}, 0)"
                found.append((name, formula, f"'{name}' is in cubic feet a ton, and lengths are in feet"))
            continue
        for least, most, unit, formula in _DENSITIES:
            if least <= median <= most:
                taken = lengths if "{volume}" in formula else "lengths are in feet"
                found.append((name, formula.replace("{volume}", volume), f"'{name}' is in {unit}, and {taken}"))
    if names and not found:
        name = (plain or names)[0]
        per_unit = (name, "volume * {column}", f"'{name}' is the tonnes in a unit of volume")
        return [per_unit, (name, "volume / {column}", f"'{name}' is the volume of a tonne")]
    return found


def _is_tonnage_factor(name: str) -> bool:
    return _TONNAGE_FACTOR.fullmatch("".join(meanings.words_of(name))) is not None


def _says_only_density(word: str) -> bool:
    return meanings.is_density(word) or word in _OF_ANY_DENSITY or word == "3"


def _with_unknown_weights(model: BlockModel, column: NumberColumn, formula: str, taken: str) -> list[Tonnes]:
    """A block whose weight is missing or negative is air, or else rock of the usual weight."""
    name = quoted(column.name)
    is_negative = (column.numbers < 0) & ~column.missing
    unknown = column.missing | is_negative
    count = len(column.rows(unknown))
    if not count:
        return [Tonnes(formula.replace("{column}", name), taken)]

    def reading(weight: float, what: str) -> Tonnes:
        guarded = f"where({name} < 0, {weight:g}, {name})" if weight else f"max({name}, 0)"
        own = formula.replace("{column}", guarded if is_negative.any() else name)
        fills = {column.name: weight} if column.missing.any() else {}
        return Tonnes(own, taken, fills, f"the {count:,} block(s) with no usable '{column.name}' are {what}")

    median = float(f"{np.median(column.known[column.known > 0]):.4g}")
    as_air = reading(0, "air, which weighs nothing")
    as_rock = reading(median, f"rock, at the median of {median:g}")
    if air := coded_as_air(model):
        return (
            [as_air] if air.rows[unknown].all() else [replace(as_rock, guess=f"{as_rock.guess}, unless coded as air")]
        )
    above, below = above_and_below(model, unknown)
    if below.sum() == count:
        return [as_rock]
    return [as_air] if above.sum() == count and not _are_coded_as_rock(model, unknown) else [as_air, as_rock]


def _are_coded_as_rock(model: BlockModel, rows: Mask) -> bool:
    """Whether they have a rock type that blocks of known weight have too."""
    types = (values for name, values in model.columns.items() if _ROCK_TYPE.search(name))
    return any(np.isin(np.unique(values[rows]), values[~rows]).any() for values in types)


def _without_coded_air(tonnes: Tonnes, model: BlockModel) -> Tonnes:
    air = coded_as_air(model)
    if air is None:
        return tonnes
    formula = f"{tonnes.formula} * ({air.test_for_rock})"
    return replace(tonnes, formula=formula, reading=f"{tonnes.reading}; blocks with {air.test} weigh nothing")

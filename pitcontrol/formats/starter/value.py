"""The value of one block, as a starter case works it out.

Where the file leaves a doubt, each reading of it is offered, and none is chosen.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.columns import meanings
from pitcontrol.formats.columns.air import coded_as_air
from pitcontrol.formats.columns.number_column import NumberColumn
from pitcontrol.formats.starter.grade import Grade, grades_in, is_estimate, readings_of_unknown
from pitcontrol.formats.starter.tonnes import Tonnes
from pitcontrol.formats.toml_text import quoted
from pitcontrol.settings.quantity import Quantity


@dataclass(frozen=True)
class Example:
    """A parameter of the starter case."""

    number: float
    meaning: str


_RATES = {
    "recovery": Example(0.88, "the share of the metal that is sold"),
    "processing_cost": Example(10, "of a tonne of ore"),
    "mining_cost": Example(2.5, "of a tonne of rock"),
}
_BARRING_FILL = -1e30
_MOST_UNKNOWN = 3  # columns offered, where no name tells
_OWN_VALUE = re.compile("value|valor|ebv")
_DUMP = "waste|dump|lastre|est[eé]ril"
_DESTINATION = re.compile(f"process|proc|mill|plant|leach|ore|mineral|stock|{_DUMP}")
_OF_A_TONNE = re.compile(r"(?:^|[\W_])(?:p?t|ton|tonne|unit)(?:$|[\W_])|perton|\bnsr")
_OF_A_VOLUME = re.compile(r"(?:^|[\W_]|per)(?:m3|m³|ft3|bcm|bcy)(?:$|[\W_])")
_OF_A_PART = re.compile(r"^(?:is_?)?air(?:$|[\W_])|topo|mined|fill|(?:ore|rock|vol)\W*_?(?:pct|perc|frac|%)|proportion")


@dataclass(frozen=True)
class Option:
    value: str
    readings: tuple[str, ...]  # what it takes for granted
    fills: dict[str, float] = field(default_factory=dict)
    guesses: tuple[str, ...] = ()  # the readings that deserve a warning
    parameters: dict[str, Example] = field(default_factory=dict)
    ore: str | None = None  # the test for it, where the value tells

    @property
    def quantity(self) -> Quantity:
        return Quantity.of(self.value).with_parameters({name: each.number for name, each in self.parameters.items()})


@dataclass(frozen=True)
class Choice:
    options: list[Option]
    is_sure: bool
    doubt: str = ""
    worked: Option | None = None  # from the grade, where the file's own values are used instead


def value_choice(
    model: BlockModel,
    columns: Mapping[str, NumberColumn],
    tonnes: list[Tonnes],
    units: Mapping[str, str],
    in_feet: bool,
) -> Choice:
    """The file's own values come first, and then a grade."""
    known = {name: column.known for name, column in columns.items()}
    grades = grades_in(known, units, in_feet)
    worked = [_worked(grade, weight, columns, model) for grade in grades for weight in tonnes]
    if own := _own_values(model, columns):
        if worked and not _are_values_certain(own, columns):
            return Choice([*own, *worked], False, "the file does not tell whether its values are money")
        is_sure = len(own) == 1
        doubt = "" if is_sure else "the file's values can be read in more than one way"
        return Choice(own, is_sure, doubt, worked[0] if len(worked) == 1 else None)
    if len(worked) == 1:
        left_out = _left_out(grades[0], worked[0], columns)
        return Choice([replace(worked[0], guesses=(*worked[0].guesses, *left_out))], is_sure=True)
    if worked:
        what = "which column is the grade, or its unit" if len(grades) > 1 else "what the blocks weigh"
        return Choice(worked, False, f"the file does not tell {what}")
    return Choice(_of_unknown_columns(columns, tonnes[0], model), False, "no column's name tells of a grade or a value")


def _are_values_certain(options: list[Option], columns: Mapping[str, NumberColumn]) -> bool:
    """Waste loses money. A column with no loss may be a revenue, or no money at all, as p_value is."""
    read = {name for option in options for name in option.quantity.names}
    return any((columns[name].numbers < 0).any() for name in read)


def _worked(grade: Grade, tonnes: Tonnes, columns: Mapping[str, NumberColumn], model: BlockModel) -> Option:
    column = columns[grade.column]
    if column.negative.any():
        content = grade.content.replace(quoted(grade.column), f"max({quoted(grade.column)}, 0)", 1)
    else:
        content = grade.content
    examples = {grade.price_name: Example(grade.price, f"of a {grade.priced} of metal"), **_RATES}
    parameters = {_unlike_a_column(name, model): example for name, example in examples.items()}
    price, recovery, processing_cost, mining_cost = parameters
    revenue = f"{content} * {recovery} * {price}"
    margin = f"max({revenue} - {processing_cost}, 0) - {mining_cost}"
    readings = (f"{grade.reading}, at {grade.price:g} a {grade.priced} of metal", tonnes.reading)
    fills = dict(tonnes.fills)
    guesses = [tonnes.guess] if tonnes.guess else []
    if len(column.missing_rows):
        fills[grade.column] = 0
        guesses.append(f"the {len(column.missing_rows):,} block(s) with no '{grade.column}' hold no metal")
    ore = f"{revenue} > {processing_cost}"
    return Option(f"{tonnes.formula} * ({margin})", readings, fills, tuple(guesses), parameters, ore)


def _unlike_a_column(name: str, model: BlockModel) -> str:
    return _unlike_a_column(f"example_{name}", model) if name in model.columns else name


def _left_out(grade: Grade, option: Option, columns: Mapping[str, NumberColumn]) -> list[str]:
    """Columns that may bear on a block's value, and that the worked formula does not read."""
    read = option.quantity.names
    is_weighed = len(read - {"volume", grade.column} & columns.keys()) > 0

    def may_matter(name: str) -> bool:
        is_other_metal = is_estimate(name) and meanings.metal_of(name) != meanings.metal_of(grade.column)
        is_weight = not is_weighed and (meanings.is_tonnes(name) or meanings.is_density(name))
        is_replaced = f"example_{name}" in option.parameters
        return (
            is_replaced or is_other_metal or is_weight or meanings.is_money(name) or _OF_A_PART.search(name) is not None
        )

    names = [f"'{name}'" for name in columns if name not in read and may_matter(name)]
    return [f"{', '.join(names):.200} play(s) no part in the value"] if names else []


def _own_values(model: BlockModel, columns: Mapping[str, NumberColumn]) -> list[Option]:
    """Values for several destinations give the best of them. Other columns of values are rivals."""
    names = [name for name in columns if _OWN_VALUE.search(name) and not meanings.is_physical(name)]
    names = [name for name in names if not (_OF_A_TONNE.search(name) or _OF_A_VOLUME.search(name))]
    if len(names) > 1 and all(map(_DESTINATION.search, names)):
        best = Option(f"max({', '.join(map(quoted, names))})", ("each block goes where it is worth most",))
        best = replace(best, ore=_better_than_dumped(best.value, names))
        return _with_missing_values(best, [columns[name] for name in names], model)
    options = []
    for name in names[:_MOST_UNKNOWN]:
        is_all_gain = not (columns[name].numbers < 0).any()
        guesses = (f"'{name}' is net of all costs, though it is never negative",) if is_all_gain else ()
        option = Option(quoted(name), (f"'{name}' is the value of a whole block",), guesses=guesses)
        options += _with_missing_values(option, [columns[name]], model)
    return options


def _better_than_dumped(best: str, names: list[str]) -> str | None:
    dumps = [name for name in names if re.search(_DUMP, name)]
    return f"{best} > {quoted(dumps[0])}" if len(dumps) == 1 else None


def _with_missing_values(option: Option, columns: list[NumberColumn], model: BlockModel) -> list[Option]:
    """Only air is dug for nothing. Rock with no value is waste, or it is barred."""
    lacking = [column for column in columns if len(column.missing_rows)]
    if not lacking:
        return [option]

    def reading(what: str, fills: list[float]) -> Option:
        guess = f"blocks with no {' or '.join(repr(column.name) for column in lacking)} {what}"
        by_name = {column.name: fill for column, fill in zip(lacking, fills, strict=True)}
        return replace(option, fills=by_name, guesses=(*option.guesses, guess))

    as_air = reading("are air, which is dug for nothing", [0] * len(lacking))
    air = coded_as_air(model)
    if air and all(air.rows[column.missing_rows].all() for column in lacking):
        return [as_air]
    as_barred = reading("may not be dug, or not be sent there", [_BARRING_FILL] * len(lacking))
    losses = [column.known[column.known < 0] for column in lacking]
    if not all(map(len, losses)):
        return [as_barred, as_air]
    return [
        reading("are waste, at the median loss", [float(f"{np.median(own):.6g}") for own in losses]),
        as_barred,
        as_air,
    ]


def _of_unknown_columns(columns: Mapping[str, NumberColumn], tonnes: Tonnes, model: BlockModel) -> list[Option]:
    used = Quantity.of(tonnes.formula).names
    names = [name for name, column in columns.items() if name not in used and len(column.known)]
    names = [name for name in names if not (meanings.is_tonnes(name) or meanings.is_density(name) or name == "volume")]
    options = []
    for name in sorted(names, key=lambda name: not meanings.is_money(name))[:_MOST_UNKNOWN]:
        column = columns[name]
        if _OF_A_VOLUME.search(name) and _OWN_VALUE.search(name):
            options.append(Option(f"volume * {quoted(name)}", (f"'{name}' is the net value of a unit of volume",)))
        elif meanings.is_money(name) or _OWN_VALUE.search(name) or (column.known < 0).mean() > 0.1:
            of_a_tonne = Option(f"{tonnes.formula} * {quoted(name)}", (f"'{name}' is the net value of a tonne",))
            options.append(Option(quoted(name), (f"'{name}' is the value of a whole block",)))
            options.append(replace(of_a_tonne, fills=tonnes.fills))
        else:
            options += [_worked(grade, tonnes, columns, model) for grade in readings_of_unknown(name)]
    return options

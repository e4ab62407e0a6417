"""The grade that a starter case reads, and its unit: one reading where the file tells, and else several."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.formats.columns import meanings
from pitcontrol.formats.toml_text import quoted

_MOST_OFFERED = 3  # columns
_PER_CENT = "per cent"
_PPM = "ppm"
_GRAMS_IN_A_TONNE = 1_000_000
_PPM_IN = {_PER_CENT: 10_000, _PPM: 1, "ppb": 0.001, "oz/ton": 34.2857, "parts of 1": 1_000_000}
# Other words, as in cu_var, cu_rec or au_oz, make a column something other than the grade.
_OF_AN_ESTIMATE = re.compile(
    r"ok|sk|ik|idw?|nn|krg?|krig(e|ed|ing)?|est(imated?)?|etype|real|sim|mean|avg|grades?|ley|teor|value|eq"
    r"|t|tot(al)?|fin(al)?|cap(ped)?|cut|dil(uted)?|in|g|oz"
)


@dataclass(frozen=True)
class _Metal:
    price: float  # an example: of a gram if it is precious, and else of a tonne
    # In the usual unit, the richest block of any ore body passes `poorest`, and few blocks pass `richest`.
    poorest: float
    richest: float
    is_precious: bool = False
    price_name: str = "price"

    @property
    def usual_unit(self) -> str:
        return _PPM if self.is_precious else _PER_CENT


_METALS = {
    "cu": _Metal(9000, 0.15, 30),
    "fe": _Metal(150, 10, 75),
    "ni": _Metal(16_000, 0.15, 15),
    "zn": _Metal(2800, 0.5, 60),
    "pb": _Metal(2000, 0.5, 60),
    "mo": _Metal(40_000, 0.02, 3),
    "au": _Metal(70, 0.4, 100, is_precious=True),
    "ag": _Metal(0.9, 20, 5000, is_precious=True),
}


@dataclass(frozen=True)
class Grade:
    column: str
    unit: str
    _metal: _Metal

    @property
    def content(self) -> str:
        """The formula for the metal in a tonne of rock, in the unit that is priced."""
        factor = _PPM_IN[self.unit] / (1 if self._metal.is_precious else _GRAMS_IN_A_TONNE)
        if factor == 1:
            return quoted(self.column)
        return f"{quoted(self.column)} * {factor:.10g}" if factor > 1 else f"{quoted(self.column)} / {1 / factor:.10g}"

    @property
    def price(self) -> float:
        return self._metal.price

    @property
    def price_name(self) -> str:
        return self._metal.price_name

    @property
    def priced(self) -> str:
        return "gram" if self._metal.is_precious else "tonne"

    @property
    def reading(self) -> str:
        unit = "g/t" if self.unit == _PPM and self._metal.is_precious else self.unit
        return f"'{self.column}' is the grade, in {unit}"


def grades_in(known: Mapping[str, Floats], units: Mapping[str, str], is_in_feet: bool) -> list[Grade]:
    """`known` holds each column's numbers, less the missing ones."""
    columns = _candidates(known)
    return [grade for column in columns for grade in _readings(column, known[column], units, is_in_feet)]


def is_estimate(name: str) -> bool:
    """Whether the name is that of a metal's grade, and of nothing else."""
    words = meanings.words_of(name)
    others = [word for word in words if not (_is_metal_or_unit(word) or word.isdigit())]
    is_content = "oz" in words and not meanings.unit_of(name)
    is_named = meanings.metal_of(name) or {"grade", "grades", "ley", "teor"} & set(words)
    return bool(is_named) and not is_content and all(map(_OF_AN_ESTIMATE.fullmatch, others))


def _candidates(known: Mapping[str, Floats]) -> list[str]:
    """The columns of the first metal that has any; of those, one under the metal's plain name stands alone."""
    estimates = [name for name, numbers in known.items() if is_estimate(name) and (numbers > 0).any()]
    for symbol in _METALS:
        own = [name for name in estimates if meanings.metal_of(name) == symbol]
        plain = [name for name in own if all(map(_is_metal_or_unit, meanings.words_of(name)))]
        if own:
            return (plain or own)[:_MOST_OFFERED]
    return estimates[:_MOST_OFFERED]


def _is_metal_or_unit(word: str) -> bool:
    return bool(meanings.metal_of(word) or meanings.unit_of(word))


def _readings(column: str, numbers: Floats, units: Mapping[str, str], is_in_feet: bool) -> list[Grade]:
    metal = _METALS.get(meanings.metal_of(column) or "")
    stated = meanings.unit_of(column) or meanings.unit_of(units.get(column, ""))
    if metal is None:
        return readings_of_unknown(column, None if stated == _PER_CENT and numbers.max() > 100 else stated)
    if stated and not (stated == _PER_CENT and numbers.max() > 100):
        return [Grade(column, stated, metal)]
    is_usual = numbers.max() >= metal.poorest and np.quantile(numbers, 0.99) <= metal.richest
    # Mines that measure in feet mostly give gold and silver in ounces a ton.
    if is_usual and not stated and not (is_in_feet and metal.is_precious):
        return [Grade(column, metal.usual_unit, metal)]
    possible = (_PPM, "oz/ton", "ppb") if metal.is_precious else (_PER_CENT, _PPM, "parts of 1")
    return [Grade(column, unit, metal) for unit in possible]


def readings_of_unknown(column: str, unit: str | None = None) -> list[Grade]:
    """For a metal that is not named: priced as copper, or as gold."""
    if unit == _PER_CENT:
        return [Grade(column, unit, _METALS["cu"])]
    as_gold = replace(_METALS["au"], price_name="gram_price")  # one case offers both
    return [Grade(column, unit or metal.usual_unit, metal) for metal in (_METALS["cu"], as_gold)]

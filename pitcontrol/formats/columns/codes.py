"""Columns that formulas compare with text."""

import re
from collections.abc import Sequence
from dataclasses import replace
from types import CodeType

import numpy as np
import pandas as pd

from pitcontrol.core.arrays import Ints
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.tables.cell_types import TRUTHS, Text, Words
from pitcontrol.formats.tables.spelling import BLANKS, is_number
from pitcontrol.formats.tables.table import Table
from pitcontrol.settings.quantity import Quantity

_QUOTED = r"""(?:"([^"]*)"|'([^']*)')"""
_NAME = r"(?:`([^`]+)`|([^\W\d]\w*))"


def with_codes(model: BlockModel, table: Table, name: str, readers: Sequence[Quantity], notes: list[str]) -> BlockModel:
    """A column that reads as numbers becomes text, as it was typed, if its readers compare it with text."""
    if model.columns[name].dtype.kind == "f":
        text = table.as_typed(name) if _is_read_as_text(table, name, readers) else None
        if text is None:
            notes += _merged_codes(table, name)
            return model
        given = {own: text if own.lower() == name else values for own, values in model.given.items()}
        model = replace(model, columns={**model.columns, name: text}, given=given)
    if all(isinstance(reader.given, str) for reader in readers):
        _check_text(table, name, model.columns[name], readers, notes)
    return model


def _is_read_as_text(table: Table, name: str, readers: Sequence[Quantity]) -> bool:
    formulas = _formulas(readers)
    codes = _codes_compared_with(name, formulas)
    if name not in table.numbers:
        return any(is_number(code) or code.lower() in TRUTHS for code in codes)
    others = [table.columns[other] for other in _names_compared_with(name, formulas) & table.columns.keys()]
    if codes or any(column.dtype.kind == "U" for column in others):
        return True
    # A Python function shows what it expects only by the text that it holds.
    constants = [word for reader in readers for word in _text_in(getattr(reader.given, "__code__", None))]
    text = table.as_typed(name)
    return text is not None and bool(np.isin(constants, text).any())


def _formulas(readers: Sequence[Quantity]) -> str:
    return " , ".join(reader.given for reader in readers if isinstance(reader.given, str))


def _compared_with(name: str, other: str, formulas: str) -> list[str]:
    own = rf"(?<![\w'\"])`?{re.escape(name)}`?(?![\w'\"])"
    found = re.findall(rf"{own}\s*[=!]=\s*{other}|{other}\s*[=!]=\s*{own}", formulas, re.IGNORECASE)
    return list(dict.fromkeys("".join(groups) for groups in found))


def _codes_compared_with(name: str, formulas: str) -> list[str]:
    return _compared_with(name, _QUOTED, formulas)


def _names_compared_with(name: str, formulas: str) -> set[str]:
    return {other.lower() for other in _compared_with(name, _NAME, formulas)}


def _text_in(constant: object) -> list[str]:
    if isinstance(constant, CodeType):
        constant = constant.co_consts
    if isinstance(constant, tuple | frozenset):
        return [word for each in constant for word in _text_in(each)]
    return [constant] if isinstance(constant, str) and constant else []


def _merged_codes(table: Table, name: str) -> list[str]:
    """A note where codes such as 010 and 10 are read as one number."""
    text = table.as_typed(name) if name in table.numbers else None
    if text is None:
        return []
    pairs = pd.DataFrame({"code": text, "number": table.numbers[name]}).dropna().drop_duplicates()
    merged = pairs[pairs.duplicated("number", keep=False)].sort_values("number")
    if merged.empty or merged.code.iloc[0].lower() in TRUTHS:
        return []
    first, second = merged.code.iloc[:2]
    return [
        f"'{name}' is read as numbers, so '{first}' and '{second}' are equal; "
        f"to tell them apart, compare it with quoted text, as in {name} == '{first}'"
    ]


def _check_text(table: Table, name: str, text: Text, readers: Sequence[Quantity], notes: list[str]) -> None:
    """One bad cell turns a column of numbers into text, and one wrong letter makes a code match nothing."""
    formulas = _formulas(readers)
    codes = _codes_compared_with(name, formulas)
    notes += [f"no block has {name} == '{code}'" for code in codes if code not in text]
    if codes or _names_compared_with(name, formulas):
        return
    rows = rows_of_words(text)
    is_compared = re.search("[=!]=", formulas) is not None
    if len(rows) and (not is_compared or any(map(is_number, np.unique(text)))):
        raise InputError(
            f"{table.places(rows[:1])}: {name} must be a number, not '{text[rows[0]]}'; correct it or empty it"
        )
    if not is_compared:
        raise InputError(f"{name} holds numbers as text, such as '{text[0]}'; convert it, as with pandas.to_numeric")


def rows_of_words(text: Text) -> Ints:
    """The rows that hold neither a number nor a blank. TRUE and FALSE pass only where no row holds a number."""
    column = Words.of(text)
    harmless = BLANKS if any(map(is_number, column.words)) else BLANKS | TRUTHS.keys()
    is_word = [not (is_number(word) or word.lower() in harmless) for word in column.words]
    return np.flatnonzero(np.array(is_word)[column.index])

"""The rows of a text table: its lines less the comments, split into fields by pandas."""

import io
import re
import warnings
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pitcontrol.core.arrays import Ints
from pitcontrol.core.errors import InputError
from pitcontrol.formats.tables.comments import MarkedLines, is_marked
from pitcontrol.formats.tables.layout import SPACES, Layout, Line, split

_MARKED = re.compile(rb'^[ \t"]*[#%][^\n]*', re.MULTILINE)
_LONGEST_RECORD = 10_000  # characters kept of a row that runs over several lines


class TextRows:
    """Each part is worked out when it is first needed, since a plain file needs none."""

    def __init__(self, text: bytes, layout: Layout) -> None:
        self._text = text
        self._layout = layout
        self._continued: set[int] = set()  # the lines whose row goes on past their end
        self.marked = MarkedLines(layout.rows, layout.width, is_spaced=layout.separator == SPACES)

    @cached_property
    def body(self) -> bytes:
        """From the first row on, with each comment made an empty line."""
        body = self._text[self._layout.first.offset :]
        return self._without_comments(body) if b"#" in body or b"%" in body else body

    def _without_comments(self, body: bytes) -> bytes:
        separator = self._layout.separator
        has_quoted_cells = body.startswith(b'"') or b'\n"' in body or f'{separator}"'.encode() in body
        kept = []
        number = self._layout.first.number
        quotes = position = 0
        for match in _MARKED.finditer(body):
            before = body[position : match.start()]
            number += before.count(b"\n")
            quotes += before.count(b'"')
            line = match[0].decode().rstrip("\r")
            is_inside_cell = has_quoted_cells and quotes % 2 == 1
            kept.append(before)
            if is_inside_cell or not is_marked(line) or self.marked.is_block(split(line, separator), number):
                kept.append(match[0])
                quotes += line.count('"')
            position = match.end()
        return b"".join([*kept, body[position:]])

    @cached_property
    def records(self) -> list[Line]:
        """The rows, with a quoted line break kept inside its own."""
        found: list[Line] = []
        is_quoted = False
        nothing = ' \t\r"' + self._layout.separator
        for number, text in enumerate(self.body.decode().split("\n"), self._layout.first.number):
            if is_quoted:
                self._continued.add(found[-1].number)
                found[-1] = Line(found[-1].number, 0, f"{found[-1].text[:_LONGEST_RECORD]} {text}")
            elif text.strip(nothing):
                found.append(Line(number, 0, text.rstrip("\r")))
            is_quoted ^= bool(found) and text.count('"') % 2 == 1
        return found

    def lines(self) -> Ints:
        return np.array([line.number for line in self.records])

    def line_of(self, row: int) -> int:
        return self.records[min(row, len(self.records) - 1)].number

    def runs_over_lines(self, row: int) -> bool:
        return self.line_of(row) in self._continued

    def frame(self, **options: Any) -> pd.DataFrame:
        """Every row has the layout's width, or it is an error."""
        separator = self._layout.separator
        width = self._layout.width
        frame = self._parsed(options)
        if frame.shape[1] != width:
            self._require_width()
            raise InputError("the rows cannot be told apart; look for a quote that is not closed")
        if not frame.iloc[:, -1].isna().any():
            return frame
        # The parser fills a short row with blanks, so blanks in the last column need a second look.
        if separator == SPACES or self.body.count(separator.encode()) != len(frame) * (width - 1):
            self._require_width()
        return frame.dropna(how="all")

    def _parsed(self, options: dict[str, Any]) -> pd.DataFrame:
        separator = r"\s+" if self._layout.separator == SPACES else self._layout.separator
        options |= {"header": None, "skipinitialspace": True, "keep_default_na": False, "na_values": [""]}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of mixed types, which the caller deals with
                return pd.DataFrame(pd.read_csv(io.BytesIO(self.body), sep=separator, **options))
        except (ValueError, OverflowError):
            return pd.DataFrame()

    def _require_width(self) -> None:
        width = self._layout.width
        for line in self.records:
            count = len(split(line.text, self._layout.separator))
            if count != width:
                raise InputError(f"line {line.number} has {count} fields, not {width}; correct it or remove it")

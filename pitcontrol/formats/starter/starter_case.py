"""A commented case file to start from. It states all that it takes for granted, and leaves a doubt to the user."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.columns.names import is_geometry
from pitcontrol.formats.columns.number_column import NumberColumn
from pitcontrol.formats.starter.report import Report, report_of
from pitcontrol.formats.starter.tonnes import CUBIC_FOOT, DENSITY, Tonnes, is_in_feet, tonnes_in
from pitcontrol.formats.starter.value import Choice, Option, value_choice
from pitcontrol.formats.tables.table import Table
from pitcontrol.formats.toml_text import key_line

_WHY = {
    "columns": "a guess: the file has no header",
    "block_size": "an example: give the real size, which the file does not show",
    "rotation": "degrees clockwise from north, as the blocks suggest",
    "drop": "leaves out the faulty rows that are named above",
}
_WIDTH = 118  # of a comment
_SHARE_IN_A_PERIOD = 1 / 50  # of the whole model, for an example of a limit
_HIGHEST_MINE = 6000  # m; a model above it is in feet, or on a local datum


@dataclass(frozen=True, eq=False)
class Starter:
    model: BlockModel
    table: Table
    deposit: Mapping[str, Any]  # the keys with which the file was read
    guessed: frozenset[str]  # those of them that were not given
    withheld: frozenset[str]  # the guesses that would change the mine too much, which the user must switch on
    length: str | None  # the unit, if it was given

    @cached_property
    def _columns(self) -> dict[str, NumberColumn]:
        """Those that a formula of value could read."""
        names = list(self.table.columns)
        codes = self.deposit.get("missing_codes")
        codes = [codes] if isinstance(codes, int | float) else codes
        chosen = {str(name).lower() for key in ("coordinates", "sizes") for name in self.deposit.get(key, ())}
        numeric = [
            name
            for name, values in self.table.columns.items()
            if values.dtype.kind == "f" and not is_geometry(name, names) and name not in chosen and "`" not in name
        ]
        own = [name for name in numeric if not self.table.is_second_name(name)]
        return {name: NumberColumn.alone(name, self.model, self.table, codes) for name in own}

    @cached_property
    def _in_feet(self) -> bool:
        return is_in_feet(self.table, self.length)

    @cached_property
    def _tonnes(self) -> list[Tonnes]:
        return tonnes_in(self.model, self._columns, self._in_feet, is_size_known="block_size" not in self.guessed)

    @cached_property
    def choice(self) -> Choice:
        return value_choice(self.model, self._columns, self._tonnes, self.table.units, self._in_feet)

    @cached_property
    def _report(self) -> Report:
        given = self.deposit.get("missing")
        for name in self._tonnes[0].fills if isinstance(given, Mapping) else ():
            if name not in map(str.lower, given or ()):
                return Report(left_out=(f"deposit.missing does not say what blocks with no '{name}' weigh",))
        return report_of(self.choice, self._tonnes, self._columns, is_size_known="block_size" not in self.guessed)

    @property
    def facts(self) -> dict[str, str]:
        assumed = list(self.choice.options[0].readings) if self.choice.is_sure else []
        if (tonnes := self._report.tonnes) and tonnes.reading not in assumed:
            assumed += filter(None, [tonnes.reading, tonnes.guess])
        return ({"assumed": "; ".join(assumed)} if assumed else {}) | {"[report]": self._report.summary}

    @property
    def warnings(self) -> list[str]:
        choice = self.choice
        if not choice.is_sure:
            return [f"{choice.doubt}, so the starter case has no value yet; choose one there, or write your own"]
        option = choice.options[0]
        warnings = [f"the starter case takes it that {guess}" for guess in option.guesses]
        takes_metres = self.length is None and any("metres" in reading for reading in option.readings)
        if takes_metres and self.model.datum > _HIGHEST_MINE:
            warnings.append("the elevations are high for metres; if they are feet, inspect with --set units.length=ft")
        return warnings

    def text(self, name: str, files: Mapping[str, str], warnings: Sequence[str]) -> str:
        """`files` are the deposit's paths, as the case is to name them."""
        lines = ["# A starter case. Check each line: prices, costs, slope and limits are only examples."]
        for warning in warnings:
            lines += _comment(f"Warning: {warning}.")
        lines.append(key_line("name", name))
        if self.length or self._in_feet:
            lines += ["", "[units]", key_line("length", self.length or "ft")]
        lines += ["", "[deposit]", *self._reading_lines(files), "", *self._value_lines(), *self._parameter_lines()]
        lines += [
            "",
            "[slope]",
            "angle = 45  # degrees; or a formula; or [[azimuth, angle], ...]",
            "# benches = 8  # the height of a block's cone, as in MineLib; the default holds the angle to 1 degree",
            '# border = "open"  # lets a pit run past the edge of the model',
            "",
            *self._report_lines(),
            "",
            *self._schedule_lines(),
        ]
        return "\n".join([*lines, ""])

    def _reading_lines(self, files: Mapping[str, str]) -> list[str]:
        lines = []
        for key, given in {**self.deposit, **files}.items():
            line = key_line(key, given, _WHY.get(key, "as the blocks suggest") if key in self.guessed else "")
            lines.append(f"# {line}" if key in self.withheld else line)
        if "block_size" not in self.deposit:
            lines.append("# " + key_line("block_size", self.model.size.tolist(), "as read"))
        if "rotation" not in self.deposit and self.model.rotation.azimuth:
            lines.append("# " + key_line("rotation", float(self.model.rotation.azimuth), "as read"))
        return lines

    def _value_lines(self) -> list[str]:
        choice = self.choice
        lines = ["# From a grade, a block's value = tonnes * (max(grade * recovery * price - processing, 0) - mining)."]
        if choice.worked:
            lines.append("# " + key_line("value", choice.worked.value, "the file's own values are used instead"))
        if choice.is_sure:
            option = choice.options[0]
            lines += _comment(f"This takes it that {_granted(option)}.")
            if self.length is None and "metres" in _granted(option):
                lines.append(f"# If lengths are in feet, multiply the volume by {CUBIC_FOOT}.")
            return [*lines, *self._keys_of(option)]
        if not choice.options:
            return [*lines, "# The file has no column of numbers to read it from.", '# value = "..."']
        lines += _comment(f"As {choice.doubt}, remove the # signs before the keys of one reading, or write your own.")
        for option in choice.options:
            lines += ["", *_comment(f"If {_granted(option)}:"), *(f"# {line}" for line in self._keys_of(option))]
        return lines

    def _parameter_lines(self) -> list[str]:
        """Beside the file's own values, they are only offered."""
        choice = self.choice
        in_use = {name: each for option in choice.options for name, each in option.parameters.items()}
        examples = in_use or (choice.worked.parameters if choice.worked else {})
        if not examples:
            return []
        lines = ["[parameters]", *(key_line(name, each.number, each.meaning) for name, each in examples.items())]
        if in_use:
            return ["", *lines]
        return ["", "# For the value from the grade, remove the # signs here too.", *(f"# {line}" for line in lines)]

    def _keys_of(self, option: Option) -> list[str]:
        """The fills are for the schedule's tonnes too, where those are sure."""
        fills = (self._tonnes[0].fills if len(self._tonnes) == 1 else {}) | option.fills
        lines = [key_line("value", option.value)]
        if fills and "missing" not in self.deposit:
            lines.append(key_line("missing", fills, "what blanks and codes such as -99 count as"))
        return lines

    def _report_lines(self) -> list[str]:
        report = self._report
        if report.tonnes is None:
            how = "For tonnes, ore and grades in the results, remove the # signs and write your own formulas."
            example = [
                "[report]",
                key_line("tonnes", self._tonnes[0].formula),
                'ore = "..."',
                'grades = { cu = "..." }',
            ]
            return [*_comment(f"[report] {report.summary}. {how}"), *(f"# {line}" for line in example)]
        taken = "; ".join(filter(None, [report.tonnes.reading, report.tonnes.guess]))
        lines = [*_comment(f"What the results count, which changes no plan. This takes it that {taken}."), "[report]"]
        lines.append(key_line("tonnes", report.tonnes.formula))
        if report.ore:
            lines.append(key_line("ore", report.ore))
        if report.grades:
            lines.append(key_line("grades", report.grades, f"averaged over {'the ore' if report.ore else 'all rock'}"))
        for each in report.left_out:
            lines += _comment(f"Left out: {each}.")
        if not report.ore:
            lines.append("# " + key_line("ore", "...", "a test, such as a grade over your cut-off"))
        return lines

    def _schedule_lines(self) -> list[str]:
        volume = len(self.model.rows) * float(self.model.size.prod())
        lines = ["[schedule]", "periods = 10", "discount_rate = 0.10", "", "[capacity.mine]"]
        if len(self._tonnes) == 1:
            tonnes = volume * DENSITY * (CUBIC_FOOT if self._in_feet or "feet" in self._tonnes[0].reading else 1)
            lines.append(key_line("use", self._tonnes[0].formula))
            lines.append(f"limit = {tonnes * _SHARE_IN_A_PERIOD:.1e}  # in each period")
        else:
            lines.append(f"limit = {volume * _SHARE_IN_A_PERIOD:.1e}  # of volume, in each period")
        return ["# For a schedule, remove the # signs below.", *(f"# {line}".rstrip() for line in lines)]


def _granted(option: Option) -> str:
    return "; ".join([*option.readings, *option.guesses])


def _comment(text: str) -> list[str]:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent="#   ", break_long_words=False)

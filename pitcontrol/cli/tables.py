"""Results on the terminal."""

import re
import shlex
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table

from pitcontrol.formats.output.result_folder import REPORT
from pitcontrol.report import text
from pitcontrol.report.key_figures import bound_and_gap, key_figures
from pitcontrol.report.production import WIDTH, within_the_width
from pitcontrol.report.tables import conditions, tables
from pitcontrol.report.text import TextTable

if TYPE_CHECKING:
    from pitcontrol.api.check import Check
    from pitcontrol.api.inspect import Inspection

_LABEL = 15  # columns
_COMMAND = re.compile(r"(?<=: )pitcontrol .*")  # at the end of a line of advice
_NO_BREAK = "\0"


def wrapped(line: str, indent: int = 2) -> str:
    """To the terminal's width. A word or a command is never split, so that it can be copied."""
    held = _COMMAND.sub(lambda command: command[0].replace(" ", _NO_BREAK), line)
    lines = textwrap.fill(held, WIDTH, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False)
    return lines.replace(_NO_BREAK, " ")


def print_table(given: TextTable) -> None:
    for part in within_the_width(given):
        _print_part(part)
    if given.note:
        print(wrapped(given.note, 0), end="\n\n")


def _print_part(given: TextTable) -> None:
    if given.needs_title:
        print(wrapped(given.title))
    table = Table(box=box.SIMPLE, show_footer=bool(given.footer), pad_edge=False)
    for place, heading in enumerate(given.headings):
        footer = given.footer[place] if given.footer else ""
        table.add_column(heading, footer, justify="right" if place else "left", overflow="fold")
    for row in given.rows:
        table.add_row(*row)
    Console(file=sys.stdout, width=WIDTH, markup=False, highlight=False, emoji=False).print(table)


def print_line(label: str, value: object) -> None:
    line = f"{label:<{_LABEL - 1}} {value}"
    print(line if isinstance(value, Path) else wrapped(line, _LABEL))


def print_warning(warning: str) -> None:
    print(wrapped(f"pitcontrol: warning: {warning}"), file=sys.stderr)


def print_result(record: text.Record, out: Path) -> None:
    print(wrapped(f"{record['name']}: {text.headline(record)}"))
    for table in tables(record):
        print_table(table)
    summary = key_figures(record) | {"upper bound": bound_and_gap(record)} | text.details(record)
    for label, value in summary.items():
        print_line(label, value)
    for violation in record.get("violations", ()):
        print_line("breaks a rule", violation)
    for warning in [*record["notes"], *text.warnings(record)]:
        print_warning(warning)
    print_line("written to", out)
    if REPORT in record["files"]:
        print_line("report", out / REPORT)


def print_inspection(inspection: "Inspection", starter_case: Path) -> None:
    for label, fact in inspection.facts.items():
        print_line(label, fact)
    rows = [[str(name), kind, *map(text.number, figures)] for name, kind, *figures in inspection.columns.itertuples()]
    print_table(TextTable("", ["column", *inspection.columns], rows))
    for warning in inspection.warnings:
        print_line("warning", warning)
    print_line("starter case", starter_case)
    print_line("next", f"check its prices, costs and slope, then run: pitcontrol pit {shlex.quote(str(starter_case))}")


def print_check(check: "Check", has_saved_figures: bool) -> None:
    print_line("feasibility", "; ".join(check.violations) or "feasible")
    objective = text.number(check.objective)
    agreement = check.mismatches[0] if check.mismatches else "as saved"
    print_line("value", f"{objective}: {agreement}" if has_saved_figures else objective)
    if check.upper_bound is not None:
        print_line("upper bound", f"{text.number(check.upper_bound)}, proven again")
    if check.pmp:
        excuse = "" if check.needs_pmp else "; the result does not claim to meet them"
        print_line("optimality", text.verdict(check.pmp) + excuse)
        print_table(conditions(check.pmp))
    print("check passed" if check.passed else "check FAILED")

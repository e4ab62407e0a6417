"""Results on the terminal."""

import sys
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table

from pitcontrol.report import text

if TYPE_CHECKING:
    from pitcontrol.api.check import Check


def print_table(given: text.TextTable) -> None:
    table = Table(box=box.SIMPLE, show_footer=bool(given.footer), pad_edge=False)
    for place, heading in enumerate(given.headings):
        table.add_column(heading, given.footer[place] if given.footer else "", justify="right" if place else "left")
    for row in given.rows:
        table.add_row(*row)
    # Wide enough that no figure is ever cut short.
    Console(file=sys.stdout, width=10_000, markup=False, highlight=False, emoji=False).print(table)


def print_line(label: str, value: object) -> None:
    print(f"{label:<14} {value}")


def print_warning(warning: str) -> None:
    print(f"pitcontrol: warning: {warning}", file=sys.stderr)


def print_record(record: text.Record) -> None:
    print(f"{record['name']}: {text.headline(record)}")
    for table in text.tables(record):
        print_table(table)
    for label, value in text.summary(record).items():
        print_line(label, value)
    for warning in [*record["notes"], *text.warnings(record)]:
        print_warning(warning)


def print_check(check: "Check", has_saved_figures: bool) -> None:
    print_line("feasibility", "; ".join(check.violations) or "feasible")
    agreement = f": {check.mismatches[0] if check.mismatches else 'as saved'}" if has_saved_figures else ""
    print_line("objective", text.number(check.objective) + agreement)
    if check.pmp:
        print_line(
            "optimality",
            text.verdict(check.pmp) + ("" if check.needs_pmp else "; the result does not claim to meet them"),
        )
        print_table(text.conditions(check.pmp))
    print("check passed" if check.passed else "check FAILED")

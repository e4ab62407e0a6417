"""The figures of [report] as tables of text: tonnes, ore, waste, strip ratio and grades."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from operator import gt

from pitcontrol.report.text import Record, TextTable, number

WIDTH = 100  # characters; grades that would pass it go on in a further table
_GUTTER = 3  # characters that a column takes beside its text
_NOISE = 1e-6  # of all the tonnes: a solver leaves as much where nothing is dug
_GRADE_DIGITS = 4

Column = list[str]  # its heading, a cell for each row, and its total


def production_tables(record: Record) -> list[TextTable]:
    """No table for a case without [report]."""
    periods = record["periods"]
    if "tonnes" not in periods[0]:
        return []
    running = list(accumulate(row["discounted"] for row in periods))
    npv = ["cumulative value" if record.get("nested") else "cumulative NPV", *map(number, running), number(running[-1])]
    labels = ["phase" if record.get("nested") else "period", *(str(row["period"]) for row in periods), "total"]
    found = fitted("Production", labels, [*_amounts(periods), npv, *_grades(periods)], last=npv)

    pushbacks = record.get("pushbacks")
    if pushbacks and "tonnes" in pushbacks[0]:
        labels = ["pushback", *(str(row["pushback"]) for row in pushbacks), "total"]
        found += fitted("Production by pushback", labels, [*_amounts(pushbacks), *_grades(pushbacks)])
    return found


def headline_figures(periods: Sequence[Record]) -> dict[str, str]:
    """The whole plan's ore and strip ratio, or else its tonnes, by their labels. None without [report]."""
    if "tonnes" not in periods[0]:
        return {}
    totals = {heading: total for heading, *_, total in _amounts(periods)}
    if "ore" not in totals:
        return {"tonnes dug": totals["tonnes"]}
    return {"tonnes of ore": totals["ore"], "strip ratio": totals["strip"]}


def mine_life(periods: Sequence[Record]) -> int:
    """The last period in which anything is earned, spent or used."""
    amounts = [[abs(each) for each in (row["value"], row.get("tonnes", 0), *row["use"].values())] for row in periods]
    noise = [_NOISE * sum(of_a_kind) for of_a_kind in zip(*amounts, strict=True)]
    return max((nth for nth, own in enumerate(amounts, 1) if any(map(gt, own, noise))), default=0)


def _amounts(rows: Sequence[Record]) -> list[Column]:
    has_ore = rows[0]["ore"] is not None
    totals = {key: sum(row[key] for row in rows) for key in (("tonnes", "ore", "waste") if has_ore else ("tonnes",))}
    noise = _NOISE * totals["tonnes"]
    columns = [
        [key, *(number(row[key] if abs(row[key]) > noise else 0) for row in rows), number(total)]
        for key, total in totals.items()
    ]
    if has_ore:
        ratios = [row["strip_ratio"] for row in rows]
        ratios.append(totals["waste"] / totals["ore"] if any(ratio is not None for ratio in ratios) else None)
        columns.append(["strip", *("-" if ratio is None else f"{ratio:,.2f}" for ratio in ratios)])
    return columns


def _grades(rows: Sequence[Record]) -> list[Column]:
    columns = []
    for name in rows[0]["grades"]:
        grades = [row["grades"][name] for row in rows]
        columns.append([name, *map(_grade, [*grades, _mean_grade(rows, name)])])
    return columns


def _mean_grade(rows: Sequence[Record], name: str) -> float | None:
    weight = "tonnes" if rows[0]["ore"] is None else "ore"
    graded = [row for row in rows if row["grades"][name] is not None]
    if not graded:
        return None
    return float(sum(row["grades"][name] * row[weight] for row in graded) / sum(row[weight] for row in graded))


def _grade(grade: float | None) -> str:
    return number(grade) if grade is None or abs(grade) >= 1e3 else f"{grade:#.{_GRADE_DIGITS}g}"


def within_the_width(table: TextTable) -> list[TextTable]:
    """A table that is too wide goes on in others, each with its first column."""
    blank = [""] * len(table.headings)
    labels, *columns = map(list, zip(table.headings, *table.rows, table.footer or blank, strict=True))
    first, *others = (
        replace(each, footer=table.footer and each.footer) for each in fitted(table.title, labels, columns)
    )
    return [replace(first, needs_title=table.needs_title), *others]


def fitted(title: str, labels: Column, columns: list[Column], last: Column | None = None) -> list[TextTable]:
    """Columns claim their room in order. `last` then moves to the end of its table."""
    pages = [[labels]]
    for column in columns:
        if len(pages[-1]) > 1 and sum(max(map(len, each)) + _GUTTER for each in (*pages[-1], column)) > WIDTH:
            pages.append([labels])
        pages[-1].append(column)
    found = []
    for nth, page in enumerate(pages):
        headings, *rows, footer = zip(*sorted(page, key=lambda column: column is last), strict=True)
        found.append(TextTable(f"{title}, continued" if nth else title, headings, rows, footer, needs_title=True))
    return found

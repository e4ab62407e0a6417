"""Where each period's rock goes and what each stockpile holds, as tables of text."""

from collections.abc import Sequence

from pitcontrol.report.production import Column, fitted
from pitcontrol.report.text import Record, TextTable, number

_NOISE = 1e-6  # of the largest amount of its kind: a solver leaves as much where there is none


def flow_tables(record: Record) -> list[TextTable]:
    """No table for a case without destinations."""
    periods = record["periods"]
    if "destinations" not in periods[0]:
        return []
    labels = ["phase" if record.get("nested") else "period", *(str(row["period"]) for row in periods), "total"]
    destinations = [column for name in periods[0]["destinations"] for column in _destination(periods, name)]
    piles = [column for name in periods[0].get("stockpiles", ()) for column in _stockpile(periods, name)]
    found = fitted("Where the rock goes", labels, destinations)
    return found + fitted("Stockpiles, in tonnes", labels, piles) if piles else found


def _destination(periods: Sequence[Record], name: str) -> list[Column]:
    """What it uses, or else what it earns."""
    rows = [row["destinations"][name] for row in periods]
    columns = []
    for resource in periods[0]["use"]:
        uses = _without_noise([row["use"][resource] for row in rows], [row["use"][resource] for row in periods])
        if any(uses):
            columns.append(_summed(f"{name}: {resource} use", uses))
    if not columns:
        values = _without_noise([row["value"] for row in rows], [row["value"] for row in periods])
        columns.append(_summed(f"{name}: value", values))
    if any(row["cutoff_value"] is not None for row in rows):
        columns.append([f"{name}: cut-off value", *(number(row["cutoff_value"]) for row in rows), ""])
    return columns


def _stockpile(periods: Sequence[Record], name: str) -> list[Column]:
    tonnes = {key: [row["stockpiles"][name][key] for row in periods] for key in ("added", "reclaimed", "held")}
    added, reclaimed, held = (_without_noise(each, tonnes["held"]) for each in tonnes.values())
    moved = [_summed(f"{name}: added", added), _summed(f"{name}: reclaimed", reclaimed)]
    return [*moved, [f"{name}: held", *map(number, held), ""]]


def _without_noise(amounts: list[float], of_its_kind: list[float]) -> list[float]:
    noise = _NOISE * max(map(abs, of_its_kind))
    return [amount if abs(amount) > noise else 0.0 for amount in amounts]


def _summed(heading: str, amounts: list[float]) -> Column:
    return [heading, *map(number, amounts), number(sum(amounts))]

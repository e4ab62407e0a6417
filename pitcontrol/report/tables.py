"""A result's record as tables of text, for the terminal and the report alike."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pitcontrol.report.flow_tables import flow_tables
from pitcontrol.report.production import production_tables
from pitcontrol.report.studies import study_tables
from pitcontrol.report.text import Record, TextTable, arc_name, judged_on, number, percent, status

# A solver leaves small numbers where the answer is 0. Under these shares they are shown as 0.
_AMOUNT_NOISE = 1e-6  # of the column's largest amount
_PRICE_NOISE = 1e-5  # of the plan's money for each unit used; multipliers converge more slowly than amounts

_OWN_PRICES = "Shadow prices: what one more unit of a limit would add"
_RELAXED_PRICES = "Shadow prices of the relaxation: what one more unit of a limit adds to its bound, not to this plan"

_STRATEGY_COLUMNS = {
    "mean": "mean NPV",
    "standard_error": "std. error",
    "gain": "gain on estimate",
    "gain_error": "std. error",
    "worst": "worst",
    "var": "VaR",
    "cvar": "CVaR",
}


def tables(record: Record) -> list[TextTable]:
    if "comparison" in record:
        return _comparison(record["comparison"])
    if "runs" in record:
        return [_runs(record)]
    first, *others = _of_a_plan(record)
    opening = [first, *production_tables(record)] if record.get("nested") else [*production_tables(record), first]
    return [*opening, *flow_tables(record), *others, *_prices(record), *study_tables(record)]


def _of_a_plan(record: Record) -> list[TextTable]:
    if "strategies" in record:
        return [_periods(record["periods"]), _strategies(record), *_overruns(record["strategies"])]
    if nested := record.get("nested"):
        return [_nested_pits(nested)]
    if pushbacks := record.get("pushbacks"):
        return [_periods(record["periods"]), _pushbacks(pushbacks), _benches(pushbacks, "profiles" in record)]
    return [_periods(record["periods"])]


def conditions(pmp: Record) -> TextTable:
    rows = []
    for name, test in pmp["checks"].items():
        outcome = "ok" if test["residual"] <= test["tolerance"] else "FAILED"
        rows.append([name, f"{test['residual']:.1e}", f"{test['tolerance']:.0e}", outcome])
    return TextTable("Optimality conditions", ["condition", "residual", "tolerance", ""], rows)


class _Column(NamedTuple):
    heading: str
    values: Sequence[float | None]
    noise: float = 0.0
    total: str = ""

    def cell(self, row: int) -> str:
        value = self.values[row]
        return number(0.0 if value is not None and abs(value) <= self.noise else value)


def _periods(periods: Sequence[Record]) -> TextTable:
    columns = [_amounts(key, [row[key] for row in periods]) for key in ("value", "discounted")]
    columns += [_amounts(name, [row["use"][name] for row in periods]) for name in periods[0]["use"]]
    if "exposed" in periods[0]:
        columns.append(_Column("exposed", [row["exposed"] for row in periods]))
    return replace(_by_period("Value and use", columns), footer=["total", *(column.total for column in columns)])


def _by_period(title: str, columns: Sequence[_Column]) -> TextTable:
    rows = [[str(row + 1), *(column.cell(row) for column in columns)] for row in range(len(columns[0].values))]
    return TextTable(title, ["period", *(column.heading for column in columns)], rows, needs_title=True)


def _amounts(heading: str, values: list[float]) -> _Column:
    return _Column(heading, values, _AMOUNT_NOISE * max(map(abs, values)), total=number(sum(values)))


def _prices(record: Record) -> list[TextTable]:
    """The key `cutoff` prices a profile. It says nothing of a level floor, nor of where the rock is sent."""
    periods = record["periods"]
    titles = {"shadow_price": _OWN_PRICES if "profiles" in record else _RELAXED_PRICES}
    if not record.get("pushbacks") and "destinations" not in periods[0]:
        titles["cutoff"] = "Marginal rock: its worth on the period's profile, for each unit that it uses"
    return [_by_period(title, columns) for key, title in titles.items() if (columns := _by_resource(periods, key))]


def _by_resource(periods: Sequence[Record], key: str) -> list[_Column]:
    """One for each resource whose price is known in some period."""
    money = sum(abs(row["value"]) for row in periods)
    columns = []
    for resource in periods[0]["use"]:
        prices = [row.get(key, {}).get(resource) for row in periods]
        used = sum(abs(row["use"][resource]) for row in periods)
        if any(price is not None for price in prices):
            columns.append(_Column(resource, prices, _PRICE_NOISE * money / (used or 1)))
    return columns


def _pushbacks(pushbacks: Sequence[Record]) -> TextTable:
    keys = ("pushback", "blocks", "value", "first_period", "last_period")
    rows = [[number(row[key]) for key in keys] for row in pushbacks]
    return TextTable("Pushbacks", [key.replace("_", " ") for key in keys], rows, needs_title=True)


def _benches(pushbacks: Sequence[Record], is_smooth: bool) -> TextTable:
    def worked(pushback: Record, period: int) -> str:
        floors = [bench["elevation"] for bench in pushback["benches"] if bench["period"] == period]
        return " to ".join(f"{floor:g}" for floor in sorted({max(floors), min(floors)}, reverse=True)) if floors else ""

    periods = sorted({bench["period"] for row in pushbacks for bench in row["benches"]})
    rows = [[str(period), *(worked(row, period) for row in pushbacks)] for period in periods]
    headings = ["period", *(f"pushback {row['pushback']}" for row in pushbacks)]
    benches = "Benches whose middles each period passes" if is_smooth else "Benches by period"
    return TextTable(f"{benches}, as the elevations of their floors", headings, rows, needs_title=True)


def _strategies(record: Record) -> TextTable:
    strategies = record["strategies"]
    rows = [[row["strategy"], *(number(row[key]) for key in _STRATEGY_COLUMNS)] for row in strategies]
    blanks = [""] * (len(_STRATEGY_COLUMNS) - 1)
    for row in strategies:
        if row.get("upper_bound") is not None:
            rows.append(["its upper bound", number(row["upper_bound"]), *blanks])
    return TextTable(f"Strategies, on {judged_on(record)}", ["strategy", *_STRATEGY_COLUMNS.values()], rows)


def _overruns(strategies: Sequence[Record]) -> list[TextTable]:
    """No table where there is no resource."""
    shares = [(resource, unit) for resource in strategies[0]["overrun"] for unit in ("scenarios", "periods")]
    if not shares:
        return []
    headings = ["overruns of", *(f"{resource}: {unit}" for resource, unit in shares)]
    rows = [
        [row["strategy"], *(f"{row['overrun'][resource][unit]:.0%}" for resource, unit in shares)] for row in strategies
    ]
    return [TextTable("How often a limit or minimum is broken", headings, rows)]


def _runs(record: Record) -> TextTable:
    headings = [record["key"], "status", "value", "upper bound", "gap", "seconds"]
    return TextTable("Runs", headings, [_run_cells(run) for run in record["runs"]])


def _run_cells(run: Record) -> list[str]:
    value = number(run["value"]) if isinstance(run["value"], int | float) else str(run["value"])
    if "failure" in run:
        return [value, "no plan", "-", "-", "-", "-"]
    return [value, status(run), *_value_and_bound(run), f"{run['seconds']:.2f}"]


def _value_and_bound(row: Record) -> list[str]:
    return [number(row["objective"]), number(row["upper_bound"]), percent(row["gap"])]


def _comparison(methods: Sequence[Record]) -> list[TextTable]:
    continuous = [row for row in methods if "arcs" in row]
    blocks = [row for row in methods if "bounds" in row]
    failures = [[f"{row['method']}: {row['failure']}"] for row in methods if "failure" in row]
    found = [
        _continuous_methods(continuous),
        _block_methods(blocks),
        _block_bounds(blocks),
        TextTable("Methods that gave no plan", ["no plan from"], failures),
    ]
    return [table for table in found if table.rows]


def _continuous_methods(methods: Sequence[Record]) -> TextTable:
    best = max(row["objective"] for row in methods)
    rows = []
    for row in methods:
        below_best = f"{(best - row['objective']) / abs(best):.3%}" if best else "-"
        seconds = f"{row['seconds']['solve']:.2f}"
        met = "met" if row["pmp"]["passed"] else "not met"
        first_arcs = [arc_name(arc) for arc in row["arcs"] or [] if arc["period"] == 1 and arc.get("substep", 1) == 1]
        rows.append([row["method"], number(row["objective"]), below_best, seconds, met, " ".join(first_arcs)])
    headings = ["method", "value", "below best", "seconds", "conditions", "arcs of the first profile"]
    return TextTable("Continuous methods", headings, rows)


def _block_methods(methods: Sequence[Record]) -> TextTable:
    rows = [[row["method"], *_value_and_bound(row), f"{row['seconds']['solve']:.2f}"] for row in methods]
    return TextTable("Block methods", ["block method", "value", "upper bound", "gap", "seconds"], rows)


def _block_bounds(methods: Sequence[Record]) -> TextTable:
    bounds = {name: bound for row in methods for name, bound in row["bounds"].items()}
    return TextTable(
        "Block bounds", ["block bound", "value"], [[name, number(bound)] for name, bound in bounds.items()]
    )


def _nested_pits(rows: list[Record]) -> TextTable:
    """Where nothing weighs the blocks, `tonnes` only counts them again, and is left out."""
    is_counted = all(row["tonnes"] == row["blocks"] for row in rows)
    keys = [key for key in rows[0] if not (is_counted and key == "tonnes")]
    # A planner would read `price` as the metal's.
    words = {"price": f"margin a {'block' if is_counted else 'tonne'}", "revenue_factor": "factor"}
    headings = [words.get(key, key.replace("_", " ")) for key in keys]
    return TextTable("Nested pits", headings, [[number(row[key]) for key in keys] for row in rows], needs_title=True)

"""A result's record as lines and tables of text, for the terminal and the report alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pitcontrol.core.size_limits import WIDE_GAP

Record = Mapping[str, Any]

_AS_GOOD_AS_PROVEN = 5e-5  # a gap that is shown as 0.00%
_OPTIMAL_MEANS = {
    "continuous": "locally optimal",
    "semicontinuous": "locally optimal",
    "shooting": "locally optimal",
    "hjb": "optimal on its grid",
}


@dataclass(frozen=True)
class TextTable:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    footer: Sequence[str] = ()


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value + 0.0:.5g}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.2%}"


def status(record: Record) -> str:
    """The status, in words that claim no more than is known."""
    is_proven = record.get("gap") is not None and record["gap"] <= _AS_GOOD_AS_PROVEN
    if record["status"] != "optimal" or is_proven:
        return str(record["status"])
    return _OPTIMAL_MEANS.get(record["method"], "optimal")


def headline(record: Record) -> str:
    if "ground" in record:
        size = f"on {len(record['x'])}{f' x {len(record_y)}' if (record_y := record['y']) else ''} nodes"
    elif "runs" in record:
        return f"{len(record['runs'])} values of {record['key']}, {record['seconds']['solve']:.2f} s"
    else:
        size = f"with {record['blocks_dug']:,} blocks dug"
    return f"{record['method']} {size}, {status(record)}, {record['seconds']['solve']:.2f} s"


def summary(record: Record) -> dict[str, str]:
    bound = record["upper_bound"]
    lines = {
        "objective": number(record["objective"]),
        "upper bound": "not proven" if bound is None else f"{number(bound)} (gap {percent(record['gap'])})",
    }
    if "criterion" in record:
        planning = len(record["scenario_npv"]) - len(record["held_out"])
        lines |= {
            "criterion": f"{record['criterion']}, on {planning} scenario(s)",
            "value at risk": number(record["var"]),
        }
        lines["judged on"] = judged_on(record)
    if record.get("on_blocks"):
        lines["on raw blocks"] = number(record["on_blocks"]["objective"])
    if "steepest_wall" in record:
        lines["steepest wall"] = f"{record['steepest_wall']:.1f} degrees"
    if record.get("arcs") and len(record["profiles"]) == 1:
        lines["arcs"] = ", ".join(f"{_arc_name(arc)} to {arc['end']:.6g}" for arc in record["arcs"])
    if "pmp" in record:
        lines["optimality"] = verdict(record["pmp"], record["method"])
    return lines


def tables(record: Record) -> list[TextTable]:
    if "comparison" in record:
        return _comparison(record["comparison"])
    if "runs" in record:
        return [_runs(record)]
    if "strategies" in record:
        return [_periods(record["periods"]), *_strategies(record)]
    if nested := record.get("nested"):
        return [TextTable("Nested pits", list(nested[0]), [list(map(number, row.values())) for row in nested])]
    return [_periods(record["periods"])]


def warnings(record: Record) -> list[str]:
    failed = [f"no plan for '{name}': {reason}" for name, reason in record.get("failures", {}).items()]
    failed += [
        f"no plan with {record['key']} = {run['value']}: {run['failure']}"
        for run in record.get("runs", ())
        if "failure" in run
    ]
    wide_gaps = [
        f"with {record['key']} = {run['value']}, {warning}"
        for run in record.get("runs", ())
        for warning in _about_the_gap(run)
    ]
    return [
        *failed,
        *filter(None, [record.get("warning")]),
        *(wide_gaps if "runs" in record else _about_the_gap(record)),
    ]


def _about_the_gap(record: Record) -> list[str]:
    if (record.get("gap") or 0) > WIDE_GAP:
        return [f"the gap is {percent(record['gap'])}: a much better plan may exist, or the bound may be loose"]
    if record.get("gap") is None and record.get("upper_bound") == 0:
        return ["the gap is wide: the plan loses money, and the bound does not show that it must"]
    return []


def judged_on(record: Record) -> str:
    held_out = len(record["held_out"])
    return f"{held_out} held-out scenario(s)" if held_out else "the planning scenarios; none is held out"


def _strategies(record: Record) -> list[TextTable]:
    rows, figures = record["strategies"], ("mean", "standard_error", "gain", "gain_error", "worst", "var", "cvar")
    values = [[row["strategy"], *(number(row[key]) for key in figures)] for row in rows]
    values += [
        ["its upper bound", number(row["upper_bound"]), *[""] * 6] for row in rows if row.get("upper_bound") is not None
    ]
    headings = ["strategy", "mean NPV", "std. error", "gain on estimate", "std. error", "worst", "VaR", "CVaR"]
    shares = [(name, unit) for name in rows[0]["overrun"] for unit in ("scenarios", "periods")]
    overruns = TextTable(
        "How often a limit or minimum is broken",
        ["overruns of", *(f"{name}: {unit}" for name, unit in shares)],
        [[row["strategy"], *(f"{row['overrun'][name][unit]:.0%}" for name, unit in shares)] for row in rows],
    )
    return [TextTable(f"Strategies, on {judged_on(record)}", headings, values), *[overruns] * bool(shares)]


def _runs(record: Record) -> TextTable:
    rows = [
        [
            number(run["value"]) if isinstance(run["value"], int | float) else str(run["value"]),
            status(run) if "status" in run else "no plan",
            *(number(run.get(key)) for key in ("objective", "upper_bound")),
            percent(run.get("gap")),
            f"{run['seconds']:.2f}" if "seconds" in run else "-",
        ]
        for run in record["runs"]
    ]
    return TextTable("Runs", [record["key"], "status", "value", "upper bound", "gap", "seconds"], rows)


def _periods(periods: list[dict[str, Any]]) -> TextTable:
    amounts = {key: [row[key] for row in periods] for key in ("value", "discounted")}
    totalled = [*amounts.items(), *((name, [row["use"][name] for row in periods]) for name in periods[0]["use"])]
    columns = [(heading, values, 1e-6 * max(map(abs, values))) for heading, values in totalled]
    money = sum(map(abs, amounts["value"]))
    for key, word in (("shadow_price", "price"), ("cutoff", "cut-off")):
        for name, used in totalled[2:]:
            prices = [row.get(key, {}).get(name) for row in periods]
            if any(price is not None for price in prices):
                columns.append((f"{name} {word}", prices, 1e-5 * money / (sum(map(abs, used)) or 1)))
    if "exposed" in periods[0]:
        columns.append(("exposed", [row["exposed"] for row in periods], 0.0))
    # What is within a column's noise is shown as 0.
    cells = [[number(value and value * (abs(value) > noise)) for value in values] for _, values, noise in columns]
    return TextTable(
        "By period",
        ["period", *(heading for heading, _, _ in columns)],
        [[str(period), *row] for period, row in enumerate(zip(*cells, strict=True), 1)],
        ["total", *(number(sum(values)) for _, values in totalled), *[""] * (len(columns) - len(totalled))],
    )


def _arc_name(arc: Record) -> str:
    return f"bang{arc['control']:+d}" if "control" in arc else str(arc["kind"])


def verdict(pmp: Record, method: str = "") -> str:
    if not pmp["checks"]:
        return "not tested within the time limit; run pitcontrol check"
    failed = [name for name, test in pmp["checks"].items() if test["residual"] > test["tolerance"]]
    reason = {"hjb": "; a grid's plan seldom does", "shooting": "; the test is on nodes, and shooting is not"}
    return (
        f"does not meet the conditions ({', '.join(failed)}){reason.get(method, '')}"
        if failed
        else "meets the conditions"
    )


def conditions(pmp: Record) -> TextTable:
    rows = [
        [
            name,
            f"{test['residual']:.1e}",
            f"{test['tolerance']:.0e}",
            "ok" if test["residual"] <= test["tolerance"] else "FAILED",
        ]
        for name, test in pmp["checks"].items()
    ]
    return TextTable("Optimality conditions", ["condition", "residual", "tolerance", ""], rows)


def _comparison(methods: list[Record]) -> list[TextTable]:
    continuous, blocks, failed = ([row for row in methods if key in row] for key in ("arcs", "bounds", "failure"))
    best = max(row["objective"] for row in continuous)
    found = [
        TextTable(
            "Continuous methods",
            ["method", "value", "below best", "seconds", "conditions", "arcs of the first profile"],
            [
                [
                    row["method"],
                    number(row["objective"]),
                    f"{(best - row['objective']) / abs(best):.3%}" if best else "-",
                    f"{row['seconds']['solve']:.2f}",
                    "met" if row["pmp"]["passed"] else "not met",
                    " ".join(
                        _arc_name(arc) for arc in row["arcs"] or [] if arc["period"] == 1 == arc.get("substep", 1)
                    ),
                ]
                for row in continuous
            ],
        ),
        TextTable(
            "Block methods",
            ["block method", "value", "upper bound", "gap", "seconds"],
            [
                [
                    row["method"],
                    number(row["objective"]),
                    number(row["upper_bound"]),
                    percent(row["gap"]),
                    f"{row['seconds']['solve']:.2f}",
                ]
                for row in blocks
            ],
        ),
        TextTable(
            "Block bounds",
            ["block bound", "value"],
            [
                [name, number(bound)]
                for name, bound in {k: v for row in blocks for k, v in row["bounds"].items()}.items()
            ],
        ),
        TextTable(
            "Methods that gave no plan", ["no plan from"], [[f"{row['method']}: {row['failure']}"] for row in failed]
        ),
    ]
    return [table for table in found if table.rows]

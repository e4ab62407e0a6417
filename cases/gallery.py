"""What the case scripts share. Each takes --figure-format, and writes its table beside its figures."""

import re
from argparse import ArgumentParser
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

import pitcontrol
from pitcontrol.formats.output.result_folder import FIGURE_FORMATS
from pitcontrol.report.style import picture
from pitcontrol.report.text import number

CASES = Path(__file__).parent
FIGURES = CASES.parent / "figures"

_IN_LATEX = {"³": r"$^3$", "×": r"$\times$", "−": "$-$"}

_parser = ArgumentParser()
_parser.add_argument("--figure-format", choices=FIGURE_FORMATS, default="png")
FIGURE_FORMAT = _parser.parse_args().figure_format


def load(name: str, changes: dict | None = None) -> pitcontrol.Case:
    try:
        return pitcontrol.load_case(CASES / f"{name}.toml", changes)
    except pitcontrol.InputError as error:
        raise SystemExit(error) from None


def draw(figure, name: str) -> None:
    (FIGURES / f"{name}.{FIGURE_FORMAT}").write_bytes(picture(figure, FIGURE_FORMAT))


def tabulate(rows: list[dict], name: str) -> None:
    """As CSV at full precision, and as a LaTeX tabular that needs no package."""
    table = pd.DataFrame(rows).dropna(axis="columns", how="all").convert_dtypes()
    table.to_csv(FIGURES / f"{name}.csv", index=False)
    sides = "".join("r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in table.dtypes)
    headings, *body = (" & ".join(map(_latex, cells)) + r" \\" for cells in [table.columns, *table.to_numpy(object)])
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", headings, r"\hline", *body, r"\hline", r"\end{tabular}"]
    (FIGURES / f"{name}.tex").write_text("\n".join(lines) + "\n", "utf-8")


def _latex(cell) -> str:
    if pd.isna(cell):
        return "--"
    text = cell if isinstance(cell, str) else number(cell).replace("-", "−")
    return re.sub(r"([&%$#_{}])", r"\\\1", text).translate(str.maketrans(_IN_LATEX))


def _row_of(result: pitcontrol.Result) -> dict:
    return {
        "case": result.case.name,
        "method": result.method,
        "value": result.objective,
        "exact value": result.exact and result.exact["objective"],
        "upper bound": result.upper_bound,
        "conditions": "met" if result.pmp["passed"] else "not met",
        "iterations": result.ipopt and result.ipopt["iterations"],
        "seconds": round(result.seconds["solve"], 2),
    }


def report(results: Iterable[pitcontrol.Result], name: str) -> None:
    """Print the plans, and write their table."""
    results = list(results)
    for result in results:
        _print(result)
    tabulate([_row_of(result) for result in results], name)


def _print(result: pitcontrol.Result) -> None:
    """One line for the value, and one for each distinct arc structure with the periods that have it."""
    verdict = "conditions met" if result.pmp["passed"] else "conditions not met"
    print(f"{result.case.name}, {result.method}: {result.objective:,.0f} in {result.seconds['solve']:.2f} s, {verdict}")
    structures: dict[str, list[int]] = {}
    for period in sorted({arc["period"] for arc in result.arcs or []}):
        kinds = " - ".join(arc["kind"] for arc in result.arcs if arc["period"] == period)
        structures.setdefault(kinds, []).append(period)
    for kinds, periods in structures.items():
        print(f"    {kinds}" + (f" (periods {', '.join(map(str, periods))})" if len(result.periods) > 1 else ""))

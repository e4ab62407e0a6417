"""The `pitcontrol` command. The numerical libraries load only once a command runs."""

import io
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

import pitcontrol
from pitcontrol.cli.running import running
from pitcontrol.cli.tables import print_check, print_line, print_record, print_table
from pitcontrol.core.memory import cores
from pitcontrol.formats.case_file import parse_change, parse_variation
from pitcontrol.formats.output.result_folder import REPORT, RESULT, read_record, require_writable
from pitcontrol.report.text import Record, TextTable, number

app = typer.Typer(
    help="Plan open-pit mines by optimal control.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="A case file (TOML).")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write; default: results/NAME.")]
NoFigures = Annotated[bool, typer.Option("--no-figures", help="Write the numbers alone.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="S", help="Stop after this many seconds with the best plan.")]
MineLib = Annotated[bool, typer.Option("--minelib", help="Also write the instance and solution as MineLib files.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="Local processes; default: one for each core.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")]
TASKS = "tasks"
Changes = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the case; may be repeated.")
]


@app.command()
def demo(out: Out = None, no_figures: NoFigures = False, changes: Changes = None) -> None:
    """Solve the built-in synthetic deposit from end to end."""
    _solve(lambda: pitcontrol.demo_case().replace(_parsed(changes)), None, out or Path("results/demo"), no_figures)


@app.command()
def solve(
    case: CaseFile,
    method: Annotated[
        str | None, typer.Option(metavar="M", help="auto, continuous, semicontinuous, hjb or shooting.")
    ] = None,
    out: Out = None,
    no_figures: NoFigures = False,
    changes: Changes = None,
) -> None:
    """Find the final pit or the sequence of pits, as surfaces."""
    _solve(lambda: pitcontrol.load_case(case, _parsed(changes)), method, out or Path("results", case.stem), no_figures)


@app.command()
def pit(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help="A case file, or a MineLib .upit.")],
    nested: Annotated[int | None, typer.Option(metavar="N", help="Split the pit into up to N nested pits.")] = None,
    tonnes: Annotated[
        str | None, typer.Option(metavar="FORMULA", help="What nested pits price; default: blocks.")
    ] = None,
    capacitated: Annotated[bool, typer.Option("--capacitated", help="Apply the first period's limits.")] = False,
    time_limit: TimeLimit = None,
    out: Out = None,
    no_figures: NoFigures = False,
    minelib: MineLib = False,
    changes: Changes = None,
) -> None:
    """Find the block final pit, or nested pits."""
    out = out or Path("results", f"{source.stem}-pit")
    with running() as say:
        case = _block_input(source, changes)
        _require_room(out, case)
        result = pitcontrol.pit(
            case, nested=nested, tonnes=tonnes, capacitated=capacitated, time_limit=time_limit, progress=say
        )
        result.save(out, figures=not no_figures, minelib=minelib)
    _print(result.to_dict(), out)


@app.command()
def schedule(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help="A case file, or a MineLib .cpit or .pcpsp.")],
    method: Annotated[
        str,
        typer.Option(metavar="M", help="auto, bridge, toposort, greedy, gittins, cone, gershon, ferland, dp or milp."),
    ] = "auto",
    time_limit: TimeLimit = None,
    gap: Annotated[float | None, typer.Option(metavar="G", help="Stop at this relative gap; default 0.0001.")] = None,
    out: Out = None,
    no_figures: NoFigures = False,
    minelib: MineLib = False,
    changes: Changes = None,
) -> None:
    """Give each block a period, with an upper bound on any schedule."""
    out = out or Path("results", f"{source.stem}-schedule")
    with running() as say:
        case = _block_input(source, changes)
        _require_room(out, case)
        result = pitcontrol.schedule(case, method, time_limit=time_limit, gap=gap, progress=say)
        if result.interrupted and (out / RESULT).exists():
            out /= "interrupted"  # an unfinished run never replaces an earlier result
        result.save(out, figures=not no_figures and not result.interrupted, minelib=minelib)
    _print(result.to_dict(), out)
    if result.interrupted:
        print("pitcontrol: interrupted; the best schedule so far was kept", file=sys.stderr)
        raise typer.Exit(130)


@app.command()
def check(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that pitcontrol wrote, or a MineLib .sol.")],
) -> None:
    """Verify a saved result's feasibility, value and optimality."""
    with running() as say:
        say("checking")
        found = pitcontrol.check(folder)
    print_check(found, has_saved_figures=folder.is_dir())
    raise typer.Exit(0 if found.passed else 1)


@app.command()
def compare(case: CaseFile, out: Out = None, no_figures: NoFigures = False, changes: Changes = None) -> None:
    """Run every method that applies, side by side."""
    out = out or Path("results", f"{case.stem}-compare")
    with running() as say:
        require_writable(out)
        comparison = pitcontrol.compare(pitcontrol.load_case(case, _parsed(changes)), progress=say)
        comparison.save(out, figures=not no_figures)
    _print(comparison.to_dict(), out)


@app.command()
def inspect(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A block model: CSV, text, xlsx or GSLIB, perhaps zipped.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write the starter case.")] = Path(),
    no_figures: Annotated[bool, typer.Option("--no-figures", hidden=True)] = False,
    changes: Changes = None,
) -> None:
    """Say how a block file is understood, and write a starter case."""
    with running() as say:
        say("reading")
        found = pitcontrol.inspect(file, _parsed(changes))
        path = found.save(out)
    for label, fact in found.facts.items():
        print_line(label, fact)
    rows = [[str(name), kind, *map(number, figures)] for name, kind, *figures in found.columns.itertuples()]
    print_table(TextTable("", ["column", *found.columns], rows))
    for warning in found.warnings:
        print_line("warning", warning)
    print_line("starter case", path)
    print_line("next", f"check its prices, costs and slope, then run: pitcontrol pit {shlex.quote(str(path))}")


@app.command()
def risk(
    case: CaseFile,
    adaptive: Annotated[bool, typer.Option("--adaptive", help="Also run the strategy that learns as it digs.")] = False,
    plan: Annotated[Path | None, typer.Option(metavar="DIR", help="Also judge this saved plan.")] = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    out: Out = None,
    no_figures: NoFigures = False,
    changes: Changes = None,
) -> None:
    """Plan under uncertainty, and compare on held-out scenarios."""
    out = out or Path("results", f"{case.stem}-risk")
    with running() as say:
        loaded = pitcontrol.load_case(case, _parsed(changes))
        _require_room(out, loaded)
        result = pitcontrol.risk(
            loaded, adaptive=adaptive, plan=plan, jobs=_jobs(jobs), cluster=cluster, resume=out / TASKS, progress=say
        )
        say("drawing and writing (a first run also indexes the fonts)")
        result.save(out, figures=not no_figures)
    _print(result.to_dict(), out)


@app.command()
def sweep(
    case: CaseFile,
    vary: Annotated[str, typer.Option(metavar="KEY=A,B,C", help="The key of the case, and its values.")],
    verb: Annotated[str, typer.Option(metavar="V", help="What to run: solve, pit or schedule.")] = "solve",
    method: Annotated[str | None, typer.Option(metavar="M", help="That command's method.")] = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    out: Out = None,
    no_figures: NoFigures = False,
    changes: Changes = None,
) -> None:
    """Solve once for each value of a key."""
    out = out or Path("results", f"{case.stem}-sweep")
    with running() as say:
        require_writable(out)
        loaded, (key, values) = pitcontrol.load_case(case, _parsed(changes)), parse_variation(vary)
        result = pitcontrol.sweep(
            loaded,
            key,
            values,
            verb=verb,
            method=method,
            jobs=_jobs(jobs),
            cluster=cluster,
            resume=out / TASKS,
            progress=say,
        )
        result.save(out, figures=not no_figures)
    _print(result.to_dict(), out)
    raise typer.Exit(int(any("failure" in run for run in result.runs)))


def _jobs(jobs: int | None) -> int:
    return cores() if jobs is None else jobs


def _print(record: Record, out: Path) -> None:
    print_record(record)
    print_line("written to", out)
    if REPORT in read_record(out)["files"]:
        print_line("report", out / REPORT)


def _block_input(source: Path, changes: list[str] | None) -> "pitcontrol.Case | pitcontrol.MineLibCase":
    from pitcontrol.formats.minelib.instance import ENDINGS

    if source.suffix.lower() not in ENDINGS:
        return pitcontrol.load_case(source, _parsed(changes))
    if changes:
        raise pitcontrol.InputError("--set changes a case file; a MineLib file has no keys")
    return pitcontrol.MineLibCase(source)


def _parsed(changes: list[str] | None) -> dict[str, object]:
    return dict(map(parse_change, changes or []))


def _require_room(out: Path, case: "pitcontrol.Case | pitcontrol.MineLibCase") -> None:
    """Before any work is done."""
    from pitcontrol.case.boundary import contents_of  # it loads the numerical libraries

    require_writable(out, contents_of(case).input_files)


def _solve(load: Callable[[], "pitcontrol.Case"], method: str | None, out: Path, no_figures: bool) -> None:
    with running() as say:
        case = load()
        _require_room(out, case)
        result = pitcontrol.solve(case, method and method.lower(), progress=say)
        say("drawing and writing (a first run also indexes the fonts)")
        result.save(out, figures=not no_figures)
    _print(result.to_dict(), out)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    app(prog_name="pitcontrol")

"""The `pitcontrol` command. The numerical libraries load only once a command runs."""

import gc
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pitcontrol
from pitcontrol.cli import options
from pitcontrol.cli.inputs import (
    block_case_for,
    case_for,
    get_ready_for,
    has_width,
    parsed,
    parsed_work,
    require_exportable,
    require_room,
)
from pitcontrol.cli.running import Exit, running
from pitcontrol.cli.tables import print_check, print_inspection, print_line
from pitcontrol.cli.time_limit import CommandClock
from pitcontrol.cli.writing import Writer
from pitcontrol.core.memory import cores
from pitcontrol.formats.case_file import parse_variation
from pitcontrol.formats.output.result_folder import BLOCKS, REPORT, require_writable

if TYPE_CHECKING:
    from pitcontrol.results.blocks import BlockResult

_TASKS = "tasks"  # the folder, within a result's, of the tasks that have finished
_WRITING = "drawing and writing (a first run also indexes the fonts)"
_OBJECTS_BETWEEN_COLLECTIONS = 50_000  # at Python's own 700, collecting takes a tenth of the start-up
_COLLECTIONS_BETWEEN_OLDER_ONES = 30  # so that what the imports leave is searched only once

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version  # slow to import

        print(f"pitcontrol {version('pitcontrol')}")
        raise typer.Exit


@app.callback()
def _pitcontrol(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Plan open-pit mines by optimal control."""


@app.command()
def demo(
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    no_figures: options.NoFigures = False,
    figure_format: options.FigureFormat = "png",
    export: options.Export = None,
    changes: options.Changes = None,
) -> None:
    """Plan a synthetic deposit in pushbacks, from end to end."""
    clock = CommandClock(time_limit)
    out = out or Path("results", "demo")
    writer = Writer(clock, out, not no_figures, figure_format, export)
    with running() as say:
        case = pitcontrol.demo_case(pushbacks=True).replace(parsed(changes))
        require_room(out, case, export)
        clock.or_the_cases_own(case)
        result = pitcontrol.solve(case, time_limit=writer.left_for(case, "surfaces"), progress=say)
        say(_WRITING)
        writer.save(result)
    writer.print()


@app.command()
def solve(
    case: options.CaseFile,
    method: options.ContinuousMethod = None,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    no_figures: options.NoFigures = False,
    figure_format: options.FigureFormat = "png",
    export: options.Export = None,
    changes: options.Changes = None,
) -> None:
    """Find the final pit or the sequence of pits, as surfaces."""
    clock = CommandClock(time_limit)
    out = out or Path("results", case.stem)
    writer = Writer(clock, out, not no_figures, figure_format, export)
    with running() as say:
        get_ready_for("solve")
        loaded = case_for(out, case, changes, export)
        clock.or_the_cases_own(loaded)
        result = pitcontrol.solve(
            loaded, method and method.lower(), time_limit=writer.left_for(loaded, "surfaces"), progress=say
        )
        say(_WRITING)
        writer.save(result)
    writer.print()


@app.command()
def refine(
    case: options.CaseFile,
    levels: options.Levels = 4,
    method: options.MeshMethod = None,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    no_figures: options.NoFigures = False,
    figure_format: options.FigureFormat = "png",
    export: options.Export = None,
    changes: options.Changes = None,
) -> None:
    """Solve on finer and finer meshes, and extrapolate the value."""
    clock = CommandClock(time_limit)
    out = out or Path("results", f"{case.stem}-refine")
    writer = Writer(clock, out, not no_figures, figure_format, export)
    with running() as say:
        loaded = case_for(out, case, changes, export)
        clock.or_the_cases_own(loaded)
        seconds = writer.left_for(loaded, "surfaces")
        result = pitcontrol.refine(loaded, levels, method=method, time_limit=seconds, progress=say)
        say(_WRITING)
        writer.save(result)
    writer.print()


@app.command()
def pit(
    source: options.PitInput,
    nested: options.Nested = None,
    tonnes: options.Tonnes = None,
    revenue: options.Revenue = None,
    capacitated: options.Capacitated = False,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    no_figures: options.NoFigures = False,
    figure_format: options.FigureFormat = "png",
    export: options.Export = None,
    minelib: options.MineLib = False,
    changes: options.Changes = None,
) -> None:
    """Find the block final pit, or nested pits."""
    clock = CommandClock(time_limit)
    out = out or Path("results", f"{source.stem}-pit")
    writer = Writer(clock, out, not no_figures, figure_format, export, minelib)
    with running() as say:
        get_ready_for("pit")
        case = block_case_for(out, source, changes, export)
        clock.or_the_cases_own(case, needs_one=nested is None and (capacitated or has_width(case)))
        result = pitcontrol.pit(
            case,
            nested=nested,
            tonnes=tonnes,
            revenue=revenue,
            capacitated=capacitated,
            time_limit=writer.left_for(case, "pit"),
            progress=say,
        )
        say(_WRITING)
        writer.save(result)
    writer.print()
    _exit_if_interrupted(result)


@app.command()
def schedule(
    source: options.ScheduleInput,
    method: options.BlockMethod = "auto",
    start: options.Start = None,
    time_limit: options.TimeLimit = None,
    work: options.Work = None,
    seed: options.Seed = None,
    gap: options.Gap = None,
    out: options.Out = None,
    no_figures: options.NoFigures = False,
    figure_format: options.FigureFormat = "png",
    export: options.Export = None,
    minelib: options.MineLib = False,
    changes: options.Changes = None,
) -> None:
    """Give each block a period, with an upper bound on any schedule."""
    clock = CommandClock(time_limit)
    out = out or Path("results", f"{source.stem}-schedule")
    writer = Writer(clock, out, not no_figures, figure_format, export, minelib)
    with running() as say:
        case = block_case_for(out, source, changes, export)
        require_writable(out, [start] if start else [], require_exportable(export))
        if work is None:
            clock.or_the_cases_own(case, needs_one=method.lower() == "auto")
        result = pitcontrol.schedule(
            case,
            method,
            time_limit=writer.left_for(case, "schedule"),
            work=None if work is None else parsed_work(work),
            seed=seed,
            start=start,
            gap=gap,
            progress=say,
        )
        say(_WRITING)
        writer.save(result)
    writer.print()
    _exit_if_interrupted(result)


@app.command()
def evaluate(
    source: options.AnyBlockInput,
    plan: options.PlanFile,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    no_figures: options.NoFigures = False,
    figure_format: options.FigureFormat = "png",
    export: options.Export = None,
    changes: options.Changes = None,
) -> None:
    """Value and check a block plan made elsewhere."""
    clock = CommandClock(time_limit)
    out = out or Path("results", f"{source.stem}-evaluate")
    writer = Writer(clock, out, not no_figures, figure_format, export)
    with running() as say:
        case = block_case_for(out, source, changes, export)
        require_writable(out, [plan, plan / BLOCKS], require_exportable(export))
        clock.or_the_cases_own(case, needs_one=True)
        seconds = writer.left_for(case, "schedule")
        result = pitcontrol.evaluate(case, plan, time_limit=seconds, progress=say)
        say(_WRITING)
        writer.save(result)
    writer.print()
    if result.violations:
        raise typer.Exit(Exit.FAILED)


def _exit_if_interrupted(result: "BlockResult") -> None:
    if result.interrupted:
        plan = "schedule" if result.kind == "schedule" else "pit"
        print(f"pitcontrol: interrupted; the best {plan} so far was kept", file=sys.stderr)
        raise typer.Exit(Exit.INTERRUPTED)


@app.command()
def check(folder: options.SavedResult, time_limit: options.TimeLimit = None, bound: options.Bound = False) -> None:
    """Verify a saved result's feasibility, value and optimality."""
    clock = CommandClock(time_limit)
    with running() as say:
        say("checking")
        found = pitcontrol.check(folder, time_limit=clock.left(), bound=bound)
    print_check(found, has_saved_figures=folder.is_dir())
    clock.warn()
    if not found.passed:
        raise typer.Exit(Exit.FAILED)


@app.command()
def draw(folder: options.SavedFolder, figure_format: options.FigureFormat = "png") -> None:
    """Add the figures and the report to a saved result."""
    with running() as say:
        from pitcontrol.api.draw import draw_saved

        say(_WRITING)
        draw_saved(folder, figure_format)
    print_line("report", folder / REPORT)


@app.command()
def compare(
    case: options.CaseFile,
    time_limit: options.TimeLimit = None,
    out: options.Out = None,
    no_figures: options.NoFigures = False,
    figure_format: options.FigureFormat = "png",
    export: options.Export = None,
    changes: options.Changes = None,
) -> None:
    """Run every method that applies, side by side."""
    clock = CommandClock(time_limit)
    out = out or Path("results", f"{case.stem}-compare")
    writer = Writer(clock, out, not no_figures, figure_format, export)
    with running() as say:
        loaded = case_for(out, case, changes, export)
        comparison = pitcontrol.compare(
            loaded, time_limit=writer.left_for(loaded, "surfaces", is_one_plan=False), progress=say
        )
        writer.save(comparison)
    writer.print()


@app.command()
def inspect(
    file: options.BlockFile,
    out: options.StarterOut = Path(),
    no_figures: options.HiddenNoFigures = False,
    figure_format: options.HiddenFigureFormat = "png",
    changes: options.Changes = None,
) -> None:
    """Say how a block file is understood, and write a starter case."""
    with running() as say:
        say("reading")
        found = pitcontrol.inspect(file, parsed(changes))
        starter_case = found.save(out)
    print_inspection(found, starter_case)


@app.command()
def risk(
    case: options.CaseFile,
    adaptive: options.Adaptive = False,
    plan: options.SavedPlan = None,
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    out: options.Out = None,
    no_figures: options.NoFigures = False,
    figure_format: options.FigureFormat = "png",
    export: options.Export = None,
    changes: options.Changes = None,
) -> None:
    """Plan under uncertainty, and compare on held-out scenarios."""
    clock = CommandClock(time_limit)
    out = out or Path("results", f"{case.stem}-risk")
    writer = Writer(clock, out, not no_figures, figure_format, export)
    jobs = cores() if jobs is None else jobs
    with running() as say:
        loaded = case_for(out, case, changes, export)
        result = pitcontrol.risk(
            loaded,
            adaptive=adaptive,
            plan=plan,
            jobs=jobs,
            cluster=cluster,
            resume=out / _TASKS,
            progress=say,
            time_limit=writer.left_for(loaded, "risk"),
        )
        say(_WRITING)
        writer.save(result)
    writer.print()


@app.command()
def sweep(
    case: options.CaseFile,
    vary: options.Vary,
    verb: options.Verb = "solve",
    method: options.VerbMethod = None,
    time_limit: options.TimeLimit = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    out: options.Out = None,
    no_figures: options.NoFigures = False,
    figure_format: options.FigureFormat = "png",
    export: options.Export = None,
    changes: options.Changes = None,
) -> None:
    """Solve once for each value of a key."""
    clock = CommandClock(time_limit)
    out = out or Path("results", f"{case.stem}-sweep")
    writer = Writer(clock, out, not no_figures, figure_format, export)
    jobs = cores() if jobs is None else jobs
    with running() as say:
        require_writable(out)
        require_exportable(export, has_geometry=False)
        loaded = pitcontrol.load_case(case, parsed(changes))
        key, values = parse_variation(vary)
        result = pitcontrol.sweep(
            loaded,
            key,
            values,
            verb=verb,
            method=method,
            jobs=jobs,
            cluster=cluster,
            resume=out / _TASKS,
            progress=say,
            time_limit=writer.left_for(loaded, "sweep", is_one_plan=False),
        )
        writer.save(result)
    writer.print()
    if any("failure" in run for run in result.runs):
        raise typer.Exit(Exit.FAILED)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, _COLLECTIONS_BETWEEN_OLDER_ONES)
    try:
        app(prog_name="pitcontrol")
    finally:
        gc.freeze()  # or Python's exit searches all the libraries for garbage, several times

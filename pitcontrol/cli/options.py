"""The arguments and options of the commands, with their help."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from pitcontrol.core.errors import InputError
from pitcontrol.formats.output.result_folder import checked_figure_format


def _figure_format(given: str) -> str:
    """Refused before the work, not after it."""
    try:
        return checked_figure_format(given)
    except InputError as error:
        raise BadParameter(str(error)) from None


CaseFile = Annotated[Path, Argument(metavar="CASE", help="A case file (TOML).")]
PitInput = Annotated[Path, Argument(metavar="INPUT", help="A case file, or a MineLib .upit.")]
ScheduleInput = Annotated[Path, Argument(metavar="INPUT", help="A case file, or a MineLib .cpit or .pcpsp.")]
AnyBlockInput = Annotated[Path, Argument(metavar="INPUT", help="A case file, or a MineLib .upit, .cpit or .pcpsp.")]
PlanFile = Annotated[
    Path, Argument(metavar="PLAN", help="A table of id or x, y, z, and period; a MineLib .sol; or a result's folder.")
]
BlockFile = Annotated[Path, Argument(metavar="FILE", help="A block model: CSV, text, xlsx, GSLIB, Parquet or OMF.")]
SavedFolder = Annotated[Path, Argument(metavar="DIR", help="A folder that pitcontrol wrote.")]
SavedResult = Annotated[Path, Argument(metavar="DIR", help="A folder that pitcontrol wrote, or a MineLib .sol.")]

# Of every command that writes.
Out = Annotated[Path | None, Option(metavar="DIR", help="Where to write; default: results/NAME.")]
NoFigures = Annotated[bool, Option("--no-figures", help="Write the numbers alone.")]
FigureFormat = Annotated[str, Option(metavar="F", callback=_figure_format, help="png, pdf or svg.")]
Export = Annotated[list[str] | None, Option(metavar="F,G", help="Also write these of omf, vtk, xlsx and parquet.")]
Changes = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key of the case; may be repeated.")
]

# Of every command that searches.
TimeLimit = Annotated[float | None, Option(metavar="S", help="Seconds for the whole command, writing included.")]

# Of solve.
ContinuousMethod = Annotated[str | None, Option(metavar="M", help="auto, continuous, semicontinuous, hjb or shooting.")]

# Of check.
Bound = Annotated[bool, Option("--bound", help="Also prove the saved upper bound again.")]

# Of refine.
Levels = Annotated[int, Option(metavar="N", help="How many meshes, each with half the spacing of the last.")]
MeshMethod = Annotated[str | None, Option(metavar="M", help="auto, continuous, semicontinuous or hjb.")]

# Of pit and schedule.
Nested = Annotated[int | None, Option(metavar="N", help="Split the pit into up to N nested pits.")]
Revenue = Annotated[str | None, Option(metavar="NAME", help="Nest the pits by factors on this parameter, a price.")]
Tonnes = Annotated[str | None, Option(metavar="FORMULA", help="What nested pits price; default: blocks.")]
Capacitated = Annotated[bool, Option("--capacitated", help="Apply the first period's limits.")]
BlockMethod = Annotated[
    str, Option(metavar="M", help="auto, bridge, toposort, greedy, gittins, cone, gershon, ferland, dp or milp.")
]
Work = Annotated[
    str | None, Option(metavar="W|DIR", help="Search for this amount of work, not a time; or repeat a saved run.")
]
Seed = Annotated[int | None, Option(metavar="N", help="Of the search's random numbers; default: solver.seed.")]
Start = Annotated[Path | None, Option(metavar="PLAN", help="Improve this plan, which is as for evaluate.")]
Gap = Annotated[float | None, Option(metavar="G", help="Stop at this relative gap; default 0.0001.")]
MineLib = Annotated[bool, Option("--minelib", help="Also write the instance and solution as MineLib files.")]

# Of inspect, which draws nothing but takes the figures' options as the others do.
StarterOut = Annotated[Path, Option(metavar="DIR", help="Where to write the starter case.")]
HiddenNoFigures = Annotated[bool, Option("--no-figures", hidden=True)]
HiddenFigureFormat = Annotated[str, Option(callback=_figure_format, hidden=True)]

# Of risk and sweep.
Adaptive = Annotated[bool, Option("--adaptive", help="Also run the strategy that learns as it digs.")]
SavedPlan = Annotated[Path | None, Option(metavar="DIR", help="Also judge this saved plan.")]
Vary = Annotated[str, Option(metavar="KEY=A,B,C", help="The key of the case, and its values.")]
Verb = Annotated[str, Option(metavar="V", help="What to run: solve, pit or schedule.")]
VerbMethod = Annotated[str | None, Option(metavar="M", help="That command's method.")]
Jobs = Annotated[int | None, Option(metavar="N", help="Local processes; default: one for each core.")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")]

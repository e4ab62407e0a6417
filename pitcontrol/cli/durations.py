"""How long the steps of a command that cannot be cut short will take, from the case's size and the machine's speed."""

import time
from dataclasses import dataclass, replace
from statistics import median
from typing import Literal

import pitcontrol
from pitcontrol.core.size_limits import MAX_SHEET_CELLS

Plan = Literal["pit", "schedule", "surfaces", "risk", "sweep"]

# Seconds on an ordinary core.
_PER_FIGURE = 0.55  # with a margin, as the machine may be slower by then
_FIRST_PLAN_PER_BLOCK = 2e-6
_FIRST_PLAN_WITH_A_WIDTH = 3  # times as long
_FIRST_PLAN_PER_CELL = 1.7e-6  # of the densities
_FIRST_PLAN_PER_BLOCK_OF_A_SCENARIO = 5e-7
_FOR_SIMULATING = 2.0
_PER_SIMULATED_BLOCK = 8e-7
_FOR_ANY_RESULT = 0.05
_FOR_THE_PAGE = 0.1
_PER_POINT_OF_THE_PAGE = 1.4e-6
_PER_CELL = 1.3e-7  # of blocks.csv
_PER_POINT = {"pit": 4e-6, "schedule": 4e-6, "surfaces": 5e-6}  # of a surface, with its outlines and measures
_PER_BLOCK_OF_A_SCENARIO = 2.5e-7
_PER_ARC = 6e-7  # of MineLib's files
_PER_SENSITIVITY = 3e-6  # for each parameter, and each cell of the densities
_PER_EXPORTED = {"omf": 6e-7, "vtk": 1.2e-6, "parquet": 1e-7, "xlsx": 1.2e-5}  # cell or point

_FIGURES = {"pit": 1, "schedule": 2, "surfaces": 5, "risk": 3}  # the last besides a schedule's
_FIGURES_WITH = {"pushbacks": 4, "destinations": 2, "stockpile": 1, "report": 1}

# How long an ordinary core takes to print so many numbers.
_TRIAL_NUMBERS = 12_500
_TRIAL_SECONDS = 0.006
_TRIALS = 5  # since one may be held up


@dataclass(frozen=True)
class Durations:
    """In seconds on an ordinary core."""

    first_plan: float = 0.0
    files: float = 0.0
    page: float = _FOR_THE_PAGE
    figures: float = _PER_FIGURE

    @classmethod
    def of(
        cls, case: "pitcontrol.Case | pitcontrol.MineLibCase", plan: Plan, minelib: bool, formats: tuple[str, ...]
    ) -> "Durations":
        from pitcontrol.case.boundary import contents_of

        if plan == "sweep":  # its runs have made their own files
            return cls()
        if plan == "risk":
            return cls.of(case, "schedule", minelib, formats).with_scenarios(case)
        if plan == "surfaces" and isinstance(case, pitcontrol.Case):
            problem = contents_of(case).problem
            points = problem.mesh.grid.size * (problem.horizon.steps + 1)
            has_pushbacks = problem.block_reading is not None
            has_destinations = problem.destinations is not None
            files = _PER_SENSITIVITY * len(problem.field_densities.start) * len(contents_of(case).parameters_read)
            first_plan = _FIRST_PLAN_PER_CELL * len(problem.field_densities.start)
            source = contents_of(case).source
            cells = len(source.model.columns["x"]) * (len(source.model.given) + 2) if source else 0
        else:
            blocks = contents_of(case).block_problem
            first_plan = _FIRST_PLAN_PER_BLOCK * blocks.size
            first_plan *= _FIRST_PLAN_WITH_A_WIDTH if blocks.mining.has_width else 1
            models = [mine.model for mine in contents_of(case).block_problem_by_mine.values() if mine.model]
            surfaces = 1 + (blocks.horizon.periods if plan == "schedule" else 1)
            points = surfaces * sum(model.grid.size for model in models)
            has_pushbacks = blocks.mining.has_pushbacks and plan == "schedule"
            has_destinations = bool(blocks.destinations) and plan == "schedule"
            cells = len(blocks.lead) * (len(blocks.listing) + 3)  # with the plan's own columns
            files = _PER_ARC * len(blocks.graph.predecessors[1]) if minelib else 0.0
        files += _FOR_ANY_RESULT + _PER_CELL * cells + _PER_POINT[plan] * points + _exporting(formats, cells, points)
        has = {"pushbacks": has_pushbacks, "destinations": has_destinations}
        if isinstance(case, pitcontrol.Case):
            settings = contents_of(case).settings
            has |= {"stockpile": bool(settings.stockpile), "report": contents_of(case).measures is not None}
        figures = _FIGURES[plan] + sum(_FIGURES_WITH[name] for name, is_there in has.items() if is_there)
        return cls(first_plan, files, _FOR_THE_PAGE + _PER_POINT_OF_THE_PAGE * points, _PER_FIGURE * figures)

    def with_scenarios(self, case: "pitcontrol.Case | pitcontrol.MineLibCase") -> "Durations":
        """blocks.csv needs the final pit of each."""
        from pitcontrol.case.boundary import contents_of

        uncertainty = contents_of(case).settings.uncertainty if isinstance(case, pitcontrol.Case) else None
        drawn = uncertainty and (uncertainty.simulate or uncertainty.price)
        count = (drawn and drawn.count) or 1
        blocks = count * contents_of(case).block_problem.size
        simulating = _FOR_SIMULATING + _PER_SIMULATED_BLOCK * blocks if uncertainty and uncertainty.simulate else 0.0
        return replace(
            self,
            first_plan=self.first_plan + simulating + _FIRST_PLAN_PER_BLOCK_OF_A_SCENARIO * blocks,
            files=self.files + _PER_BLOCK_OF_A_SCENARIO * blocks,
            figures=self.figures + _PER_FIGURE * _FIGURES["risk"],
        )


def _exporting(formats: tuple[str, ...], cells: int, points: int) -> float:
    in_a_sheet = cells if cells <= MAX_SHEET_CELLS else 0
    return sum(_PER_EXPORTED[name] * (in_a_sheet if name == "xlsx" else cells + points) for name in formats)


def slowness() -> float:
    """Of this machine under its present load, beside an ordinary core."""
    return median(_trial() for _ in range(_TRIALS)) / _TRIAL_SECONDS


def _trial() -> float:
    started = time.perf_counter()
    ",".join(str(number / 7) for number in range(_TRIAL_NUMBERS))
    return time.perf_counter() - started

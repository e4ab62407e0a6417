"""Verify a saved result afresh, trusting nothing in it but the plan."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from pitcontrol.blocks.pits.nested_pits import final_pit
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.minelib_case import ENDINGS, RESOLVED, MineLibCase
from pitcontrol.continuous.pmp.checker import check_optimality
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.formats.output.result_folder import RESULT, read_record
from pitcontrol.model.account import Account
from pitcontrol.model.blocks.evaluator import evaluate_blocks, exact_sum
from pitcontrol.model.blocks.plan import BlockPlan
from pitcontrol.model.continuous.evaluator import evaluate, on_blocks
from pitcontrol.results.minelib_solution import evaluate_solution, is_solution
from pitcontrol.results.risk import SCENARIOS, RiskResult
from pitcontrol.results.saved import saved_case, saved_options, saved_profiles
from pitcontrol.uncertainty.fields import Field
from pitcontrol.uncertainty.study import Study

_AGREEMENT = 1e-7  # between a saved figure and the recomputed one


@dataclass(frozen=True)
class Check:
    """What `check` found. `pmp` is as in result.json, or None without a feasible profile to test."""

    objective: float
    violations: tuple[str, ...]
    mismatches: tuple[str, ...]
    pmp: dict[str, Any] | None
    needs_pmp: bool = True  # not where the result itself says, with reason, that it misses the conditions

    @property
    def passed(self) -> bool:
        return (
            not self.violations
            and not self.mismatches
            and (self.pmp is None or self.pmp["passed"] or not self.needs_pmp)
        )


def check(folder: str | PathLike[str], case: Case | None = None) -> Check:
    """Verify a saved result, or a MineLib `.sol`.

    Give `case` only if it holds Python functions that could not be saved.
    """
    folder = Path(folder)
    if is_solution(folder):
        solution = evaluate_solution(folder)
        return Check(solution.objective, solution.violations, (), None)
    record = read_record(folder)
    if record.get("kind") == "sweep":
        return _check_sweep(folder, record, case)
    if record.get("kind") == "risk":
        return _check_risk(folder, record, case or saved_case(folder))
    if "kind" in record:
        return _check_blocks(folder, record, case)
    case = case or saved_case(folder)
    if record.get("border") == "closed":
        case = case.replace({"slope.border": "closed"})
    problem = contents_of(case).problem
    profiles = saved_profiles(folder, record, problem)
    evaluation = evaluate(problem, profiles)
    mismatches = _mismatches(record, evaluation.account, "") + _bound_mismatches(record, evaluation.objective)
    if raw := on_blocks(problem, profiles) if evaluation.feasible else None:
        mismatches += _mismatches(record.get("on_blocks"), raw, "on_blocks.")
    has_excuse = record.get("method") in ("hjb", "shooting") or record.get("status") in ("feasible", "time_limit")
    needs_pmp = not (has_excuse and _at(record, ("pmp", "passed")) is False)
    pmp = check_optimality(problem, profiles).to_dict() if evaluation.feasible else None
    return Check(evaluation.objective, evaluation.violations, tuple(mismatches), pmp, needs_pmp)


def _check_blocks(folder: Path, record: dict[str, Any], case: Case | None) -> Check:
    instances = [path for ending in ENDINGS if (path := folder / f"{RESOLVED}{ending}").is_file()]
    problem = contents_of(case or (MineLibCase(instances[0]) if instances else saved_case(folder))).block_problem
    kind, periods = record["kind"], record.get("periods")
    if kind in ("pit", "nested"):
        problem = problem.as_final_pit(len(periods) if isinstance(periods, list) and periods else 1)
    elif kind == "capacitated":
        problem = problem.as_capacitated_pit()
    evaluation = evaluate_blocks(problem, saved_options(folder, problem))
    mismatches = _mismatches(record, evaluation.account, "") + _bound_mismatches(record, evaluation.objective)
    if kind in ("pit", "nested") and evaluation.feasible:
        best = exact_sum(problem.value[final_pit(problem)])
        if evaluation.objective < best * (1 - 1e-12):
            mismatches.append(f"the final pit is worth {best!r}, but this one {evaluation.objective!r}")
    return Check(evaluation.objective, evaluation.violations, tuple(mismatches), None)


def _check_risk(folder: Path, record: dict[str, Any], case: Case) -> Check:
    problem, drawn = contents_of(case).block_problem, {}
    given = contents_of(case).settings.uncertainty
    if given and (given.simulate or given.price):
        try:
            with (folder / SCENARIOS).open("rb") as file:
                drawn = dict(np.load(file))
        except (OSError, ValueError, EOFError, BadZipFile) as error:
            raise InputError(f"{folder / SCENARIOS}: cannot be read ({error})") from None

    def kept(field: Field) -> Floats:
        if np.shape(drawn.get("factors", ())) != (field.settings.count, problem.size):
            raise InputError(f"{folder / SCENARIOS}: does not fit the case beside it")
        return np.asarray(drawn["factors"])

    option, study = saved_options(folder, problem), Study.of(case, kept, drawn.get("prices"))
    result = RiskResult(case, "risk", {}, problem, BlockPlan("", "feasible", option, np.inf), _study=study, _drawn={})
    violations = evaluate_blocks(problem, option).violations + ("the chance constraint is not met",) * (
        result.objective == -np.inf
    )
    npv = [(("scenario_npv", nth), value) for nth, value in enumerate(result.scenario_npv)]
    mismatches = _mismatches(record, result._account, "", [(("objective",), result.objective), *npv])
    return Check(result.objective, violations, tuple(mismatches + _bound_mismatches(record, result.objective)), None)


def _check_sweep(folder: Path, record: dict[str, Any], case: Case | None) -> Check:
    """Feasibility and value, for every run that has a plan."""
    runs = record.get("runs")
    planned = {
        f"run_{nth}": run for nth, run in enumerate(runs if isinstance(runs, list) else [], 1) if _at(run, ("folder",))
    }
    if not planned:
        raise InputError(f"{folder / RESULT}: lists no run that has a plan")
    checks = {
        name: check(folder / name, case and case.replace({record["key"]: run["value"]}))
        for name, run in planned.items()
    }
    mismatches = [f"{name}: {text}" for name, found in checks.items() for text in found.mismatches]
    for name, found in checks.items():
        if not _agrees(planned[name].get("objective"), found.objective, abs(found.objective)):
            mismatches.append(
                f"{name}: is listed as {planned[name].get('objective')!r}, but the plan gives {found.objective!r}"
            )
    violations = tuple(f"{name}: {text}" for name, found in checks.items() for text in found.violations)
    return Check(max(found.objective for found in checks.values()), violations, tuple(mismatches), None)


def _agrees(saved: Any, actual: float, size: float) -> bool:
    return isinstance(saved, int | float) and abs(saved - actual) <= _AGREEMENT * size


def _bound_mismatches(record: dict[str, Any], objective: float) -> list[str]:
    bound = record.get("upper_bound")
    if bound is None or (isinstance(bound, int | float) and bound >= objective - _AGREEMENT * abs(objective)):
        return []
    return [f"upper_bound is saved as {bound!r}, under the plan's own value"]


def _mismatches(record: Any, account: Account, prefix: str, totals: list[tuple[Any, float]] | None = None) -> list[str]:
    """The saved figures that the plan does not give. `totals` stand in for the account's objective."""
    rows = account.by_period()
    money = float(np.abs(account.value).sum())
    sizes = dict(
        zip(
            account.horizon.resources,
            np.abs([account.use, np.nan_to_num(account.horizon.limit, posinf=0)]).sum(axis=(0, 2)),
            strict=True,
        )
    )
    figures: list[tuple[tuple[Any, ...], float, float]] = [
        (keys, total, money) for keys, total in totals or [(("objective",), account.objective)]
    ]
    for period, row in enumerate(rows):
        figures += [(("periods", period, key), row[key], money) for key in ("value", "discounted")]
        figures += [(("periods", period, "use", name), used, sizes[name]) for name, used in row["use"].items()]
    found = []
    for keys, actual, size in figures:
        saved = _at(record, keys)
        if not _agrees(saved, actual, max(size, 1e-3 * money)):
            name = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)[1:]
            found.append(f"{prefix}{name} is saved as {saved!r}, but the plan gives {actual!r}")
    return found


def _at(record: Any, keys: tuple[Any, ...]) -> Any:
    try:
        for key in keys:
            record = record[key]
    except (LookupError, TypeError):
        return None
    return record

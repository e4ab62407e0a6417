"""`risk`."""

from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from pitcontrol.blocks.floating_point import checked_bound
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError, NoPlanError, blaming
from pitcontrol.core.monitor import Monitor, Progress
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.formats.output.result_folder import read_record
from pitcontrol.model.account import Account
from pitcontrol.model.blocks.evaluator import evaluate_blocks
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.results.cautions import cautions
from pitcontrol.results.risk import RiskResult
from pitcontrol.results.saved import saved_case, saved_options, saved_profiles
from pitcontrol.tasks.executors import Arrays, Failure, Outcome, Task, executor
from pitcontrol.tasks.runner import Runner, fingerprint
from pitcontrol.uncertainty.fields import Field
from pitcontrol.uncertainty.judging import ADAPTIVE, ESTIMATE, PERFECT, SAVED, judged
from pitcontrol.uncertainty.study import Study, plan_in


def risk(
    case: Case,
    *,
    adaptive: bool = False,
    plan: str | PathLike[str] | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    resume: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> RiskResult:
    """The plan for the case's criterion, beside the other criteria's, the estimate's and perfect information.

    `adaptive` adds the strategy that learns as it digs, and `plan` a saved result to judge on the
    same scenarios. Tasks run in `jobs` processes, or on the Dask scheduler at `cluster`. Finished
    ones are kept in the folder `resume`, and are not run again.
    """
    if not isinstance(case, Case):
        raise InputError("risk needs a case file, with [uncertainty]")
    monitor, drawn = Monitor.of(None, progress), {}
    runner = Runner(
        executor(jobs, cluster),
        None if resume is None else Path(resume),
        fingerprint(contents_of(case).identity()),
        monitor.say,
    )

    def simulate(field: Field) -> Floats:
        tasks = {f"field {nth}": partial(_simulated, scenario=nth) for nth in range(field.settings.count)}
        outcomes = runner.run(field, tasks).values()
        drawn["factors"] = np.array([_required(outcome, InputError)["factors"] for outcome in outcomes])
        return drawn["factors"]

    with blaming(contents_of(case).path):
        study = Study.of(case, simulate)
    given, problem = study.scenarios.valuation.uncertainty, contents_of(case).block_problem
    drawn |= {} if study.scenarios.prices is None else {"prices": study.scenarios.prices}
    if adaptive and (given.interval or len(study.scenarios) < 2):
        raise InputError("the adaptive strategy needs two or more scenarios to learn from, and no interval")
    saved = {} if plan is None else _saved_accounts(Path(plan), study)

    judging = study.judging.tolist()
    tasks: dict[str, Task] = {name: partial(Study.plan_by, name=name) for name in given.criteria}
    tasks |= {ESTIMATE: Study.plan_on_estimate}
    tasks |= {f"{PERFECT} {nth}": partial(Study.plan_knowing, scenario=nth) for nth in judging}
    outcomes = runner.run(study, tasks)
    chosen = plan_in(_required(outcomes[given.chosen], NoPlanError))
    if adaptive:
        start = _required(outcomes["expected"], NoPlanError)["option"]
        tasks = {f"{ADAPTIVE} {nth}": partial(Study.plan_adapting, scenario=nth, start=start) for nth in judging}
        outcomes |= runner.run(study, tasks)

    failures = {name: outcome.reason for name, outcome in outcomes.items() if isinstance(outcome, Failure)}
    done = {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, Failure)}
    for name, outcome in done.items():
        for violation in evaluate_blocks(problem, outcome["option"]).violations:
            raise NoPlanError(f"the solver failed on '{name}': {violation}")
    strategies, defect = _compared(study, done, saved)
    chosen = replace(
        chosen, warnings=(*chosen.warnings, *filter(None, [defect]), *_cautions(case, study, chosen.option))
    )
    seconds = monitor.seconds(contents_of(case).reading_seconds)
    return RiskResult(
        case, "risk", seconds, problem, chosen, _study=study, _drawn=drawn, strategies=strategies, failures=failures
    )


def _simulated(field: Field, scenario: int) -> Arrays:
    return {"factors": field.factors(scenario)}


def _required(outcome: Outcome, error: type[Exception]) -> Arrays:
    if isinstance(outcome, Failure):
        raise error(outcome.reason)
    return outcome


def _cautions(case: Case, study: Study, option: Ints) -> list[str]:
    mean = study.scenarios.among(study.planning).values().mean(axis=0)
    found = cautions(case, study.scenarios.valuation.valued(mean), option)
    return [f"at the planning scenarios' mean values, {warning}" for warning in found]


def _compared(
    study: Study, done: dict[str, Arrays], saved: dict[int, Account]
) -> tuple[list[dict[str, object]], str | None]:
    """Each strategy's row, and a warning if the bound on perfect information proved wrong."""
    given, judging = study.scenarios.valuation.uncertainty, study.judging.tolist()

    def accounts(option: Ints, scenarios: list[int]) -> dict[int, Account]:
        return dict(zip(scenarios, study.scenarios.among(scenarios).accounts(option), strict=True))

    found = {name: accounts(done[name]["option"], judging) for name in (ESTIMATE, *given.criteria) if name in done}
    for name in (ADAPTIVE, PERFECT):
        own = {nth: done[key]["option"] for nth in judging if (key := f"{name} {nth}") in done}
        found[name] = {nth: accounts(option, [nth])[nth] for nth, option in own.items()}
    # Knowing the scenario, one could also choose whichever other plan suits it best.
    found[PERFECT] = {
        nth: max((each[nth] for each in found.values() if nth in each), key=lambda account: account.objective)
        for nth in found[PERFECT]
    }
    bound, defect = _perfect_bound(done, found[PERFECT])
    extra = {PERFECT: {"upper_bound": bound}}
    rows = [
        judged(name, each, found.get(ESTIMATE, {}), given.alpha) | extra.get(name, {})
        for name, each in sorted((found | {SAVED: saved}).items(), key=lambda item: item[0] == PERFECT)
        if each
    ]
    return rows, defect


def _perfect_bound(done: dict[str, Arrays], best: dict[int, Account]) -> tuple[float | None, str | None]:
    """The mean of the scenarios' own bounds, each tested against the best plan that any strategy has for it."""
    bounds = []
    for scenario, account in best.items():
        plan = plan_in(done[f"{PERFECT} {scenario}"])
        bound, defect = checked_bound(plan.upper_bound, account.objective, account.value * account.horizon.discount)
        if not np.isfinite(bound):
            reason = defect or next(iter(plan.warnings), None)
            return None, reason and f"for {PERFECT}, {reason}"
        bounds.append(bound)
    return (float(np.mean(bounds)) if bounds else None), None


def _saved_accounts(folder: Path, study: Study) -> dict[int, Account]:
    """A continuous plan is read on the raw blocks."""
    record, valuation, judging = read_record(folder), study.scenarios.valuation, study.scenarios.among(study.judging)
    if "kind" in record:
        option = saved_options(folder, valuation.problem)
        violations, accounts = evaluate_blocks(valuation.problem, option).violations, judging.accounts(option)
    else:
        case, ours = saved_case(folder), valuation.model
        problem, deposit = contents_of(case).problem, contents_of(case).deposit
        is_same = isinstance(deposit, BlockDeposit) and all(
            np.array_equal(getattr(deposit.model, key), getattr(ours, key)) for key in ("cell", "size", "origin")
        )
        if (
            not isinstance(deposit, BlockDeposit)
            or not is_same
            or problem.horizon.steps != valuation.problem.horizon.steps
            or valuation.problem.choices > 1
        ):
            raise InputError(f"{folder}: a continuous plan needs this case's blocks and periods, and no destinations")
        profiles = saved_profiles(folder, record, problem)
        violations = evaluate(problem, profiles).violations
        accounts = (
            [] if violations else judging.accounts_of_shares(np.array(list(deposit.shares_dug(problem.mesh, profiles))))
        )
    for violation in violations:
        raise InputError(f"{folder}: the plan is not feasible: {violation}")
    return dict(zip(study.judging.tolist(), accounts, strict=True))

"""`risk`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from pitcontrol.api.timing import FirstRun, checked_limit
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case, require_case
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError, NoPlanError, blaming
from pitcontrol.core.monitor import Monitor, Progress
from pitcontrol.model.blocks.evaluator import evaluate_blocks
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.results.cautions import cautions
from pitcontrol.results.risk import RiskResult
from pitcontrol.results.risk_solution import RiskSolution
from pitcontrol.results.saved_strategy import saved_accounts
from pitcontrol.results.strategies import compared, task_name
from pitcontrol.tasks.executors import Arrays, Failure, Outcome, executor
from pitcontrol.tasks.runner import Runner, TimedTask, fingerprint
from pitcontrol.uncertainty.fields import Field
from pitcontrol.uncertainty.judging import ADAPTIVE, ESTIMATE, PERFECT
from pitcontrol.uncertainty.study import SHARE, Study, plan_in

# The shares of the time left for planning, and for the fixed plans where adaptive ones follow. The rest is for judging.
_FOR_PLANS = 0.9
_FOR_FIXED_PLANS = 0.4
_WORTH_PROCESSES = 4.0  # seconds, of which their start would take half


def risk(
    case: Case,
    *,
    adaptive: bool = False,
    plan: str | PathLike[str] | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    resume: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    time_limit: float | None = None,
) -> RiskResult:
    """Plan for the case's criterion under uncertainty, and judge that plan beside other strategies.

    The others are the remaining criteria, planning on the estimate, and perfect information.

    Args:
        case: one block model, with an `uncertainty` table.
        adaptive: whether to run the strategy that learns as it digs, too.
        plan: the folder of a saved result, to judge on the same scenarios.
        jobs: how many local processes share the tasks.
        cluster: the address of a Dask scheduler to run on instead.
        resume: a folder that keeps each finished task, so that the same call does not run it again.
        progress: called with a line of text as the work goes on.
        time_limit: seconds for the whole call, which the plans share. The case's `solver.time_limit` is for each plan.

    Returns:
        A `RiskResult`: the criterion's plan, with a row for each strategy.

    Raises:
        InputError: the scenarios cannot be made, or the saved plan does not fit the case.
        NoPlanError: the limits or a chance constraint cannot be met.

    Example:
        >>> case = pitcontrol.Case(
        ...     deposit={"blocks": {"cu": [[[1.0]], [[3.0]]]}, "block_size": [1, 1, 1], "value": "price * cu - 2"},
        ...     slope={"angle": 45},
        ...     uncertainty={"price": {"paths": [[1.0], [2.0], [1.5]]}},
        ... )
        >>> [row.strategy for row in pitcontrol.risk(case).strategies]
        ['estimate', 'expected', 'worst', 'cvar', 'perfect information']
    """
    require_case(case, "risk needs a case file, with [uncertainty]")
    contents = contents_of(case)
    for key in contents.settings.mining.keys:
        if key != "sinking":
            raise InputError(f"mining.{key}: risk cannot obey it; leave it out, or use the command schedule")
    first_run = FirstRun()
    monitor = Monitor.of(checked_limit(time_limit), progress)
    runner = Runner(executor(jobs, cluster), resume, fingerprint(contents.identity()), monitor.say, jobs)
    study, drawn = _drawn_study(case, runner)
    if adaptive and (study.settings.interval or len(study.scenarios) < 2):
        raise InputError("the adaptive strategy needs two or more scenarios to learn from, and no interval")
    saved = {} if plan is None else saved_accounts(Path(plan), study)

    if cluster is None and monitor.remaining < _WORTH_PROCESSES:
        runner = replace(runner, execute=executor(1, None), workers=1)
    outcomes = runner.run_within(
        monitor.remaining * (_FOR_FIXED_PLANS if adaptive else _FOR_PLANS), study, _fixed_plans(study)
    )
    chosen = plan_in(_required(outcomes[study.settings.chosen], NoPlanError))
    if adaptive:
        start = _required(outcomes["expected"], NoPlanError)
        outcomes |= runner.run_within(monitor.remaining * _FOR_PLANS, study, _adaptive_plans(study, start))

    strategies, doubts = compared(study, _feasible_plans(contents.block_problem, outcomes), saved)
    doubts += filter(None, [first_run.warning(chosen.status, time_limit)])
    chosen = replace(chosen, warnings=(*chosen.warnings, *doubts, *_cautions(case, study, chosen.option)))
    solution = RiskSolution(contents.block_problem.reclaiming(chosen.reclaimed_share), chosen, study=study, drawn=drawn)
    failures = {name: outcome.reason for name, outcome in outcomes.items() if isinstance(outcome, Failure)}
    seconds = monitor.seconds(contents.reading_seconds)
    return RiskResult(case, "risk", seconds, solution, strategies=strategies, failures=failures)


def _drawn_study(case: Case, runner: Runner) -> tuple[Study, dict[str, Floats]]:
    """The study, and the random arrays that it drew. Each simulated field is a task."""
    drawn = {}

    def simulate(field: Field) -> Floats:
        tasks = {task_name("field", nth): partial(_simulated, scenario=nth) for nth in range(field.settings.count)}
        outcomes = runner.run(field, tasks).values()
        drawn["factors"] = np.array([_required(outcome, InputError)["factors"] for outcome in outcomes])
        return drawn["factors"]

    with blaming(contents_of(case).path):
        study = Study.of(case, simulate)
    if study.scenarios.prices is not None:
        drawn["prices"] = study.scenarios.prices
    return study, drawn


def _simulated(field: Field, scenario: int) -> Arrays:
    return {"factors": field.factors(scenario)}


def _fixed_plans(study: Study) -> dict[str, TimedTask]:
    """One for each criterion, one on the estimate, and one that knows each scenario that is judged."""
    chosen_first = (study.settings.chosen, *study.settings.criteria)
    tasks: dict[str, TimedTask] = {name: partial(Study.plan_by, name=name) for name in chosen_first}
    tasks[ESTIMATE] = Study.plan_on_estimate
    for scenario in study.judging.tolist():
        tasks[task_name(PERFECT, scenario)] = partial(Study.plan_knowing, scenario=scenario)
    return tasks


def _adaptive_plans(study: Study, start: Arrays) -> dict[str, TimedTask]:
    return {
        task_name(ADAPTIVE, scenario): partial(Study.plan_adapting, scenario=scenario, start=start)
        for scenario in study.judging.tolist()
    }


def _required(outcome: Outcome, error: type[Exception]) -> Arrays:
    if isinstance(outcome, Failure):
        raise error(outcome.reason)
    return outcome


def _feasible_plans(problem: BlockProblem, outcomes: Mapping[str, Outcome]) -> dict[str, Arrays]:
    """Those of the tasks that gave one, each passed by the evaluator."""
    plans = {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, Failure)}
    for name, plan in plans.items():
        if violations := evaluate_blocks(problem.reclaiming(plan.get(SHARE)), plan["option"]).violations:
            raise NoPlanError(f"the solver failed on '{name}': {violations[0]}")
    return plans


def _cautions(case: Case, study: Study, option: Ints) -> list[str]:
    mean = study.scenarios.among(study.planning).values().mean(axis=0)
    found = cautions(case, study.scenarios.valuation.valued(mean), option)
    return [f"at the planning scenarios' mean values, {warning}" for warning in found]

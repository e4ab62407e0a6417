"""The table of strategies: each one's plans, valued on the scenarios that judge them.

A fixed strategy has one plan for all scenarios. The adaptive one, and perfect information, have a plan for each.
No strategy beats the best plan for the scenario that comes true, so the mean of the scenarios' own upper bounds
bounds every strategy's mean.
"""

from collections.abc import Mapping

import numpy as np

from pitcontrol.blocks.floating_point import checked_bound
from pitcontrol.model.account import Account
from pitcontrol.results.rows import Strategy
from pitcontrol.tasks.executors import Arrays
from pitcontrol.uncertainty.judging import ADAPTIVE, ESTIMATE, PERFECT, SAVED, judged
from pitcontrol.uncertainty.study import SHARE, Study, plan_in

Accounts = dict[int, Account]  # by scenario


def task_name(job: str, scenario: int) -> str:
    return f"{job} {scenario}"


def compared(study: Study, plans: Mapping[str, Arrays], saved: Accounts) -> tuple[list[Strategy], list[str]]:
    """Each strategy's row, and a warning if perfect information has no bound. `plans` is by task."""
    fixed = [name for name in (ESTIMATE, *study.settings.criteria) if name in plans]
    accounts = {name: _of_fixed_plan(study, plans[name]) for name in fixed}
    accounts[ADAPTIVE] = _of_own_plans(study, plans, ADAPTIVE)
    perfect = _with_hindsight(_of_own_plans(study, plans, PERFECT), list(accounts.values()))
    accounts[SAVED] = saved

    baseline = accounts.get(ESTIMATE, {})
    alpha = study.settings.alpha
    rows = [Strategy(judged(name, each, baseline, alpha)) for name, each in accounts.items() if each]
    if not perfect:
        return rows, []
    bound, warnings = _perfect_bound(plans, perfect)
    rows.append(Strategy(judged(PERFECT, perfect, baseline, alpha), upper_bound=bound))
    return rows, warnings


def _of_fixed_plan(study: Study, plan: Arrays) -> Accounts:
    scenarios = study.judging.tolist()
    return dict(zip(scenarios, study.scenarios.among(scenarios).accounts(plan["option"], plan.get(SHARE)), strict=True))


def _of_own_plans(study: Study, plans: Mapping[str, Arrays], strategy: str) -> Accounts:
    """Each scenario's account of the plan that was made for it, where there is one."""
    accounts = {}
    for scenario in study.judging.tolist():
        if plan := plans.get(task_name(strategy, scenario)):
            accounts[scenario] = study.scenarios.among([scenario]).accounts(plan["option"], plan.get(SHARE))[0]
    return accounts


def _with_hindsight(own: Accounts, others: list[Accounts]) -> Accounts:
    """Knowing the scenario, one could also choose whichever other strategy's plan suits it best."""
    best = {}
    for scenario in own:
        candidates = [accounts[scenario] for accounts in (*others, own) if scenario in accounts]
        best[scenario] = max(candidates, key=lambda account: account.objective)
    return best


def _perfect_bound(plans: Mapping[str, Arrays], best: Accounts) -> tuple[float | None, list[str]]:
    """The mean of the scenarios' own bounds, each tested against the best plan that any strategy has for it."""
    bounds = []
    for scenario, account in best.items():
        plan = plan_in(plans[task_name(PERFECT, scenario)])
        bound, defect = checked_bound(plan.upper_bound, account.objective, account.value * account.horizon.discount)
        if not np.isfinite(bound):
            reasons = [defect] if defect else plan.warnings[:1]
            return None, [f"for {PERFECT}, {reason}" for reason in reasons]
        bounds.append(bound)
    return float(np.mean(bounds)), []

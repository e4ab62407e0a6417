"""Test a polished plan against the KKT conditions of the whole problem."""

from dataclasses import replace

from pitcontrol.continuous.direct.run import Found, Run
from pitcontrol.continuous.pmp.checker import check_at_prices, check_optimality
from pitcontrol.model.continuous.plan import Plan


def checked(run: Run, plan: Plan, at_its_prices: bool = False) -> Found:
    """With the status `feasible` if it fails them. In 2D it is much quicker to try no prices but the plan's own."""
    if not run.needs_the_conditions:
        return Found(plan)
    run.monitor.say("checking the optimality conditions")
    problem = run.problem
    if at_its_prices and plan.prices is not None:
        optimality = check_at_prices(problem, plan.profiles, plan.prices, run.monitor.allowance)
    else:
        # Multipliers of a reduced problem need not be the whole one's, but a section's are.
        multipliers = plan.multipliers if problem.mesh.grid.is_section else None
        optimality = check_optimality(problem, plan.profiles, multipliers, run.monitor.allowance, plan.prices)
    return Found(plan if optimality.passed else replace(plan, status="feasible"), optimality)

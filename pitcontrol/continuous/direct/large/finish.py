"""IPOPT finishes a plan that the ascent has brought to rest, and the KKT conditions of the whole problem judge it.

Its variables are the rigid bodies. Where the conditions fail, their flow shows which part of a body would gain by
moving alone. The body is split there, and IPOPT goes on. Walls that vary with depth are not rigid, so then every depth
is a variable, in a narrow region.
"""

import numpy as np

from pitcontrol.continuous.direct.checking import checked
from pitcontrol.continuous.direct.ipopt import Ipopt, Tuning
from pitcontrol.continuous.direct.large.ascent import Reached
from pitcontrol.continuous.direct.large.bodies import Bodies
from pitcontrol.continuous.direct.large.bodies_nlp import BodiesNlp
from pitcontrol.continuous.direct.plans import converged_plan, passed_profiles
from pitcontrol.continuous.direct.run import Found, Run
from pitcontrol.continuous.direct.stages import solve_unsmoothed
from pitcontrol.continuous.direct.unknowns import Unknowns
from pitcontrol.core.arrays import Mask
from pitcontrol.model.continuous.plan import Multipliers, Plan
from pitcontrol.model.continuous.repair import as_a_start

# In reaches of the gentlest wall.
_NEARLY_TIGHT = 2e-3  # the slack that the ascent may leave on a loaded link
_RADIUS = 0.03

_MOST_SPLITS = 4
_MOST_CROSSINGS = 4
_BARRIER = 1e-8  # the start is nearly optimal, multipliers and all
_TIGHTER = 0.1  # than the tolerance, since the barrier holds thousands of depths off their bounds
_MOST_ITERATIONS = 300  # more show that the bodies are the wrong ones
_PROGRESS = 0.5  # a split must leave at most this share of the residual, to earn another


def finish(run: Run, reached: Reached) -> Found | None:
    """With the status `feasible` if it fails the conditions. None if IPOPT reaches no plan."""
    return _by_depths(run, reached) if run.problem.walls.varies_with_depth else _by_bodies(run, reached)


def _by_bodies(run: Run, reached: Reached) -> Found | None:
    near = reached.near
    bodies = Bodies.of(
        near.links, near.depths(reached.x), reached.loads * _away_from_the_rims(reached), _NEARLY_TIGHT * near.reach
    )
    tuning = Tuning(
        run.tolerance,
        _BARRIER,
        is_warm=True,
        complementarity=_TIGHTER * run.tolerance,
        most_iterations=_MOST_ITERATIONS,
    )
    found = None
    residual = np.inf
    for _ in range(1 + _MOST_SPLITS):
        nlp = BodiesNlp(near, bodies, _RADIUS * near.reach)
        outcome = Ipopt(nlp, run, tuning).solve(nlp.start(reached), nlp.arguments())
        profiles = passed_profiles(run.problem, near.surfaces(nlp.depths(outcome.point))) if outcome.converged else None
        if profiles is None:
            break
        plan = Plan(run.formulation, "optimal", profiles, Multipliers(nlp.prices(outcome.point)))
        found = checked(run, plan, at_its_prices=True)
        multipliers = found.optimality and found.optimality.multipliers
        if found.plan.status == "optimal" or not multipliers or run.monitor.out_of_time:
            break
        before, residual = residual, np.abs(multipliers.residual).sum()
        needs_more_variables = (multipliers.wants_to_dig & ~near.unknowns.is_own).any()
        if needs_more_variables or residual > _PROGRESS * before:
            break
        bodies = bodies.split(near.links, nlp.depths(outcome.point), near.unknowns.gather(multipliers.move))
    return found


def _away_from_the_rims(reached: Reached) -> Mask:
    """[link]: not the walls that end where a step digs next to nothing. They would pin its whole cut."""
    near = reached.near
    dug = np.diff(reached.surfaces, axis=0, prepend=[near.problem.shallowest])
    is_on_a_rim = near.unknowns.gather(dug) < _RADIUS * near.reach * near.scale
    tail, head = near.links.tail, near.links.head
    is_a_wall = near.unknowns.node[tail] != near.unknowns.node[head]
    return np.asarray(~(is_a_wall & (is_on_a_rim[tail] | is_on_a_rim[head])))


def _by_depths(run: Run, reached: Reached) -> Found | None:
    problem = run.problem
    centre = as_a_start(problem, reached.surfaces)
    radius = _RADIUS * problem.walls.gentlest_reach
    nlp = run.nlp(Unknowns.around(problem, centre, radius, reached.near.unknowns.is_own), centre, reached.prices)
    plan = converged_plan(run, nlp, solve_unsmoothed(run, nlp, centre, _MOST_CROSSINGS))
    return None if plan is None else checked(run, plan)

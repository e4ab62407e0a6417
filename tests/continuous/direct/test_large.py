"""The way of large plans, on mines small enough for IPOPT alone and the whole linear program to be its twins."""

import numpy as np
import pytest
from scipy import sparse

from pitcontrol import check, solve
from pitcontrol.case.boundary import contents_of
from pitcontrol.continuous.direct import trust_region
from pitcontrol.continuous.direct.large.bodies import Bodies
from pitcontrol.continuous.direct.large.body_sums import BodySums
from pitcontrol.continuous.direct.large.neighbourhood import Neighbourhood
from pitcontrol.continuous.direct.large.rounds import polish_large
from pitcontrol.continuous.direct.polish import polish
from pitcontrol.continuous.direct.run import Run
from pitcontrol.continuous.groundwork import Groundwork
from pitcontrol.continuous.pmp.checker import check_optimality
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.model.continuous.repair import as_a_start
from pitcontrol.model.continuous.rules import registry
from pitcontrol.model.continuous.rules.rule import Inequalities, LinearRule
from tests.support import block_case, random_blocks

SCHEDULE = {"schedule": {"periods": 3, "discount_rate": 0.1}, "capacity.t": {"use": "tonnes", "limit": 150}}
ROUTES = {
    "deposit.value": "-0.1 * tonnes",
    "destination": {"plant": {"value": "value", "allowed": "value > 0"}, "dump": {"value": 0}},
    "capacity.plant": {"use": "tonnes", "limit": 60, "destination": "plant"},
}
KINDS = {
    "one limit": {},
    "a final pit": {"schedule": None, "capacity": None},
    "two limits": {"capacity.ore": {"use": "tonnes * (value > 0)", "limit": 90}},
    "a minimum": {"capacity.t.minimum": 140},
    "a shut period": {"capacity.t.limit": [150, 0, 150]},
    "substeps": {"schedule.substeps": 2},
    "a rate of sinking": {"mining.sinking": 8},
    "ground steeper than the walls": {"slope.angle": 30},
    "walls that vary with depth": {"slope.angle": "50 - depth / 5"},
    "destinations": ROUTES,
    "walls that jump with depth": {"slope.angle": "where(depth < 17, 35, 55)"},
}


def patchy_mine(seed, changes=None, relief=1):
    return block_case(random_blocks(seed, (12, 10, 6), relief), SCHEDULE).replace(changes or {})


def run_and_start(case):
    problem = contents_of(case).problem
    run = Run(problem.clear_of_barriers, "semicontinuous", 1e-8, Monitor())
    return run, next(Groundwork.of(problem, run.monitor).starts(run.problem, run.monitor))


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_the_ascent_and_its_finish_reach_an_optimum_as_good_as_ipopts_own(seed, kind):
    run, start = run_and_start(patchy_mine(seed, KINDS[kind]))
    plan = polish_large(run, start).plan
    evaluation = evaluate(run.problem, plan.profiles)
    assert plan.status == "optimal" and evaluation.feasible
    assert check_optimality(run.problem, plan.profiles).passed
    assert evaluation.objective >= 0.999 * run.problem.npv(polish(run, start).plan.profiles)
    assert run.ipopt.calls


def test_a_large_result_passes_check_and_a_time_limit_leaves_a_plan(monkeypatch, tmp_path):
    monkeypatch.setattr(trust_region, "_LARGE", 0)
    said = []
    solve(patchy_mine(0), progress=said.append).save(tmp_path, figures=False)
    assert any(line.startswith("climbing") for line in said)
    found = check(tmp_path)
    assert found.passed and found.pmp["passed"]

    run, start = run_and_start(patchy_mine(0))
    run.monitor.cancelled.set()
    plan = polish_large(run, start).plan
    assert plan.status == "time_limit" and evaluate(run.problem, plan.profiles).feasible


class MeanDepthRule(LinearRule):
    """It ties all of a step's depths together."""

    name = "mean depth"
    MOST = None

    def violations(self, profiles, account):
        return ["is too deep"] if profiles[-1].mean() > self.MOST + 1e-4 else []

    def inequalities(self):
        nodes, steps = self.problem.mesh.grid.size, self.problem.horizon.steps
        means = sparse.kron(sparse.eye(steps), np.full((1, nodes), 1 / nodes), "csr")
        return Inequalities(-means, np.full(steps, -self.MOST))


def test_a_rule_that_is_no_link_is_left_to_ipopt(monkeypatch):
    run, start = run_and_start(patchy_mine(0, {"capacity.t.limit": 900}, relief=0))
    start = (start + run.problem.shallowest) / 2
    monkeypatch.setattr(MeanDepthRule, "MOST", 1.1 * start[-1].mean())
    monkeypatch.setattr(registry, "RULES", [*registry.RULES, MeanDepthRule])
    monkeypatch.setattr(trust_region, "_LARGE", 0)
    assert polish_large(run, start) is None
    assert polish(run, start).plan.profiles[-1].mean() == pytest.approx(MeanDepthRule.MOST, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_bodies_keep_to_every_link_and_their_sums_are_those_of_their_depths(seed):
    rng = np.random.default_rng(seed)
    run, start = run_and_start(patchy_mine(seed))
    problem = run.problem
    centre = as_a_start(problem, start)
    near = Neighbourhood(problem, trust_region.TrustRegion(problem, centre, radius=4.0).move_to(centre))
    links = near.links
    shaken = near.centre + rng.normal(0, 1e-6, len(near.centre))
    bodies = Bodies.of(links, shaken, rng.random(len(links.tail)), nearly_tight=1e-5)
    assert links.slack(bodies.depths).min() > -1e-12 and bodies.count < len(shaken)

    box = near.pieces.around(bodies.depths * near.scale)
    moves = bodies.moves_within(links, box.lower / near.scale, box.upper / near.scale, radius=1.0)
    parts = BodySums.of(near, bodies, box, moves.up, moves.down)
    z = rng.uniform(moves.up, moves.down)
    sums = np.bincount(parts.sum, parts.by_move(np.arange(len(parts.body)), z[parts.body])[0], 4)
    amounts = problem.fields.amounts(problem.field_totals(near.surfaces(bodies.depths + z[bodies.body])))
    assert len(parts.by_move.row) > len(parts.body)
    assert near.sums.fixed_value + near.sums.money_unit * sums[0] == pytest.approx(
        problem.horizon.discount @ amounts[0]
    )
    assert near.sums.fixed_use[0] + near.sums.use_units[0] * sums[1:] == pytest.approx(amounts[1])

"""The global starts: each on its own against a known answer, and what they find that IPOPT would miss."""

import numpy as np
import pytest

from pitcontrol import solve
from pitcontrol.case.boundary import contents_of
from pitcontrol.continuous.bound.lattice import DepthLattice
from pitcontrol.continuous.bound.lattice_step import lattice_step
from pitcontrol.continuous.starts.cone_annealing import annealed_starts
from pitcontrol.continuous.starts.nested_closures import lattice_start
from pitcontrol.continuous.starts.nested_hjb import section_starts
from pitcontrol.continuous.starts.pit_mixtures import priced_starts
from pitcontrol.continuous.starts.use_windows import window_starts
from pitcontrol.core.monitor import Monitor
from pitcontrol.model.continuous.evaluator import evaluate
from tests.support import floor_depth, layered, layered_value

LIMIT = 8e3


def _lattice(problem):
    return DepthLattice.of(problem, lattice_step(problem))


STARTS = {
    "nested HJB": lambda problem: section_starts(problem, Monitor())[0],
    "use windows": lambda problem: window_starts(problem, Monitor())[0],
    "nested closures": lambda problem: lattice_start(_lattice(problem), Monitor()),
    "pit mixtures": lambda problem: next(priced_starts(_lattice(problem), Monitor())),
    "cone annealing": lambda problem: annealed_starts(problem, 1.5e5, Monitor())[0],
}


@pytest.mark.parametrize("start", STARTS)
def test_a_start_comes_near_the_closed_form_of_a_sequence(start):
    changes = {"capacity.v.limit": LIMIT, "schedule": {"periods": 3, "discount_rate": 0.1}, "solver.nodes": 51}
    problem = contents_of(layered(changes)).problem
    exact = np.diff(layered_value(floor_depth(LIMIT * np.arange(4)))) @ 1.1 ** -np.arange(3)
    evaluation = evaluate(problem, np.maximum(STARTS[start](problem), problem.mesh.ground))
    assert evaluation.violations == ()
    assert evaluation.objective == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("changes", [{}, {"schedule": {"periods": 3, "discount_rate": 0.1}}, {"solver.nodes": 401}])
def test_the_global_start_finds_buried_ore(changes):
    gain = "60 * exp(-((x - 350) / 25)**2 - ((depth - 70) / 15)**2) + 2 * exp(-((x - 90) / 40)**2) - 1"
    case = layered({"deposit.gain": gain, "capacity.v.limit": 7e3 / (3 if "schedule" in changes else 1), **changes})
    result = solve(case)
    assert result.x[result.profiles[-1].argmax()] == pytest.approx(350, abs=15)
    assert result.pmp["passed"]

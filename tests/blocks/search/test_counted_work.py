import numpy as np

import pitcontrol
from pitcontrol.blocks.search.annealing import Annealer
from pitcontrol.case.boundary import contents_of


def test_moves_that_are_made_count_for_more_than_those_that_are_refused():
    case = pitcontrol.demo_case()
    problem = contents_of(case).block_problem
    period = pitcontrol.schedule(case, "greedy").blocks.period.to_numpy()[problem.rows]
    start = np.where(period > 0, period - 1, problem.never)

    def work_at(temperature):
        annealer = Annealer(problem, seed=0)
        annealer.melt(start, temperature, 300_000)
        return annealer.work_of(300_000)

    assert work_at(10.0) == work_at(10.0) > 1.3 * work_at(1e-4)

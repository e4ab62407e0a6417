"""Each dug block has a pushback, the first j pushbacks together are a pit, and each is dug bench by bench.

Bench order: no block is dug in an earlier period than a higher block of its pushback. In the binary program, a further
variable z says that a bench of a pushback is finished by the end of a period:

    x[block, period] ≤ z[the bench above it, period] ≤ x[each block of that bench, period]
"""

import numpy as np

from pitcontrol.core.arrays import Ints
from pitcontrol.model.blocks.binary_program import Affine, BinaryProgram
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.rule import Rule, Schedule, only_by_auto


class PushbacksRule(Rule):
    name = "pushbacks"

    @property
    def applies(self) -> bool:
        return self.problem.mining.has_pushbacks

    @property
    def _pushback(self) -> Ints:
        pushback = self.problem.mining.pushback
        return np.zeros(self.problem.size, int) if pushback is None else pushback

    def violations(self, schedule: Schedule) -> list[str]:
        problem = self.problem
        pushback = self._pushback
        period = schedule.step // problem.horizon.substeps
        stray = np.flatnonzero((pushback == 0) & (period < problem.horizon.periods))
        found = [f"{problem.name_of(block)} is dug, but has no pushback" for block in stray[:1]]
        most = problem.mining.most_pushbacks
        if most is not None and pushback.max(initial=0) > most:
            found.append(f"there is a pushback {pushback.max()}, but mining.pushbacks allows {most}")
        return found + not_nested(problem, pushback) + self._out_of_bench_order(period)

    def _out_of_bench_order(self, period: Ints) -> list[str]:
        problem = self.problem
        assert problem.model is not None
        bench = problem.model.bench
        numbers, rank = np.unique(self._pushback, return_inverse=True)
        # [pushback, bench]: the last period of any block above that bench.
        finished_above = np.zeros((len(numbers), problem.model.shape[2] + 1), int)
        np.maximum.at(finished_above, (rank, bench + 1), period)
        finished_above = np.maximum.accumulate(finished_above, axis=1)
        early = np.flatnonzero((self._pushback > 0) & (period < finished_above[rank, bench]))
        return [
            f"{problem.name_of(block)} is dug before a higher block of pushback {self._pushback[block]}"
            for block in early[:1]
        ]

    def add_rows(self, program: BinaryProgram) -> None:
        assert self.problem.model is not None
        horizon = self.problem.horizon
        x = program.x
        outside = np.flatnonzero(self._pushback == 0)
        program.add_at_most(x.dug_by(outside, np.full(len(outside), horizon.steps - 1)), np.zeros(len(outside)))
        for number in np.unique(self._pushback[self._pushback > 0]):
            blocks = np.flatnonzero(self._pushback == number)
            benches, bench = np.unique(self.problem.model.bench[blocks], return_inverse=True)
            is_under = bench > 0
            for last_step in range(horizon.substeps - 1, horizon.steps, horizon.substeps):
                z = program.add_columns(len(benches)).matrix
                step = np.full(len(blocks), last_step)
                program.add_implications(Affine(z[bench], np.zeros(len(blocks))), x.dug_by(blocks, step))
                above = Affine(z[bench[is_under] - 1], np.zeros(is_under.sum()))
                program.add_implications(x.dug_by(blocks[is_under], step[is_under]), above)

    def refusal(self, method: str) -> str | None:
        if method == "milp" and self.problem.mining.pushback is None:
            return "method 'milp': cannot design mining.pushbacks; use method 'auto', or give each block its pushback"
        return only_by_auto(method, "mining.pushbacks")


def not_nested(problem: BlockProblem, pushback: Ints) -> list[str]:
    """The first block that needs one of a later pushback, or of none."""
    broken = problem.graph.first_broken(np.where(pushback > 0, pushback, pushback.max(initial=0) + 1))
    if broken is None:
        return []
    block, needed = broken
    of_needed = f"pushback {pushback[needed]}" if pushback[needed] else "no pushback"
    under = f"lies under {problem.name_of(needed)} of {of_needed}"
    return [f"{problem.name_of(block)} of pushback {pushback[block]} {under}"]

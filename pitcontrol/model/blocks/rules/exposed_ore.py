"""Each step but the last ends with enough ore uncovered, in blocks that the next step digs.

A further variable e says that a block is dug in step k, and lay uncovered before it:

    e[block, option] ≤ y[block, option]
    e[block, option] ≤ x[predecessor, last option of step k − 1],    for each predecessor
    Σ amount·e ≥ minimum_{k−1},                                       over the options of step k
"""

import numpy as np

from pitcontrol.core.arrays import Floats, Ints, Mask
from pitcontrol.core.wording import in_full
from pitcontrol.model.blocks.binary_program import Affine, BinaryProgram, Variables, ranges
from pitcontrol.model.blocks.problem import BlockProblem, Exposure
from pitcontrol.model.blocks.row_scaling import rows_by_step
from pitcontrol.model.blocks.rules.rule import USE_TOLERANCE, Rule, Schedule


class ExposedOreRule(Rule):
    name = "exposed"

    @property
    def applies(self) -> bool:
        return self.problem.exposure is not None

    @property
    def _exposure(self) -> Exposure:
        assert self.problem.exposure is not None
        return self.problem.exposure

    def violations(self, schedule: Schedule) -> list[str]:
        option = self.problem.options(schedule.step, schedule.destination)
        exposed = exposed_by_step(self.problem, self._exposure, option)
        minimum = self._exposure.minimum
        short = np.flatnonzero(exposed < minimum * (1 - USE_TOLERANCE))
        return [
            f"period {step + 1} ends with {in_full(exposed[step])} exposed, not {in_full(minimum[step])}"
            for step in short[:1]
        ]

    def add_rows(self, program: BinaryProgram) -> None:
        least = self._exposure.minimum * (1 - USE_TOLERANCE)
        if not len(least):
            return
        x = program.x
        block, option = self._exposable(x)
        step, destination = np.divmod(option, self.problem.choices)
        e = program.add_columns(len(block))
        program.add_implications(e, x.exactly(block, option))

        first, predecessors = self.problem.graph.predecessors
        item, arc = ranges(first[block], first[block + 1])
        program.add_implications(Affine(e.matrix[item], e.constant[item]), x.dug_by(predecessors[arc], step[item] - 1))

        amount = self._exposure.amount[destination, block]
        coefficients, most = rows_by_step(-amount, step - 1, -least, np.arange(len(least)))
        program.add_at_most(Affine(coefficients @ e.matrix, np.zeros(len(most))), most)

    def _exposable(self, x: Variables) -> tuple[Ints, Ints]:
        """The blocks and options that count as exposed ore if the predecessors go in an earlier step."""
        problem = self.problem
        needing, needed = problem.graph.pairs
        first_uncovered = np.zeros(problem.size, np.int64)
        np.maximum.at(first_uncovered, needing, x.earliest[needed] // problem.choices)
        first_option = np.maximum(x.earliest, (first_uncovered + 1) * problem.choices)
        block, option = ranges(first_option, np.minimum(x.latest + 1, problem.never))
        counts = self._exposure.amount[option % problem.choices, block] > 0
        return block[counts], option[counts]

    def refusal(self, method: str) -> str | None:
        """The annealer holds to the rule. An index may meet it by chance, and the evaluator says if it did not."""
        return super().refusal(method) if method in ("dp", "minelib") else None


def exposed_by_step(problem: BlockProblem, exposure: Exposure, option: Ints) -> Floats:
    """What lies uncovered at the end of each step but the last, and is dug in the next."""
    step, destination = np.divmod(option, problem.choices)
    amounts = exposure.amount[destination, np.arange(problem.size)] * lies_uncovered(problem, step)
    return np.asarray(np.bincount(step, amounts, problem.horizon.steps + 1)[1:-1], float)


def lies_uncovered(problem: BlockProblem, step: Ints) -> Mask:
    """[block]: whether it does when its step begins."""
    block, predecessor = problem.graph.pairs
    return np.asarray(np.bincount(block, step[predecessor] >= step[block], problem.size) == 0)

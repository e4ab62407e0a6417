"""Each step keeps to the limit and the minimum of each resource.

    minimum_rk ≤ Σ use_r[block, option]·y[block, option] ≤ limit_rk,    over the options of step k

Either may be passed by USE_TOLERANCE·Σ|use|.
"""

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.account import limit_violations
from pitcontrol.model.blocks.binary_program import BinaryProgram
from pitcontrol.model.blocks.row_scaling import rows_by_step
from pitcontrol.model.blocks.rules.rule import USE_TOLERANCE, Rule, Schedule

_OF_ROUNDED_FRACTIONS = 1e-6  # in place of USE_TOLERANCE: MineLib prints six decimals


class LimitsRule(Rule):
    name = "limits"

    def violations(self, schedule: Schedule) -> list[str]:
        return limit_violations(schedule.account, self._forgiven(schedule))

    def every_violation(self, schedule: Schedule) -> list[str]:
        return limit_violations(schedule.account, self._forgiven(schedule), most=None)

    def _forgiven(self, schedule: Schedule) -> Floats:
        return (_OF_ROUNDED_FRACTIONS if self.problem.is_rounded else USE_TOLERANCE) * schedule.gross_use

    def add_rows(self, program: BinaryProgram) -> None:
        if self.problem.piles:
            return  # their rule has these rows, with what is reclaimed
        horizon = self.problem.horizon
        for resource, use in enumerate(self.problem.layers[1:]):
            self._add_at_most(program, use, horizon.limit[resource])
            self._add_at_most(program, -use, -horizon.minimum[resource])

    def _add_at_most(self, program: BinaryProgram, use: Floats, most: Floats) -> None:
        """Σ use [layer, destination, block] ≤ most [step]"""
        x = program.x
        limited = np.flatnonzero(np.isfinite(most))
        if not len(limited):
            return
        use, most = _as_forgiven(use, most)
        step, settled_use = self._step_and_use(use, x.settled, x.latest[x.settled])
        room = most - np.bincount(step, settled_use, len(most) + 1)[:-1]
        step, candidate_use = self._step_and_use(use, x.candidate_block, x.candidate_option)
        coefficients, room = rows_by_step(candidate_use, step, room, limited)
        program.add_at_most(x.sums(coefficients), room)

    def _step_and_use(self, use: Floats, block: Ints, option: Ints) -> tuple[Ints, Floats]:
        step, destination = np.divmod(option, self.problem.choices)
        return step, use[self.problem.layer_or_first[step], destination, block]

    def refusal(self, method: str) -> str | None:
        """The indices fill steps within the limits, but may miss a minimum or a blend. The evaluator then says so."""
        if method == "dp" and not (self.survives_pruning and self._blocks_use_alike()):
            return "method 'dp': every block must use each capacity equally, with no minimum; use method 'milp'"
        return None

    def _blocks_use_alike(self) -> bool:
        use = self.problem.layers[1:]
        most = use.max(axis=(2, 3), initial=0.0, keepdims=True)
        return bool((most - use <= USE_TOLERANCE / 2 * most).all())

    @property
    def survives_pruning(self) -> bool:
        return bool(self.problem.use_is_never_negative.all() and (self.problem.horizon.minimum <= 0).all())


def _as_forgiven(use: Floats, most: Floats) -> tuple[Floats, Floats]:
    """With the tolerance. Uses of one sign stay as they are, since HiGHS does better with whole numbers."""
    if use.min(initial=0) < 0 < use.max(initial=0):
        return use - USE_TOLERANCE * np.abs(use), most
    return use, most + USE_TOLERANCE * np.abs(most)

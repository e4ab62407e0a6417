"""A step reclaims at most what a pile held before it, and ends with the pile within its capacity.

Mixing is not linear, so the binary program lets each block be reclaimed by itself. With z[block, step] the part of it
that a step reclaims, and y whether a step piles it:

    Σ_{j ≤ k} z[block, j] ≤ Σ_{j < k} y[block, j]
    Σ_block tonnes·Σ_{j ≤ k} (y − z)[block, j] ≤ capacity

Every mixture is such a z, so the program's bound is true. Its plan is no more than a start, and "milp" is refused.
"""

import numpy as np
from scipy import sparse

from pitcontrol.core.arrays import Floats
from pitcontrol.model.blocks.binary_program import Affine, BinaryProgram
from pitcontrol.model.blocks.delivery import Delivery
from pitcontrol.model.blocks.piles import Piles
from pitcontrol.model.blocks.rules.rule import USE_TOLERANCE, Rule, Schedule


class StockpilesRule(Rule):
    name = "stockpiles"

    @property
    def applies(self) -> bool:
        return self.problem.piles is not None

    @property
    def _piles(self) -> Piles:
        assert self.problem.piles is not None
        return self.problem.piles

    def violations(self, schedule: Schedule) -> list[str]:
        flows = schedule.account.flows
        assert flows is not None
        share = self._piles.reclaimed_share
        impossible = [
            f"period {step + 1} reclaims the share {share[nth, step]:.8g} of stockpile.{flows.stockpiles[nth].name}"
            for nth, step in np.argwhere(~((share >= 0) & (share <= 1)))[:1]
        ]
        return impossible or flows.overflows(USE_TOLERANCE)

    def add_rows(self, program: BinaryProgram) -> None:
        """Those of the limits too, since z counts in them."""
        problem = self.problem
        horizon = problem.horizon
        delivery = Delivery.of(problem)
        pile, block, step = np.nonzero(np.repeat(delivery.tonnes[..., None], horizon.steps, axis=-1))
        value, *uses = delivery.amounts[:, problem.layer_of_step[step], pile, block]
        z = program.add_columns(len(block), gain=horizon.discount[step] * value)
        y = program.widened(program.x.exactly(block, step * problem.choices + delivery.places[pile]))

        by_then = np.tri(horizon.steps)
        each_block = sparse.eye(len(block) // horizon.steps)
        reclaimed = z.summed(sparse.kron(each_block, by_then))
        program.add_implications(reclaimed, y.summed(sparse.kron(each_block, np.tri(horizon.steps, k=-1))))
        for nth, capacity in enumerate(delivery.capacity):
            tonnes = delivery.tonnes[pile, block] * (pile == nth)
            _add_at_most(program, y.minus(z), by_then[:, step] * tonnes, np.full(horizon.steps, capacity))

        any_block, option = np.indices((problem.size, problem.never)).reshape(2, -1)
        dug = program.widened(program.x.exactly(any_block, option))
        both = Affine(sparse.vstack([dug.matrix, z.matrix]), np.r_[dug.constant, z.constant])
        in_step = np.eye(horizon.steps)[:, np.r_[option // problem.choices, step]]
        for resource, when_dug in enumerate(problem.amounts_at(option, any_block)[1:]):
            use = in_step * np.r_[when_dug, uses[resource]]
            _add_at_most(program, both, use, horizon.limit[resource])
            _add_at_most(program, both, -use, -horizon.minimum[resource])

    def refusal(self, method: str) -> str | None:
        """The methods that build a dig are followed by `blocks.routing`."""
        key = f"stockpile.{self._piles.stockpiles[0].name}"
        if method == "minelib":
            return f"{key}: a MineLib file cannot hold it; leave out --minelib"
        if method in ("milp", "dp"):
            return f"method '{method}': cannot mix {key}; use method 'auto'"
        return None

    @property
    def survives_pruning(self) -> bool:
        """The same shares of a smaller pile take the same part of each block that is still in it."""
        return True


def _add_at_most(program: BinaryProgram, items: Affine, amounts: Floats, most: Floats) -> None:
    """Σ amounts [step, item] ≤ most [step], with what the evaluator forgives."""
    limited = np.isfinite(most)
    sizes = np.abs(amounts[amounts != 0])
    unit = np.median(sizes) if len(sizes) else 1.0
    forgiven = USE_TOLERANCE * np.abs(amounts).sum(axis=1).max()
    program.add_at_most(items.summed(amounts[limited] / unit), (most[limited] + forgiven) / unit)

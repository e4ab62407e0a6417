"""What a rule of a block plan gives to the evaluator, the binary program and the pruning.

A rule checks a plan, and gives the binary program its rows. The two are written apart, so that a slip in one is caught
by the other. Every plan that passes the check must satisfy the rows, for the program's bound to hold.

The defaults are safe for any rule. Methods other than `milp` refuse it, and the blocks are not pruned to a final pit.
The other bounds leave it out, and so stay true.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.account import Account
from pitcontrol.model.blocks.binary_program import BinaryProgram
from pitcontrol.model.blocks.problem import BlockProblem

USE_TOLERANCE = 1e-9  # of the amounts summed: blocks are whole, so only rounding is forgiven


@dataclass(frozen=True, eq=False)
class Schedule:
    """A plan as the evaluator reads it."""

    option: Ints  # [block], as it was given
    step: Ints  # [block]; the number of steps for one that is never dug
    destination: Ints  # [block]
    account: Account
    gross_use: Floats  # [resource, step]: the uses, summed without their signs


class Rule(ABC):
    """Methods make a rule for just the blocks that they work on. The evaluator has the last word, on them all."""

    name: ClassVar[str]

    def __init__(self, problem: BlockProblem) -> None:
        self.problem = problem

    @property
    def applies(self) -> bool:
        return True

    @abstractmethod
    def violations(self, schedule: Schedule) -> list[str]:
        """How the plan breaks the rule, in words for the user."""

    def every_violation(self, schedule: Schedule) -> list[str]:
        """The same at length, for a plan that the user brought. A search needs only to know that there is one."""
        return self.violations(schedule)

    @abstractmethod
    def add_rows(self, program: BinaryProgram) -> None: ...

    def refusal(self, method: str) -> str | None:
        """Why the method cannot obey the rule, if it cannot. All but `milp` know only the rules written into them.

        Besides those of `schedule`, there are "index", "search" for `risk`, "closure" and "nested" for `pit`, and
        "minelib" for writing the problem out.
        """
        if method == "milp":
            return None
        if method == "minelib":
            return f"{self.name}: a MineLib file cannot hold it; leave out --minelib"
        return f"method '{method}': cannot obey the rule '{self.name}'; schedule with method 'milp'"

    @property
    def survives_pruning(self) -> bool:
        """Whether a plan that obeys the rule still does when all its blocks outside some pit stay in the ground."""
        return False


def only_by_auto(method: str, key: str) -> str | None:
    """The refusal for a rule of [mining]. Besides `milp`, those are obeyed by `pushbacks.planner`, which is "auto"."""
    if method == "milp":
        return None
    if method == "minelib":
        return f"{key}: a MineLib file cannot hold it; leave out --minelib"
    if method == "nested":
        return f"{key}: nested pits by price cannot obey it; leave out --nested, or schedule with mining.pushbacks"
    return f"method '{method}': cannot obey {key}; use method 'auto'"

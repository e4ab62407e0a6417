"""The one way from a public result to the solution behind it.

A result shows users figures and arrays, and is promised to stay as it is. The problem, the plan and the
multipliers behind them may change, so the package reaches those through `solution_of`.
"""

from typing import Protocol, TypeVar

SolutionT = TypeVar("SolutionT", covariant=True)


class PublicResult(Protocol[SolutionT]):
    @property
    def _solution(self) -> SolutionT: ...


def solution_of(result: PublicResult[SolutionT]) -> SolutionT:
    return result._solution

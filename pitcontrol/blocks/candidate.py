"""A method's schedule before the evaluator has seen it, and the words for what may be wrong with it."""

from dataclasses import dataclass

import numpy as np

from pitcontrol.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Candidate:
    option: Ints
    sequence: Ints | None = None
    bound: float = np.inf  # what the method itself proved
    timed_out: bool = False
    doubt: str | None = None  # why an exact method may have proved no optimum
    reclaimed_share: Floats | None = None  # [pile, step], once it is chosen

    def why_no_plan(self, method: str, violation: str) -> str:
        if self.timed_out:
            return f"no schedule within the limits was found in time; in the nearest, {violation}"
        if method not in ("auto", "milp"):
            return f"'{method}' found no schedule within the limits; try 'auto'. In its own, {violation}"
        if self.doubt:
            return f"no schedule within the limits was found: {self.doubt}. In the nearest, {violation}"
        if self.reclaimed_share is not None:
            return f"no schedule within the limits was found; in the nearest, {violation}"
        return f"the limits cannot be met: {violation}"

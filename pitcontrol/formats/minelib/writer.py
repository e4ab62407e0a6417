"""Write a block problem as MineLib files."""

from typing import SupportsFloat

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.formats.minelib.instance import COEFFICIENTS, FORBIDDEN, LIMITS, OBJECTIVE
from pitcontrol.model.blocks.problem import BlockProblem


def instance_files(problem: BlockProblem, name: str, stem: str) -> dict[str, bytes]:
    """The problem as `.prec` and `.upit`; with limits `.cpit` or `.pcpsp` too, and with a geometry `.blocks`."""
    if problem.exposure:
        raise InputError("exposed: a MineLib file cannot hold it; leave out --minelib")
    first, needed = problem.graph.predecessors
    values = np.where(problem.allowed, problem.amounts[0], FORBIDDEN)

    def opening(kind: str, keywords: list[str], by_destination: Floats) -> list[str]:
        head = [
            f"NAME: {' '.join(name.split())}",
            f"TYPE: {kind}",
            f"NBLOCKS: {problem.size}",
            *keywords,
            f"{OBJECTIVE}:",
        ]
        return head + [_spaced(block, *own) for block, own in enumerate(by_destination.T.tolist())]

    files = {
        "prec": [_spaced(block, len(own), *own.tolist()) for block, own in enumerate(np.split(needed, first[1:-1]))],
        "upit": [*opening("UPIT", [], values.max(axis=0, keepdims=True)), "EOF"],
    }
    if problem.model is not None:
        files["blocks"] = [_spaced(block, *cell) for block, cell in enumerate(problem.model.cell.T.tolist())]
    horizon, has_choice = problem.horizon, problem.choices > 1
    if horizon.resources or horizon.steps > 1:
        keywords = [f"NPERIODS: {horizon.steps}", *[f"NDESTINATIONS: {problem.choices}"] * has_choice]
        keywords += [
            f"NRESOURCE_SIDE_CONSTRAINTS: {len(horizon.resources)}",
            *["NGENERAL_SIDE_CONSTRAINTS: 0"] * has_choice,
        ]
        kind, use = ("PCPSP", problem.amounts[1:].T) if has_choice else ("CPIT", problem.use.T)
        files[kind.lower()] = [
            *opening(kind, [*keywords, f"DISCOUNT_RATE: {_rate(horizon.discount)!r}"], values),
            f"{LIMITS}:",
            *(_spaced(*at, _limit(horizon.minimum[at], horizon.limit[at])) for at in np.ndindex(horizon.limit.shape)),
            f"{COEFFICIENTS}:",
            *(
                _spaced(*at, amount)
                for at, amount in zip(np.argwhere(use).tolist(), use[use != 0].tolist(), strict=True)
            ),
            "EOF",
        ]
    return {f"{stem}.{ending}": "\n".join([*lines, ""]).encode() for ending, lines in files.items()}


def _spaced(*fields: object) -> str:
    return " ".join(map(str, fields))


def _limit(least: SupportsFloat, most: SupportsFloat) -> str:
    low, high = float(least), float(most)
    if np.isinf(low) and np.isinf(high):
        return "L infinity"
    return f"L {high!r}" if np.isinf(low) else f"G {low!r}" if np.isinf(high) else f"I {low!r} {high!r}"


def _rate(discount: Floats) -> float:
    rate = float(f"{1 / discount[1] - 1:.14g}") if len(discount) > 1 and discount[1] > 0 else 0.0
    if not np.allclose(discount, (1 + rate) ** -np.arange(len(discount), dtype=float), rtol=1e-10, atol=0):
        raise InputError("schedule.discount_factors: a MineLib file holds one discount rate; give discount_rate")
    return rate

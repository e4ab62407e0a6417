"""Write a block problem as MineLib files."""

from typing import SupportsFloat

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.formats.minelib.instance import COEFFICIENTS, FORBIDDEN, LIMITS, OBJECTIVE
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.registry import refuse_unless_obeyed

_SAME_FACTOR = 1e-10  # relative; a rate rounded to 14 digits stays within it for a thousand periods


def instance_files(problem: BlockProblem, name: str, stem: str) -> dict[str, bytes]:
    """The problem as `.prec` and `.upit`; with limits `.cpit` or `.pcpsp` too, and with a geometry `.blocks`.

    Its values must not change by period: see `by_period`.
    """
    refuse_unless_obeyed(problem, "minelib")
    name = " ".join(name.split())
    values = np.where(problem.allowed, problem.amounts[0], FORBIDDEN)
    files = {
        "prec": _precedence(problem),
        "upit": [*_heading(name, "UPIT", problem), *_objective(values.max(axis=0, keepdims=True)), "EOF"],
    }
    if problem.model is not None:
        files["blocks"] = [_spaced(block, *cell) for block, cell in enumerate(problem.model.cell.T.tolist())]
    if problem.horizon.resources or problem.horizon.steps > 1:
        kind = "PCPSP" if problem.choices > 1 else "CPIT"
        keywords = [*_heading(name, kind, problem), *_schedule_keywords(problem)]
        files[kind.lower()] = [*keywords, *_objective(values), *_limits(problem), *_coefficients(problem), "EOF"]
    return {f"{stem}.{ending}": "\n".join([*lines, ""]).encode() for ending, lines in files.items()}


def _precedence(problem: BlockProblem) -> list[str]:
    first, needed = problem.graph.predecessors
    return [_spaced(block, len(own), *own.tolist()) for block, own in enumerate(np.split(needed, first[1:-1]))]


def _heading(name: str, kind: str, problem: BlockProblem) -> list[str]:
    return [f"NAME: {name}", f"TYPE: {kind}", f"NBLOCKS: {problem.size}"]


def _schedule_keywords(problem: BlockProblem) -> list[str]:
    horizon = problem.horizon
    periods = f"NPERIODS: {horizon.steps}"
    resources = f"NRESOURCE_SIDE_CONSTRAINTS: {len(horizon.resources)}"
    rate = f"DISCOUNT_RATE: {_rate(horizon.discount)!r}"
    if problem.choices == 1:
        return [periods, resources, rate]
    return [periods, f"NDESTINATIONS: {problem.choices}", resources, "NGENERAL_SIDE_CONSTRAINTS: 0", rate]


def _objective(values: Floats) -> list[str]:
    """From [destination, block]."""
    return [f"{OBJECTIVE}:", *(_spaced(block, *own) for block, own in enumerate(values.T.tolist()))]


def _limits(problem: BlockProblem) -> list[str]:
    horizon = problem.horizon
    rows = [_spaced(*at, _limit(horizon.minimum[at], horizon.limit[at])) for at in np.ndindex(horizon.limit.shape)]
    return [f"{LIMITS}:", *rows]


def _coefficients(problem: BlockProblem) -> list[str]:
    """Each use that is not 0, after its block, its destination if there is a choice, and its resource."""
    use = problem.amounts[1:].T if problem.choices > 1 else problem.use.T
    entries = zip(np.argwhere(use).tolist(), use[use != 0].tolist(), strict=True)
    return [f"{COEFFICIENTS}:", *(_spaced(*at, amount) for at, amount in entries)]


def _spaced(*fields: object) -> str:
    return " ".join(map(str, fields))


def _limit(least: SupportsFloat, most: SupportsFloat) -> str:
    low = float(least)
    high = float(most)
    if np.isinf(low):
        return "L infinity" if np.isinf(high) else f"L {high!r}"
    return f"G {low!r}" if np.isinf(high) else f"I {low!r} {high!r}"


def _rate(discount: Floats) -> float:
    rate = float(f"{1 / discount[1] - 1:.14g}") if len(discount) > 1 and discount[1] > 0 else 0.0
    if not np.allclose(discount, (1 + rate) ** -np.arange(len(discount), dtype=float), rtol=_SAME_FACTOR, atol=0):
        raise InputError("schedule.discount_factors: a MineLib file holds one discount rate; give discount_rate")
    return rate

"""Shooting's solution between the nodes, as a result holds it under `exact`, and as `check` tests it afresh."""

from typing import Any

import numpy as np

from pitcontrol.continuous.shooting.numerics import LostError
from pitcontrol.continuous.shooting.pointwise import Guess, Pointwise
from pitcontrol.continuous.shooting.section import Section
from pitcontrol.continuous.shooting.solution import TOLERANCE, ExactOptimality, ExactSolution
from pitcontrol.continuous.shooting.structure import joined
from pitcontrol.continuous.shooting.trace import Trace
from pitcontrol.continuous.shooting.walls import Wall, pinned_walls
from pitcontrol.core.errors import InputError
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.results.mismatches import agrees, figure_mismatches, saved_at
from pitcontrol.results.rows import Period


def exact_record(exact: ExactSolution) -> dict[str, Any]:
    """The walls and the prices are the shooting function's unknowns, from which all the rest follows."""
    extremal = exact.extremal
    assert extremal.along is not None
    return {
        "objective": exact.account.objective,
        "periods": [Period(row) for row in exact.account.by_period()],
        "x": extremal.along.copy(),
        "profiles": extremal.state.copy(),
        "prices": dict(zip(exact.account.horizon.resources, extremal.prices.copy(), strict=True)),
        "walls": [_row_of(wall) for wall in exact.trace.walls if wall.length],
    }


def _row_of(wall: Wall) -> dict[str, Any]:
    stretches = [sorted((wall.control * ends).tolist()) if ends[0] < ends[1] else None for ends in wall.extent.T]
    return {"control": wall.control, "x": float(wall.along), "depth": float(wall.depth), "followed": stretches}


def check_exact(record: dict[str, Any], problem: Problem) -> tuple[dict[str, Any], list[str]]:
    """The continuous conditions at the saved walls and prices, and the saved figures that those do not give."""
    saved = record["exact"]
    try:
        start = _pointwise(saved, Section(problem.clear_of_barriers))
        exact = ExactSolution(Trace.of(start))
        optimality = ExactOptimality(exact.tests, exact=exact)
    except (LookupError, TypeError, ValueError, LostError):
        raise InputError("result.json: its exact solution does not fit the case beside it") from None

    section = start.section
    mismatches = [f"exact.{text}" for text in figure_mismatches(saved, exact.account)]
    traced = np.maximum(start(start.guess.along).depth, section.rock(start.guess.along)[0])
    if not np.abs(traced - start.guess.surfaces).max() <= TOLERANCE * section.depth_scale:
        mismatches.append("exact.profiles are not those that its walls and prices give")
    if not all(
        agrees(saved_at(record, "arcs", nth, "end"), arc.end, section.width) for nth, arc in enumerate(exact.arcs)
    ):
        mismatches.append("the arcs are not those that the exact solution's walls and prices give")
    return optimality.to_dict(), mismatches


def _pointwise(saved: Any, section: Section) -> Pointwise:
    horizon = section.problem.horizon
    along = np.array(saved["x"], dtype=float)
    guess = Guess(along, np.array(saved["profiles"], dtype=float).reshape(horizon.steps, len(along)))
    prices = np.array([saved["prices"][name] for name in horizon.resources], dtype=float).reshape(horizon.limit.shape)
    walls = pinned_walls(section)
    for row in saved["walls"]:
        wall = Wall.through(section, 1 if row["control"] > 0 else -1, float(row["x"]), float(row["depth"]))
        for step, stretch in enumerate(row["followed"]):
            if stretch is not None:
                wall = wall.followed_by(step, *map(float, stretch))
        walls.append(wall)
    return Pointwise(section, joined(walls), horizon.signed(prices), guess)

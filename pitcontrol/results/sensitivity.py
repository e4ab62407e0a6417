"""What a degree of slope, the discount rate and each parameter are worth, with no further solve.

The rate α changes only the factors d_k = (1 + α)^−t_k, so its derivative is −Σ t_k·d_k·value_k / (1 + α). The others
are central differences of the plan's `Lagrangian`. Where the one-sided differences disagree, there is no derivative.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pitcontrol.case.contents import CaseContents
from pitcontrol.continuous.pmp.lagrangian import Lagrangian
from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError
from pitcontrol.model.account import Account
from pitcontrol.model.continuous.problem import Problem

_DEGREES = 0.01
# Shares of a parameter. On blocks a threshold, such as a cut-off, acts in small steps, of which many must be passed.
_STEP_ON_BLOCKS = 1e-2
_STEP_ON_FORMULAS = 1e-4
_SHORTER = 1e-2  # the step that is tried where the first shows a kink
# The one-sided differences may differ by these shares of their mean, and of the value over the parameter.
_KINK = 0.25
_SLIGHT = 0.02


def sensitivity_of(contents: CaseContents, account: Account, lagrangian: Lagrangian | None) -> dict[str, float | None]:
    """By the keys of the case; None where one cannot be given."""
    found = {
        "slope.angle": _by_slope(lagrangian) if lagrangian else None,
        "schedule.discount_rate": _by_discount_rate(contents, account),
    }
    for name, value in contents.settings.parameters.items():
        if isinstance(value, float):
            found[f"parameters.{name}"] = _by_parameter(contents, name, value, account, lagrangian)
    return found


def _by_slope(lagrangian: Lagrangian) -> float:
    problem = lagrangian.problem

    def steeper_by(degrees: float) -> float:
        walls = problem.walls.with_slope(problem.mesh, problem.slope.steeper_by(degrees))
        return lagrangian.of_the_rules(replace(problem, walls=walls))

    return (steeper_by(_DEGREES) - steeper_by(-_DEGREES)) / (2 * _DEGREES)


def _by_discount_rate(contents: CaseContents, account: Account) -> float | None:
    schedule = contents.settings.schedule
    if schedule.discount_factors is not None:
        return None
    horizon = account.horizon
    time = np.arange(horizon.steps) / horizon.substeps
    return 0.0 - float(time * horizon.discount @ account.value) / (1 + (schedule.discount_rate or 0.0))


def _by_parameter(
    contents: CaseContents, name: str, value: float, account: Account, lagrangian: Lagrangian | None
) -> float | None:
    if not any(name in quantity.parameters_read for quantity in contents.settings.quantities):
        return 0.0
    if lagrangian is None:
        return None
    size = abs(value) or 1.0
    money = float(account.horizon.discount @ np.abs(account.value))
    here = lagrangian(lagrangian.stated)

    def rise(step: float) -> float:
        try:
            changed = contents.changed({f"parameters.{name}": value + step}).problem
        except InputError:  # the parameter is at the end of its range
            return np.nan
        return np.nan if _look_alike(changed, lagrangian.stated) else lagrangian(changed) - here

    step = size * (_STEP_ON_BLOCKS if contents.settings.deposit.is_block_model else _STEP_ON_FORMULAS)
    derivative = _central(rise, step, _SLIGHT * money / size)
    return _central(rise, _SHORTER * step, _SLIGHT * money / size) if derivative is None else derivative


def _look_alike(one: Problem, other: Problem) -> bool:
    """A parameter that moves a boundary in plan acts only as it passes a node, so 0 would be no answer."""

    def arrays(problem: Problem) -> list[Floats]:
        densities = problem.field_densities
        return [densities.coefficients, densities.start, problem.mesh.bottom, problem.walls.reach.coefficients]

    return all(map(np.array_equal, arrays(one), arrays(other)))


def _central(rise: Callable[[float], float], step: float, slight: float) -> float | None:
    onwards, backwards = rise(step) / step, -rise(-step) / step
    mean = (onwards + backwards) / 2
    return mean if abs(onwards - backwards) <= _KINK * abs(mean) + slight else None

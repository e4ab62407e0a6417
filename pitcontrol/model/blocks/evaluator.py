"""The evaluator of block plans: value, use and feasibility, from each block's option alone."""

import math

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.account import Account, Evaluation, limit_violations
from pitcontrol.model.blocks.problem import BlockProblem, Exposure

# Of the amounts summed: blocks are whole, so only rounding is forgiven.
USE_TOLERANCE = 1e-9
# Where terms are this many times their sum, adding them in turn loses too many of its digits.
_CANCELLATION = 1e3


def exact_sum(terms: Floats) -> float:
    """Right even where 1e30 and −1e30 cancel beside ordinary values."""
    total = float(terms.sum())
    return math.fsum(terms) if np.abs(terms).sum() > _CANCELLATION * abs(total) else total


def discounted_values(problem: BlockProblem, option: Ints) -> Floats:
    """What each dug block adds to the objective."""
    dug = np.flatnonzero(option < problem.never)
    step, destination = np.divmod(option[dug], problem.choices)
    return np.asarray(problem.horizon.discount[step] * problem.amounts[0, destination, dug])


def account_of(problem: BlockProblem, option: Ints) -> Account:
    return _account_and_sizes(problem, option)[0]


def _account_and_sizes(problem: BlockProblem, option: Ints) -> tuple[Account, Floats]:
    """The sizes [resource, step] are the sums of the uses without their signs."""
    steps = problem.horizon.steps
    step, destination = np.divmod(option, problem.choices)
    chosen = problem.amounts[:, destination, np.arange(problem.size)] if problem.choices > 1 else problem.amounts[:, 0]
    sums = np.array([np.bincount(step, field, steps + 1)[:steps] for field in chosen], float)
    sizes = np.array([np.bincount(step, np.abs(field), steps + 1)[:steps] for field in chosen], float)
    for cancelled in np.flatnonzero(sizes[0] > _CANCELLATION * np.abs(sums[0])):
        sums[0, cancelled] = math.fsum(chosen[0, step == cancelled])
    return Account(problem.horizon, sums[0], sums[1:]), sizes[1:]


def exposed_by_step(problem: BlockProblem, exposure: Exposure, option: Ints) -> Floats:
    """What lies uncovered at the end of each step but the last, and is dug in the next."""
    (block, needed), (step, destination) = problem.graph.pairs, np.divmod(option, problem.choices)
    covered = np.bincount(block, step[needed] >= step[block], problem.size) > 0
    amounts = exposure.amount[destination, np.arange(problem.size)] * ~covered
    return np.asarray(np.bincount(step, amounts, problem.horizon.steps + 1)[1:-1], float)


def evaluate_blocks(problem: BlockProblem, option: Ints) -> Evaluation:
    """Judge an option for each block. Blocks are named by their row, from 0."""
    account, sizes = _account_and_sizes(problem, option)
    step, destination = np.divmod(option, problem.choices)
    rows = problem.rows
    barred = np.flatnonzero(~problem.allowed[destination, np.arange(problem.size)] & (option < problem.never))
    violations = [
        f"block {rows[block]} may not {'be dug' if problem.forbidden[block] else 'go there'}" for block in barred[:1]
    ]
    if broken := problem.graph.first_broken(step):
        violations.append(f"block {rows[broken[0]]} is dug before block {rows[broken[1]]}, which must precede it")
    violations += limit_violations(account, USE_TOLERANCE * sizes)
    if exposure := problem.exposure:
        exposed = exposed_by_step(problem, exposure, option)
        for short in np.flatnonzero(exposed < exposure.minimum * (1 - USE_TOLERANCE))[:1]:
            violations.append(
                f"period {short + 1} ends with {exposed[short]:.8g} exposed, not {exposure.minimum[short]:.8g}"
            )
    return Evaluation(account, tuple(violations))


def value_if_feasible(problem: BlockProblem, option: Ints) -> float:
    evaluation = evaluate_blocks(problem, problem.allowed_options(option))
    return evaluation.objective if evaluation.feasible else -np.inf

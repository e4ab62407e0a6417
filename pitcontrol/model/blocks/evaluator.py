"""The evaluator of block plans: value, use and feasibility, from each block's option alone.

With stockpiles, the problem holds the shares that the plan reclaims: see `BlockProblem.reclaiming`.
"""

import math

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.account import Account, Evaluation
from pitcontrol.model.blocks.flows import added_to_piles, flows_of
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.registry import rules_of
from pitcontrol.model.blocks.rules.rule import Schedule
from pitcontrol.model.stockpiles import reclaimed_and_held

# Where terms are this many times their sum, adding them in turn loses too many of its digits.
_CANCELLATION = 1e3


def evaluate_blocks(problem: BlockProblem, option: Ints) -> Evaluation:
    """Judge an option for each block."""
    schedule = _schedule(problem, option)
    violations = [violation for rule in rules_of(problem) for violation in rule.violations(schedule)]
    return Evaluation(schedule.account, tuple(violations))


def every_violation(problem: BlockProblem, option: Ints) -> tuple[str, ...]:
    schedule = _schedule(problem, option)
    return tuple(violation for rule in rules_of(problem) for violation in rule.every_violation(schedule))


def value_if_feasible(problem: BlockProblem, option: Ints) -> float:
    evaluation = evaluate_blocks(problem, problem.allowed_options(option))
    return evaluation.objective if evaluation.feasible else -np.inf


def account_of(problem: BlockProblem, option: Ints) -> Account:
    return _schedule(problem, option).account


def discounted_values(problem: BlockProblem, option: Ints) -> Floats:
    """What each dug block adds to the objective."""
    dug = np.flatnonzero(option < problem.never)
    discount = problem.horizon.discount[option[dug] // problem.choices]
    return np.asarray(discount * problem.amounts_at(option[dug], dug)[0])


def exact_sum(terms: Floats) -> float:
    """Right even where 1e30 and −1e30 cancel beside ordinary values."""
    total = float(terms.sum())
    return math.fsum(terms) if np.abs(terms).sum() > _CANCELLATION * abs(total) else total


def _schedule(problem: BlockProblem, option: Ints) -> Schedule:
    in_range = np.clip(option, 0, problem.never)  # the rule of nesting reports any other
    step, destination = np.divmod(in_range, problem.choices)
    amounts = problem.amounts_at(in_range)
    steps = problem.horizon.steps
    sums = np.array([np.bincount(step, amount, steps + 1)[:steps] for amount in amounts], float)
    gross = np.array([np.bincount(step, np.abs(amount), steps + 1)[:steps] for amount in amounts], float)
    for cancelled in np.flatnonzero(gross[0] > _CANCELLATION * np.abs(sums[0])):
        sums[0, cancelled] = math.fsum(amounts[0, step == cancelled])
    flows = flows_of(problem, in_range, amounts) if problem.destinations else None
    if flows is not None and problem.piles is not None:
        sums = flows.amounts.sum(axis=1)
        gross[1:] += _gross_use_reclaimed(problem, in_range)
    return Schedule(option, step, destination, Account(problem.horizon, sums[0], sums[1:], flows), gross[1:])


def _gross_use_reclaimed(problem: BlockProblem, option: Ints) -> Floats:
    """[resource, step]"""
    assert problem.piles is not None
    added = added_to_piles(problem, option, np.abs(problem.at_feed[1:]).max(axis=1))
    return np.asarray(reclaimed_and_held(added, problem.piles.reclaimed_share)[0].sum(axis=1))

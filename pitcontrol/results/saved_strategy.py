"""A saved plan of either kind, valued on a study's scenarios."""

from pathlib import Path
from typing import Any

import numpy as np

from pitcontrol.case.boundary import contents_of
from pitcontrol.core.errors import InputError
from pitcontrol.deposit.block_deposit import BlockDeposit
from pitcontrol.deposit.block_model import BlockModel
from pitcontrol.formats.output.result_folder import read_record
from pitcontrol.model.account import Account, Evaluation
from pitcontrol.model.blocks.evaluator import evaluate_blocks
from pitcontrol.model.continuous.evaluator import evaluate
from pitcontrol.results.mismatches import saved_at
from pitcontrol.results.saved import saved_case, saved_options, saved_profiles, with_saved_reclaiming
from pitcontrol.uncertainty.scenarios import Scenarios
from pitcontrol.uncertainty.study import Study

_DUG = 1e-4  # of a block: any less is the solver's tolerance


def saved_accounts(folder: Path, study: Study) -> dict[int, Account]:
    """In each scenario that judges."""
    record = read_record(folder)
    scenarios = study.scenarios.among(study.judging)
    accounts = _of_blocks(folder, record, scenarios) if "kind" in record else _of_profiles(folder, record, scenarios)
    return dict(zip(study.judging.tolist(), accounts, strict=True))


def _of_blocks(folder: Path, record: dict[str, Any], scenarios: Scenarios) -> list[Account]:
    problem = scenarios.valuation.problem
    option = saved_options(folder, problem)
    if saved_at(record, "periods", 0, "stockpiles"):  # a plan made without the piles leaves them empty
        problem = with_saved_reclaiming(folder, record, problem, option)
    _require_feasible(folder, evaluate_blocks(problem, option))
    return scenarios.accounts(option, problem.reclaimed_share)


def _of_profiles(folder: Path, record: dict[str, Any], scenarios: Scenarios) -> list[Account]:
    """A continuous plan is read on the raw blocks: it digs a share of each."""
    contents = contents_of(saved_case(folder))
    problem = contents.problem
    deposit = contents.deposit
    valuation = scenarios.valuation
    if (
        not isinstance(deposit, BlockDeposit)
        or not _are_same_blocks(deposit.model, valuation.model)
        or problem.horizon.steps != valuation.problem.horizon.steps
        or valuation.problem.choices > 1
    ):
        raise InputError(f"{folder}: a continuous plan needs this case's blocks and periods, and no destinations")
    profiles = saved_profiles(folder, record, problem)
    _require_feasible(folder, evaluate(problem, profiles))
    shares = np.array(list(deposit.shares_dug(problem.mesh, profiles)))
    kept_out = valuation.problem.kept_out
    if kept_out is not None and shares[-1, kept_out].max(initial=0) > _DUG:
        raise InputError(f"{folder}: the plan digs into this case's mining.keep_out; solve it again with that key")
    return scenarios.accounts_of_shares(shares)


def _are_same_blocks(one: BlockModel, other: BlockModel) -> bool:
    return all(np.array_equal(getattr(one, key), getattr(other, key)) for key in ("cell", "size", "origin"))


def _require_feasible(folder: Path, evaluation: Evaluation) -> None:
    if evaluation.violations:
        raise InputError(f"{folder}: the plan is not feasible: {evaluation.violations[0]}")

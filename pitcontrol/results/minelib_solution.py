"""A MineLib `.sol` file, judged on the instance beside it."""

from pathlib import Path

from pitcontrol.case.boundary import contents_of
from pitcontrol.case.minelib_case import MineLibCase, beside
from pitcontrol.core.errors import InputError, blaming
from pitcontrol.formats.minelib.instance import ENDINGS
from pitcontrol.formats.minelib.solution import Solution
from pitcontrol.formats.unpack import read_bytes
from pitcontrol.model.account import Evaluation
from pitcontrol.model.blocks.evaluator import evaluate_blocks


def is_solution(path: Path) -> bool:
    return path.suffix.lower() == ".sol" and not path.is_dir()


def evaluate_solution(path: Path) -> Evaluation:
    with blaming(path):
        if not path.is_file():
            raise InputError("was not found")
        solution = Solution.of(read_bytes(path))
        instance = _instance_of(path, solution)
    problem = contents_of(MineLibCase(instance)).block_problem
    with blaming(path):
        problem, option = solution.plan(problem, is_final_pit=instance.suffix.lower() == ".upit")
    return evaluate_blocks(problem, option)


def _instance_of(path: Path, solution: Solution) -> Path:
    """MineLib calls the solution of `marvin.cpit` `marvin_cpit.sol`. Otherwise the file's form says which it solves."""
    stem, _, kind = path.stem.rpartition("_")
    named_ending = f".{kind.lower()}"
    endings = (".upit",) if solution.has_ids_alone else ENDINGS[::-1]
    if stem and named_ending in ENDINGS:
        if named_ending not in endings:
            raise InputError(f"lists ids alone, as a final pit does; for a .{kind} give each block's period too")
        candidates = [beside(path.with_stem(stem), named_ending), beside(path, named_ending)]
    else:
        candidates = [beside(path, ending) for ending in endings]
    for candidate in candidates:
        if candidate.is_file():
            return candidate
    raise InputError(f"needs its instance beside it: {' or '.join(candidate.name for candidate in candidates)}")

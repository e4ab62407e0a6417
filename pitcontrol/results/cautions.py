"""What a block result warns of, besides its method's own doubts."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

from pitcontrol.blocks.pits.held_back import FinalPits, border_warning, final_pits, floor_warning
from pitcontrol.case.boundary import contents_of
from pitcontrol.case.case import Case
from pitcontrol.case.minelib_case import MineLibCase
from pitcontrol.core.arrays import Ints, Mask
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.results.block_solution import by_mine
from pitcontrol.settings.mining import MiningSettings

_LARGE = 200_000  # blocks
NO_PERIODS = "the case has no periods, so mining.sinking is left out; give schedule.periods"
_WHOLE_BLOCKS = (
    "MineLib's PCPSP may split a block between destinations, but here each block goes whole to one. "
    "The status and the bounds are for whole blocks, and a plan that splits them may be worth more"
)


def cautions(case: Case | MineLibCase, problem: BlockProblem, option: Ints, pits: FinalPits | None = None) -> list[str]:
    """For a plan of `problem`. Give its final `pits` if they are known."""
    if isinstance(case, MineLibCase):
        # An instance has no border or floor of its own, and without limits a split gains nothing.
        return [_WHOLE_BLOCKS] if problem.choices > 1 and problem.horizon.resources else []
    pits = pits or final_pits(problem)
    is_dug = option < problem.never
    contents = contents_of(case)
    warnings = [*_about_mining(contents.settings.mining, problem), border_warning(problem, pits)]
    if contents.settings.stockpile and problem.piles is None:
        warnings.append("a pit has no later period, so its stockpiles are left out; the command schedule uses them")
    if contents.mines:
        warnings += _floors_of_mines(contents.block_problem_by_mine, pits.as_given, is_dug)
    else:
        warnings.append(floor_warning(problem, pits.as_given, is_dug))
    return [warning for warning in warnings if warning]


def pits_meanwhile(case: Case | MineLibCase) -> Callable[[], FinalPits | None]:
    """Waits for the final pits that `cautions` needs. A large model's are found on the other core, from now on."""
    problem = contents_of(case).block_problem
    if isinstance(case, MineLibCase) or problem.size < _LARGE or problem.piles:
        return lambda: None
    other_core = ThreadPoolExecutor(1)
    pits = other_core.submit(final_pits, problem)
    other_core.shutdown(wait=False)
    return pits.result


def _about_mining(settings: MiningSettings, problem: BlockProblem) -> list[str]:
    mining = problem.mining
    warnings = []
    if settings.pushbacks is not None and not mining.has_pushbacks:
        warnings.append("a pit has no schedule, so mining.pushbacks is left out; the command schedule obeys it")
    if settings.sinking is not None and mining.sinking is None:
        warnings.append(NO_PERIODS)
    elif settings.sinking is not None and not problem.has_periods:
        warnings.append("a pit has no periods, so mining.sinking is left out; the command schedule obeys it")
    if mining.is_excused is not None and mining.is_excused.any():
        narrow = f"{mining.is_excused.sum():,} block(s) of your pushbacks lie in no square of mining.width"
        warnings.append(f"{narrow}, and are excused from it")
    return warnings


def _floors_of_mines(mines: Mapping[str, BlockProblem], in_pit: Mask, is_dug: Mask) -> list[str]:
    pits = by_mine(in_pit, mines)
    dug = by_mine(is_dug, mines)
    warnings = {name: floor_warning(mine, pits[name], dug[name]) for name, mine in mines.items()}
    return [f"{name}: {warning}" for name, warning in warnings.items() if warning]

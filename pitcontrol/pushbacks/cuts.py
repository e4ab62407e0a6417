"""Chains of cuts for a schedule of whole blocks, with what each cut truly needs and waits for."""

from dataclasses import dataclass

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.blocks.rules.sinking import AT_ONCE, SinkingRule
from pitcontrol.pushbacks.faces import turns_in_a_panel
from pitcontrol.pushbacks.filling import NO_WAIT, Chains, Steps, steps_of_cuts

NO_CUT = -1
_MOST_CUTS = 4000  # about. Finer ones fill a step hardly better, and take longer to order
_LEAST_WORK = 1e-3  # of the mean, so that blocks which use nothing still have an order


@dataclass(frozen=True, eq=False)
class Cuts:
    of_block: Ints  # NO_CUT for a block that has none
    chains: Chains

    @classmethod
    def of(cls, problem: BlockProblem, of_block: Ints, chain: Ints, chains: int) -> "Cuts":
        """`chain` is each cut's. Cuts are numbered chain by chain, in their order."""
        blocks = np.flatnonzero(of_block != NO_CUT)
        amounts = np.vstack([problem.amounts[:, 0], np.ones(problem.size)])[:, blocks]
        totals = np.array([np.bincount(of_block[blocks], amount, len(chain)) for amount in amounts], float).T.copy()
        needs = _last_cuts(problem.graph.pairs, of_block, chain, chains) + 1
        waits_for = _last_cuts(_waiting_pairs(problem), of_block, chain, chains)
        first = np.searchsorted(chain, np.arange(chains + 1))
        return cls(of_block, Chains(first, chain, totals, needs, waits_for, is_divisible=False))

    def steps_of_blocks(self, steps: Steps, order: Ints) -> Ints:
        never = len(steps.discount)
        return np.asarray(np.append(steps_of_cuts(self.chains, steps, order), never)[self.of_block])


def cuts_of_pushbacks(problem: BlockProblem, label: Ints, pushbacks: int) -> tuple[Cuts, Ints]:
    """Also gives each cut's panel, numbered pushback by pushback through all the benches."""
    model = problem.model
    squares = problem.mining.squares
    assert model is not None and squares is not None
    bench, *places = squares.places(model)
    panel = label.astype(np.int64) * model.shape[2] + bench
    blocks = np.flatnonzero(label < pushbacks)
    least_blocks = max(len(blocks) // _MOST_CUTS, 1)
    work = _work(problem, blocks)

    of_block = np.full(problem.size, NO_CUT)
    panel_of_cut: list[int] = []
    for number in np.unique(panel[blocks]):
        members = np.flatnonzero(panel == number)
        is_free = squares.is_free[bench[members[0]]]
        turns = turns_in_a_panel(
            np.array(places)[:, members], is_free, squares.shape, problem.value[members], work[members]
        )
        cut = _merged(turns, least_blocks)
        of_block[members] = len(panel_of_cut) + cut
        panel_of_cut += [number] * (cut.max() + 1)
    panels = np.array(panel_of_cut, np.int64)
    return Cuts.of(problem, of_block, panels // model.shape[2], pushbacks), panels


def _work(problem: BlockProblem, pit: Ints) -> Floats:
    """[block]: its use of the resource that the pit would take longest to get."""
    counted = np.flatnonzero(problem.use_is_never_negative)
    limit = problem.horizon.limit[counted].sum(axis=1)
    if not len(counted):
        return np.ones(problem.size)
    use = problem.use[counted[np.argmax(problem.use[counted][:, pit].sum(axis=1) / np.where(limit > 0, limit, np.inf))]]
    return np.asarray(use + _LEAST_WORK * (use.mean() or 1.0))


def _merged(turns: Ints, least_blocks: int) -> Ints:
    """[block]: cuts from 0, of whole turns and about so many blocks."""
    _, turn, sizes = np.unique(turns, return_inverse=True, return_counts=True)
    before = np.cumsum(sizes) - sizes
    return np.asarray(np.unique(before // least_blocks, return_inverse=True)[1][turn])


def _waiting_pairs(problem: BlockProblem) -> tuple[Ints, Ints]:
    """Blocks, and those that must go in an earlier period."""
    rule = SinkingRule(problem)
    waits_for = rule.waits_for if rule.applies else np.empty(0, int)
    waiting = np.flatnonzero(waits_for != AT_ONCE)
    return waiting, waits_for[waiting]


def _last_cuts(pairs: tuple[Ints, Ints], of_block: Ints, chain: Ints, chains: int) -> Ints:
    """[cut, chain]: the last cut of that chain that holds the second block of a pair whose first is in this cut."""
    cut, other = (of_block[blocks] for blocks in pairs)
    has_cuts = (cut != NO_CUT) & (other != NO_CUT)
    last = np.full((len(chain), chains), NO_WAIT, np.int64)
    np.maximum.at(last, (cut[has_cuts], chain[other[has_cuts]]), other[has_cuts])
    return last

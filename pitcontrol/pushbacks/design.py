"""Pushback design for the schedule's NPV, by annealing.

A panel is one bench of one pushback. A design is valued by filling the steps with its panels, each dug in proportion,
and the order of the panels is annealed along with the layout. For speed, a panel is taken to need the benches above it
in every earlier pushback. The schedule that follows knows the true needs, so it can only do better.
"""

import numpy as np

from pitcontrol.core.arrays import Ints, kernel
from pitcontrol.pushbacks.filling import NO_WAIT, Chains, Filling, Steps, fill, filling_for, steps_of_cuts
from pitcontrol.pushbacks.layout import OUTWARD, Layout, Rock, Way, keep, layout_of, relabel, repair, undo, valid_layout
from pitcontrol.pushbacks.moves import Reach, move_a_cone
from pitcontrol.pushbacks.ordering import anneal_order, copy, in_turn, least_accepted, try_another_order

_FIRST_ORDERING = 30  # moves for each panel, which is enough to tell a good design from a bad one
_ROUNDING = 1e-12  # of the NPV


class Design:
    """`sinking` is in benches, or None."""

    def __init__(self, rock: Rock, steps: Steps, label: Ints, sinking: int | None, order: Ints | None = None) -> None:
        self._rock = rock
        self._steps = steps
        self._sinking = sinking
        self._layout = layout_of(rock, label)
        self._panels = _chains_of_panels(self._layout, sinking)
        self.order = in_turn(self._panels, steps) if order is None else order.copy()
        self._filling = filling_for(self._panels, steps, self.order)
        self.npv = fill(self._panels, steps, self.order, self._filling)[0]

    @property
    def label(self) -> Ints:
        return self._layout.label

    def copy(self) -> "Design":
        return Design(self._rock, self._steps, self.label, self._sinking, self.order)

    def charge_by(self, steps: Steps) -> None:
        self._steps = steps
        self.npv = fill(self._panels, steps, self.order, self._filling)[0]

    def merged_with_the_next(self, pushback: int) -> "Design":
        """Two wide pushbacks make a wide one."""
        return Design(self._rock, self._steps, self.label + (self.label == pushback), self._sinking, self.order)

    def dug_label(self) -> Ints:
        """Valid labels without the panels that the order leaves in the ground, but for one under each floor."""
        rock = self._rock
        step = steps_of_cuts(self._panels, self._steps, self.order).reshape(rock.outside, -1)
        is_dug = (step < len(self._steps.discount)) & (self._layout.panels[:-1, :, -1] > 0)
        under_the_floor = np.where(is_dug, np.arange(rock.shape[0]) + 1, -1).max(axis=1)
        is_kept = rock.bench <= np.append(under_the_floor, -1)[self.label]
        return valid_layout(rock, np.where(is_kept, self.label, rock.outside)).label

    def order_of_cuts(self, panel: Ints) -> Ints:
        """The same order, for the cuts that these panels [cut] are split into."""
        pauses = np.arange(len(self._panels.chain), len(self.order))
        place = np.argsort(self.order)
        return np.argsort(place[np.concatenate([panel, pauses])], kind="stable")

    def find_an_order(self, rng: np.random.Generator) -> None:
        moves = _FIRST_ORDERING * len(self.order)
        self.npv = anneal_order(self._panels, self._steps, self.order, self._filling, 0.0, moves, rng)

    def anneal(self, heat: float, moves: int, reach: Reach, rng: np.random.Generator) -> None:
        valuation = (self._panels, self._steps, self.order, self._filling)
        self.npv = _anneal(self._rock, self._layout, valuation, reach, heat, moves, rng)

    def shed(self, blocks: Ints, most_changes: int) -> bool:
        """Hand each of these on to the next pushback, if that gains. Says whether any did."""
        before = self.npv
        valuation = (self._panels, self._steps, self.order, self._filling)
        self.npv = _shed(self._rock, self._layout, valuation, blocks, Way(OUTWARD, False, most_changes))
        return self.npv > before


def _chains_of_panels(layout: Layout, sinking: int | None) -> Chains:
    """Their amounts are the layout's own array, so they follow its changes."""
    pushbacks = len(layout.panels) - 1
    benches = layout.panels.shape[1]
    first = np.arange(pushbacks + 1) * benches
    pushback, bench = np.divmod(np.arange(pushbacks * benches), benches)
    on_the_same_bench = first[:-1] + bench[:, None]
    waits_for = np.full(on_the_same_bench.shape, NO_WAIT)
    if sinking is not None:
        waits_for[bench >= sinking] = on_the_same_bench[bench >= sinking] - sinking
    amounts = layout.panels[:-1].reshape(len(pushback), -1)
    return Chains(first, pushback, amounts, on_the_same_bench, waits_for, is_divisible=True)


@kernel
def _anneal(
    rock: Rock,
    layout: Layout,
    valuation: tuple[Chains, Steps, Ints, Filling],
    reach: Reach,
    heat: float,
    moves: int,
    rng: np.random.Generator,
) -> float:
    panels, steps, order, filling = valuation
    trial = np.empty_like(order)
    npv = fill(panels, steps, order, filling)[0]
    for _ in range(moves):
        reached = fill(panels, steps, order, filling)[0] if move_a_cone(rock, layout, reach, rng) else -np.inf
        if reached >= least_accepted(npv, heat, rng):
            npv = reached
            keep(layout)
            copy(filling.order, order)
        else:
            undo(rock, layout)
        npv = try_another_order(panels, steps, order, trial, filling, npv, least_accepted(npv, heat, rng), rng)
    return npv


@kernel
def _shed(rock: Rock, layout: Layout, valuation: tuple[Chains, Steps, Ints, Filling], blocks: Ints, way: Way) -> float:
    panels, steps, order, filling = valuation
    npv = fill(panels, steps, order, filling)[0]
    for block in blocks:
        for label in range(layout.label[block] + 1, rock.outside + 1):
            is_valid = relabel(rock, layout, block, label, way) and repair(rock, layout, way)
            reached = fill(panels, steps, order, filling)[0] if is_valid else -np.inf
            if reached > npv + _ROUNDING * abs(npv):
                npv = reached
                keep(layout)
            else:
                undo(rock, layout)
    return npv

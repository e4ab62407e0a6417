"""Pushbacks lie between nested, stable surfaces. Each is as wide as `mining.width`, and is dug with a level floor.

A level floor keeps the bench order. It takes whole benches, so what is dug of a wide pushback is wide too.
"""

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.model.account import Account
from pitcontrol.model.continuous.block_reading import BlockReading
from pitcontrol.model.continuous.pushbacks import Floors, Pushbacks
from pitcontrol.model.continuous.rules.rule import DIRECT_METHODS, TOLERANCE, NlpRows, Rule


class PushbacksRule(Rule):
    name = "pushbacks"

    @property
    def applies(self) -> bool:
        return self.problem.block_reading is not None

    def violations(self, profiles: Floats, account: Account) -> list[str]:
        floors = self.problem.floors
        reading = self.problem.block_reading
        assert reading is not None
        if floors is None:
            return ["the plan has no pushbacks, which the rules of [mining] need"]
        pushbacks = floors.pushbacks
        return self._of_the_surfaces(pushbacks) + _on_blocks(reading, pushbacks) + self._of_the_dig(floors, profiles)

    def _of_the_surfaces(self, pushbacks: Pushbacks) -> list[str]:
        problem = self.problem
        surfaces = pushbacks.surfaces
        stable = np.maximum(problem.walls.stable_above(surfaces), problem.mesh.ground)
        return [
            *self._worst(pushbacks.roofs - surfaces, "lies above the ground or the surface before it"),
            *self._worst(surfaces - stable, "has too steep a wall"),
            *self._worst(surfaces - problem.mesh.bottom, "reaches where no pit may go"),
        ]

    def _of_the_dig(self, floors: Floors, profiles: Floats) -> list[str]:
        pushbacks = floors.pushbacks
        off_the_level = np.zeros(pushbacks.surfaces.shape)
        for pushback, level in enumerate(floors.levels):
            difference = pushbacks.within(pushback, level[:, None]) - pushbacks.within(pushback, profiles)
            off_the_level[pushback] = np.abs(difference).max(axis=0)
        found = self._worst(off_the_level, "is dug out of bench order: its floor is not at its level")
        if (profiles - np.vstack([pushbacks.ground, pushbacks.surfaces])[-1]).max() > self._tolerance:
            found.append("a profile digs rock that is in no pushback")
        return found

    @property
    def _tolerance(self) -> float:
        return TOLERANCE * self.problem.mesh.depth_scale

    def _worst(self, excess: Floats, fault: str) -> list[str]:
        """Of the depths [pushback, node] by which the rule is broken."""
        if excess.max(initial=0.0) <= self._tolerance:
            return []
        return [f"pushback {excess.max(axis=1).argmax() + 1} {fault}, by {excess.max():.3g}"]

    def add_rows(self, nlp: NlpRows) -> None:
        raise NotImplementedError("plans in pushbacks are found by continuous.levels, which has no profiles to bind")

    def refusal(self, method: str) -> str | None:
        return None if method in DIRECT_METHODS else f"'{method}' cannot obey a width or pushbacks; use 'auto'"


def _on_blocks(reading: BlockReading, pushbacks: Pushbacks) -> list[str]:
    """The user's own pushbacks are excused from the width, but no surface may take a block before its turn."""
    mining = reading.blocks.mining
    rows = reading.blocks.rows
    pushback = reading.pushback_of_blocks(pushbacks.surfaces)
    if mining.pushback is not None:
        numbers = np.append(0, np.unique(mining.pushback[mining.pushback > 0]))
        if len(pushbacks) != len(numbers) - 1:
            return [f"there are {len(pushbacks)} pushbacks, but mining.pushbacks gives {len(numbers) - 1}"]
        is_early = (pushback > 0) & ((mining.pushback == 0) | (numbers[pushback] < mining.pushback))
        return [f"block {rows[block]} is taken before its own pushback" for block in np.flatnonzero(is_early)[:1]]
    if mining.most_pushbacks is not None and len(pushbacks) > mining.most_pushbacks:
        return [f"there are {len(pushbacks)} pushbacks, but mining.pushbacks allows {mining.most_pushbacks}"]
    return [
        f"block {rows[block]} lies in no square of pushback {pushback[block]} as wide as mining.width"
        for block in reading.narrow_blocks(pushbacks.surfaces)[:1]
    ]

"""What a continuous plan says of its pushbacks: their surfaces, levels, costates and arcs, and their blocks."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from pitcontrol.continuous.levels.amounts import amounts_above
from pitcontrol.continuous.levels.problem import TOUCHING, LevelsProblem
from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.model.blocks.problem import BlockProblem
from pitcontrol.model.continuous.block_reading import CLEARANCE, BlockReading
from pitcontrol.model.continuous.plan import LevelsExtremal
from pitcontrol.model.continuous.problem import Problem
from pitcontrol.model.continuous.pushbacks import Floors, Pushbacks
from pitcontrol.results.pushbacks import bench_rows
from pitcontrol.results.rows import Pushback, as_builtin


@dataclass(frozen=True, eq=False)
class DugPushbacks:
    problem: Problem
    floors: Floors

    @property
    def pushbacks(self) -> Pushbacks:
        return self.floors.pushbacks

    @property
    def reading(self) -> BlockReading:
        assert self.problem.block_reading is not None
        return self.problem.block_reading

    @property
    def numbers(self) -> list[int]:
        """The user's own, or else from 1."""
        own = self.reading.blocks.mining.pushback
        return list(range(1, len(self.pushbacks) + 1)) if own is None else np.unique(own[own > 0]).tolist()

    @cached_property
    def levels(self) -> Floats:
        """[pushback, its top then each step]"""
        return np.column_stack([self.pushbacks.top, self.floors.levels])

    @cached_property
    def on_blocks(self) -> tuple[BlockProblem, Ints]:
        """The blocks with their pushbacks, and their options: each is dug when its floor passes its centre."""
        reading = self.reading
        place = reading.first_to_dig(self.pushbacks.surfaces)
        step = np.full(len(place), self.problem.horizon.steps)
        for pushback, level in enumerate(self.levels[:, 1:]):
            step[place == pushback] = np.searchsorted(level, reading.centre[place == pushback], side="right")
        blocks = reading.blocks.in_pushbacks(np.array([*self.numbers, 0])[place])
        return (blocks, step) if self.problem.destinations is None else self._routed(blocks, step)

    def _routed(self, blocks: BlockProblem, step: Ints) -> tuple[BlockProblem, Ints]:
        """Each block goes where most of the rock at its centre does."""
        destinations = self.problem.destinations
        assert destinations is not None
        reading = self.reading
        profiles = self.floors.profiles
        node = np.asarray(reading.to_columns.argmax(axis=1)).ravel()[reading.model.column]
        just_above = reading.centre - CLEARANCE * reading.model.size[2]
        taken = destinations.taken_from(profiles, node, just_above, reading.centre)
        destination = np.where(blocks.allowed, taken, -1).argmax(axis=0)
        if blocks.piles:
            blocks = blocks.reclaiming(destinations.routing(profiles).reclaimed_share)
        return blocks, np.minimum(step * blocks.choices + destination, blocks.never)

    def rows(self) -> list[Pushback]:
        """With all that follows from the surfaces and the levels alone."""
        mesh = self.problem.mesh
        substeps = self.problem.horizon.substeps
        benches = bench_rows(*self.on_blocks)
        values = self._values()
        rows = []
        for place, number in enumerate(self.numbers):
            periods = (np.flatnonzero(np.diff(self.levels[place]) > 0) // substeps + 1).tolist()
            surface = np.where(mesh.present, self.pushbacks.surfaces[place], np.nan)
            rows.append(
                Pushback(
                    pushback=number,
                    blocks=sum(bench["blocks"] for bench in benches.get(number, [])),
                    value=float(values[place]),
                    first_period=min(periods, default=None),
                    last_period=max(periods, default=None),
                    benches=benches.get(number, []),
                    surface=as_builtin(surface.reshape(mesh.grid.profile_shape)),
                    levels=self.levels[place, substeps::substeps].tolist(),
                    arcs=self._arcs(place),
                )
            )
            if substeps > 1:
                rows[-1]["step_levels"] = self.floors.levels[place].tolist()
        return rows

    def rows_with(self, extremal: LevelsExtremal) -> list[Pushback]:
        multipliers = zip(self.rows(), extremal.costate.tolist(), extremal.switching_function.tolist(), strict=True)
        return [Pushback(row, costate=costate, switching_function=psi) for row, costate, psi in multipliers]

    def _values(self) -> Floats:
        """[pushback], undiscounted."""
        if destinations := self.problem.destinations:
            between = zip(self.pushbacks.roofs, self.pushbacks.surfaces, strict=True)
            return np.array([destinations.part(self.floors.profiles, *own).flows.amounts[0].sum() for own in between])
        above = amounts_above(self.problem, self.pushbacks, self.levels[:, 1:])
        return np.array([self.problem.fields.amounts(above[:, place])[0].sum() for place in range(len(self.pushbacks))])

    def _arcs(self, place: int) -> list[dict[str, Any]]:
        """In periods from 0."""
        level = self.levels[place]
        control = np.diff(level)
        full_rate = LevelsProblem(self.problem, self.pushbacks).rate - TOUCHING * self.problem.mesh.depth_scale
        kinds = np.select(
            [level[:-1] >= self.pushbacks.bottom[place], control <= 0, control >= full_rate],
            ["finished", "waiting", "full rate"],
            "singular",
        )
        substeps = self.problem.horizon.substeps
        arcs = []
        done = 0
        for kind, steps in groupby(kinds.tolist()):
            end = done + len(list(steps))
            arcs.append({"kind": kind, "start": done / substeps, "end": end / substeps})
            done = end
        return arcs

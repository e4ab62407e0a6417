"""The grid that a table's rows lie on: its size, its azimuth, and the frame of its coordinates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import CurableError, InputError
from pitcontrol.deposit.mesh import Rotation
from pitcontrol.formats.grid.cells import DIAGONAL, Cells, whole_blocks
from pitcontrol.formats.grid.coordinates import Coordinates
from pitcontrol.formats.grid.framework import UPRIGHT_CURE, Framework, LocalFrame
from pitcontrol.formats.grid.indices import index_units
from pitcontrol.formats.grid.rotation import fitted_azimuths, tilt_of
from pitcontrol.formats.grid.spacing import sample_of
from pitcontrol.formats.grid.sub_blocks import overfill_parents, parent_sizes, parents
from pitcontrol.formats.tables.table import Table
from pitcontrol.settings.deposit import DepositSettings

_SAME_AZIMUTH = 0.01  # degrees
_STRAY_SHARE = 0.01  # of the points at each end, which may be strays and so do not mark the extent


def triple(values: Floats) -> str:
    return " × ".join(f"{value:.10g}" for value in values)


@dataclass(frozen=True, eq=False)
class GridSearch:
    table: Table
    rows: Coordinates
    given: DepositSettings
    stated: Framework

    def run(self, notes: list[str]) -> tuple[Cells, LocalFrame | None]:
        """The rows' cells; and their frame, if that is not the world's."""
        if not self.rows.are_whole(self._size):
            return self.in_lengths(notes)
        is_index, size = index_units(self.rows, self._size, notes)
        if size is None or not is_index.any():
            return self.in_lengths(notes)
        if is_index.all():
            return self._in_indices(size), None
        unit = np.where(is_index, size, 1.0)
        scaled = replace(self, rows=replace(self.rows, points=self.rows.points * unit[:, None]))
        cells, frame = scaled.in_lengths(notes)
        return replace(cells, unit=unit), frame

    @cached_property
    def _size(self) -> Floats | None:
        return self.rows.largest_size if self.given.block_size is None else np.array(self.given.block_size, float)

    def _in_indices(self, size: Floats) -> Cells:
        """Indices run along the grid, whatever its azimuth."""
        cell = self.rows.points.astype(np.int64)
        azimuth = self.stated.azimuth if self.given.rotation is None else self.given.rotation
        fits = np.ones(cell.shape[1], bool)
        return Cells(cell, fits, size, self.rows.position * size, Rotation(azimuth or 0.0), unit=size)

    def in_lengths(self, notes: list[str]) -> tuple[Cells, LocalFrame | None]:
        if self._may_be_local() and (local := self._at(0.0)).mostly_fit and not self._skips_cells(local):
            return local, self._local_frame(notes)
        first = self._first_try()
        found = self._refitted(first) if first.misfits or self._skips_cells(first) else first
        self._require_grid(found)
        azimuth = found.rotation.azimuth
        if self.given.rotation is None:
            notes += self._notes_on_azimuth(azimuth)
        elif azimuth != self.given.rotation:
            raise CurableError(
                f"the blocks lie on a grid that is rotated by {azimuth:.10g}°, not {self.given.rotation:.10g}°; "
                f"set deposit.rotation = {azimuth:.10g}",
                {"rotation": azimuth},
            )
        return found, None

    def _at(self, azimuth: float) -> Cells:
        if self.rows.are_whole(self._size):
            return whole_blocks(self.rows, self._size, azimuth)
        is_settled = self._size is not None and (self.given.block_size is not None or self.rows.are_parents)
        sizes = [np.asarray(self._size)] if is_settled else parent_sizes(self.table, self.rows, self.stated)
        tried = []
        for size in sizes:
            tried.append(parents(self.rows, size, azimuth, self.stated))
            if not tried[-1].misfits:
                break
        return min(tried, key=lambda cells: cells.misfits)

    def _may_be_local(self) -> bool:
        """Whether the points lie where the stated frame has its blocks."""
        frame = self.stated.frame
        stated = self.stated
        if frame is None or self.rows.are_parents:
            return frame is not None
        if "world" in self.rows.axes[0]:
            return False
        if stated.size is not None:
            return True  # Micromine's pivot may be anywhere, so only the fit can tell
        low, high = np.quantile(sample_of(self.rows.points), [_STRAY_SHARE, 1 - _STRAY_SHARE], axis=1)
        if (low < frame.local).any():
            return False
        if stated.counts is not None and self._size is not None:
            is_inside = bool((high <= frame.local + stated.counts * self._size).all())
            if is_inside or self.rows.are_whole(self._size):
                return is_inside
        return bool(np.linalg.norm(low - frame.local) <= np.linalg.norm(low - frame.world))

    def _local_frame(self, notes: list[str]) -> LocalFrame | None:
        frame = self.stated.frame
        rotation = self.given.rotation
        source = self.stated.source
        assert frame is not None
        if rotation == 0 and frame.azimuth:
            notes.append(f"the model stays in its local coordinates, though {source} turn it by {frame.azimuth:g}°")
            return None
        if rotation is not None and abs((rotation - frame.azimuth + 180) % 360 - 180) > _SAME_AZIMUTH:
            raise CurableError(
                f"{source} turn the model by {frame.azimuth:.10g}°, not {rotation:.10g}°; "
                f"set deposit.rotation = {frame.azimuth:.10g}",
                {"rotation": frame.azimuth},
            )
        notes.append(f"the coordinates are local: {source} place them in the world, rotated by {frame.azimuth:.10g}°")
        return frame

    def _first_try(self) -> Cells:
        if self.given.rotation is not None:
            return self._at(self.given.rotation)
        stated = self.stated.azimuth or 0.0
        # Centres on a grid at a right angle are as well read unturned, with x running east.
        if stated % 90 == 0 and not self.rows.position:
            unturned = self._at(0.0)
            if not stated or not unturned.misfits:
                return unturned
        return self._at(stated)

    def _skips_cells(self, cells: Cells) -> bool:
        """At 45°, for one, a turned grid fits a finer one that is not turned."""
        if self._size is not None or cells.rotation.azimuth:
            return False
        return self.rows.cloud.column_distance > DIAGONAL * float(cells.size[:2].min())

    def _refitted(self, first: Cells) -> Cells:
        """The grid at a fitted azimuth, if that fits clearly better."""
        best = first
        for azimuth in self._other_azimuths(first.rotation.azimuth):
            cells = self._at(azimuth)
            if self.rows.position and overfill_parents(self.rows, cells):
                continue  # in the wrong quadrant, sub-blocks reach the wrong way from their corners
            is_closer = 2 * cells.misfits < best.misfits
            is_fuller = cells.misfits <= best.misfits and cells.size.prod() > DIAGONAL * best.size.prod()
            if cells.mostly_fit and (is_closer or (is_fuller and self._size is None)):
                best = cells
                if not best.misfits:
                    break
        return best

    def _other_azimuths(self, first: float) -> Iterator[float]:
        """Each fitted azimuth, in the quadrants that differ: by the blocks' sides, or by the corner that is given."""
        rows = self.rows
        quadrants = 4 if rows.position else 1 if self._size is None else 2
        expected = (self.stated.azimuth if self.given.rotation is None else self.given.rotation) or 0.0
        tried = {first}
        for fitted in fitted_azimuths(rows.points, rows.sizes):
            turns = [round(fitted + 90 * quarter, 8) for quarter in range(-4, 5) if abs(fitted + 90 * quarter) <= 360]
            for azimuth in sorted(turns, key=lambda turn: (abs(turn - expected), -turn))[:quadrants]:
                # A block size with its sides swapped is a slip, and no sign of a right angle.
                is_swap = azimuth % 90 == 0 and azimuth != 0 and rows.sizes is None and not expected
                if azimuth not in tried and not is_swap:
                    tried.add(azimuth)
                    yield azimuth

    def _require_grid(self, cells: Cells) -> None:
        if cells.misfits and (tilt := tilt_of(self.rows.points, self.rows.sizes)):
            raise InputError(f"the model is tilted (its blocks dip or plunge by about {tilt:.2g}°); {UPRIGHT_CURE}")
        if cells.is_grid:
            return
        if cells.centres is None:
            self._refuse_swapped_sides(cells)
            cure = "give the right deposit.block_size. For sub-blocks, name the columns of their sizes in deposit.sizes"
        else:
            cure = "give the parents' size in deposit.block_size, and check deposit.sizes and deposit.corners"
        raise InputError(f"the blocks do not form a grid of {triple(cells.size)}; {cure}")

    def _refuse_swapped_sides(self, cells: Cells) -> None:
        if self.given.block_size is None or self.rows.sizes is not None:
            return
        swapped = cells.size[[1, 0, 2]]
        if not whole_blocks(self.rows, swapped, cells.rotation.azimuth).misfits:
            raise CurableError(
                f"the blocks do not form a grid of {triple(cells.size)}, but one with x and y swapped; "
                f"set deposit.block_size = {swapped.tolist()}",
                {"block_size": swapped.tolist()},
            )

    def _notes_on_azimuth(self, azimuth: float) -> list[str]:
        stated = self.stated.azimuth or 0.0
        source = self.stated.source
        if azimuth == stated:
            return [f"the grid is rotated by {azimuth:.10g}°, according to {source}"] if azimuth else []
        if not azimuth and stated % 90 == 0:
            return []
        note = f"the blocks lie on a grid that is rotated by {azimuth:.10g}°, and are read so"
        if stated:
            note += f", though it is {stated:.10g}° in {source}"
        if self.rows.position and azimuth:
            note += "; which corner of a block is given depends on the quadrant, so confirm it in deposit.rotation"
        return [note]

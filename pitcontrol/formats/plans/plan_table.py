"""A block plan as a table: `id` or coordinates, `period`, and perhaps `substep`, `destination` and `pushback`.

Periods count from 1. A block stays in the ground if it is not listed, or its period is 0 or blank.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pitcontrol.core.arrays import Ints, Mask
from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.core.size_limits import MAX_PUSHBACKS
from pitcontrol.formats.columns.names import Triple, coordinate_columns
from pitcontrol.formats.plans.plan_points import NO_ROW, locate
from pitcontrol.formats.tables.spelling import BLANKS, COMMA, POINT, is_number, readings, value_of
from pitcontrol.formats.tables.table import Table
from pitcontrol.model.blocks.problem import BlockProblem

HOW_BLOCKS_ARE_NAMED = "id and period, or x, y, z and period"
_NO_BLOCK = -1
_FARTHEST = 1e15  # of a coordinate


def naming_columns(names: Sequence[str]) -> tuple[str, ...]:
    """Those that say which block a row is: its id, or else its three coordinates."""
    return ("id",) if "id" in names else axes_among(names)


def axes_among(names: Sequence[str]) -> tuple[str, ...]:
    """All three coordinates, or none."""
    axes = coordinate_columns(names) or ()
    return axes if len(set(axes)) == 3 else ()


class PlanTable:
    """Each answer is by block of the problem. What is left out on the way is added to `notes`."""

    def __init__(self, table: Table, problem: BlockProblem, mines: Mapping[str, BlockProblem]) -> None:
        """`mines` are the parts of `problem`."""
        self._table = table
        self._problem = problem
        self.notes = list(table.notes)
        naming = naming_columns(list(table.columns))
        only = ", ".join(list(table.given)[:12])
        if not naming:
            raise InputError(f"has no column 'id' and no coordinates, only {only}; give {HOW_BLOCKS_ARE_NAMED}")
        for name in ("period", *(["substep"] if problem.horizon.substeps > 1 else [])):
            if name not in table.columns:
                raise InputError(f"has no column '{name}', only {only}; rename or add it")
        self._period = self._counts("period", problem.horizon.periods, "; change it, or schedule.periods")
        row = self._rows_by_id() if naming == ("id",) else self._rows_by_place((naming[0], naming[1], naming[2]), mines)
        if naming == ("id",):
            self._compare_with_the_places(row, mines)
        block_of_row = np.full(len(problem.lead), _NO_BLOCK)
        block_of_row[problem.rows] = np.arange(problem.size)
        self._block = np.where(row == NO_ROW, _NO_BLOCK, block_of_row[problem.lead[row]])
        self._is_dug = (self._period > 0) & (self._block != _NO_BLOCK)
        if (stray := np.flatnonzero((self._period > 0) & ~self._is_dug)).size:
            which = "that the case has no block for, such as air or those outside its section"
            self.notes.append(f"left out {len(stray):,} row(s) of the plan {which} ({table.places(stray)})")
        if problem.destinations and any(name.startswith("share.") for name in table.columns):
            self.notes.append("the plan's shares are left out, and each block goes whole to its destination")

    def steps(self) -> Ints:
        horizon = self._problem.horizon
        step = (self._period - 1) * horizon.substeps
        if horizon.substeps > 1:
            substep = self._counts("substep", horizon.substeps)
            self._refuse(self._is_dug & (substep == 0), "substep", "is that of a dug block; substeps count from 1")
            step += substep - 1
        return self._by_block(np.where(self._is_dug, step, horizon.steps), horizon.steps, "period")

    def destinations(self) -> Ints | None:
        """None where the table gives none, or the case has none."""
        names = self._problem.destinations
        if "destination" not in self._table.columns:
            return None
        if not names:
            self.notes.append("the case has no destinations, so the plan's are left out")
            return None
        index, words = pd.factorize(self._words("destination"))
        exact, folded = pd.Index(names), [name.casefold() for name in names]
        places = [folded.index(word.casefold()) if word.casefold() in folded else -1 for word in words]
        place = np.where(np.isin(words, names), exact.get_indexer(pd.Index(words)), places)[index]
        for row in np.flatnonzero(self._is_dug & (place < 0))[:1]:
            self._refuse(
                self._is_dug & (place < 0), "destination", f"is unknown; {suggestion(words[index[row]], names)}"
            )
        return self._by_block(place * self._is_dug, 0, "destination")

    def pushbacks(self) -> Ints | None:
        """None where the table gives none, or the case leaves none to a plan."""
        mining = self._problem.mining
        if "pushback" not in self._table.columns:
            return None
        if not mining.has_pushbacks:
            self.notes.append(
                "the plan's column 'pushback' is left out; to test and report it, set mining.pushbacks to their number"
            )
            return None
        if mining.pushback is None:
            return self._by_block(self._counts("pushback", MAX_PUSHBACKS), 0, "pushback")
        differs = self._is_dug & (self._numbers("pushback") != mining.pushback[self._block])
        self._refuse(differs, "pushback", "is not the one that mining.pushbacks gives; leave the column out")
        return None

    def _rows_by_id(self) -> Ints:
        """[row of the plan]: that of the block file."""
        problem = self._problem
        names = ["id", "mine"] if "mine" in self._table.columns and "mine" in problem.listing else ["id"]
        own = pd.MultiIndex.from_arrays([problem.listing[name] for name in names])
        given = pd.MultiIndex.from_arrays([self._like(name, problem.listing[name]) for name in names])
        if own.is_unique:
            row = own.get_indexer(given)
        elif own.equals(given):
            row = np.arange(len(own))
        else:
            raise InputError("the case's ids repeat; list all its rows in their order, or add the column 'mine'")
        self._refuse(row < 0, "id", "is not in the block model")
        return np.asarray(row)

    def _rows_by_place(self, axes: Triple, mines: Mapping[str, BlockProblem]) -> Ints:
        """The same from coordinates. A point that is not dug may lie anywhere."""
        points = np.array([self._numbers(name) for name in axes], float)
        for name, along in zip(axes, points, strict=True):
            self._refuse(~(np.abs(along) < _FARTHEST), name, "must be a number")
        row = np.full(len(self._period), NO_ROW)
        is_on_a_face = np.zeros(len(row), bool)
        first_row = 0
        for mine, is_its_own in zip(mines.values(), self._by_mine(list(mines)), strict=True):
            if mine.model is None:
                raise InputError("gives coordinates, but the case's blocks have none; give the column 'id'")
            if is_its_own.any():
                found = locate(points[:, is_its_own], axes, mine.model)
                row[is_its_own] = np.where(found.row == NO_ROW, NO_ROW, first_row + found.row)
                is_on_a_face[is_its_own] = found.is_on_a_face
                self.notes += [found.note] if found.note else []
            first_row += len(mine.lead)

        def refuse(is_faulty: Mask, fault: str) -> None:
            if len(rows := np.flatnonzero(is_faulty)):
                point = ", ".join(f"{along:.10g}" for along in points[:, rows[0]])
                raise InputError(f"{self._table.places(rows)}: the point ({point}) {fault}")

        is_dug = self._period > 0
        refuse(is_dug & (row == NO_ROW), f"lies in no block; check that {', '.join(axes)} are in the model's system")
        refuse(is_dug & is_on_a_face, "lies on a face between blocks; give their centres")
        row[is_on_a_face] = NO_ROW
        lead = self._problem.lead
        is_crowded = np.bincount(lead[row[row != NO_ROW]], minlength=len(lead)) > np.bincount(lead, minlength=len(lead))
        refuse((row != NO_ROW) & is_crowded[lead[row]], "lies in the same block as another; list each block once")
        return row

    def _compare_with_the_places(self, by_id: Ints, mines: Mapping[str, BlockProblem]) -> None:
        """Another tool may have numbered the blocks its own way."""
        axes = axes_among(list(self._table.columns))
        listing = {name.lower(): cells for name, cells in self._problem.listing.items()}
        if all(name in listing and np.array_equal(self._table.columns[name], listing[name][by_id]) for name in axes):
            return
        try:
            by_place = self._rows_by_place((axes[0], axes[1], axes[2]), mines)
        except InputError as error:
            self.notes.append(f"the plan's coordinates are left out, and its ids are read ({error})")
            return
        lead = self._problem.lead
        if len(rows := np.flatnonzero((self._period > 0) & (lead[by_id] != lead[by_place]))):
            self.notes.append(
                f"in {len(rows):,} row(s) the id and the coordinates name different blocks "
                f"({self._table.places(rows)}); the ids are read, so drop that column if they are not the block file's"
            )

    def _by_mine(self, names: list[str]) -> list[Mask]:
        """The plan's rows in each."""
        if len(names) == 1:
            return [np.ones(len(self._period), bool)]
        if "mine" not in self._table.columns:
            raise InputError("the case has several mines, so coordinates need the column 'mine' too")
        words = self._words("mine")
        self._refuse(~np.isin(words, names), "mine", f"is unknown; choose from: {', '.join(names)}")
        return [words == name for name in names]

    def _like(self, name: str, own: NDArray[Any]) -> NDArray[Any]:
        return self._words(name) if own.dtype.kind in "UO" else self._numbers(name)

    def _words(self, name: str) -> NDArray[Any]:
        """Without the apostrophe that keeps a spreadsheet from running them."""
        words = self._table.as_typed(name)
        words = self._table.columns[name].astype(str) if words is None else words
        is_guarded = np.isin(words.astype("U2"), ["'=", "'+", "'-", "'@"])
        return np.where(is_guarded, np.char.lstrip(words, "'"), words)

    def _numbers(self, name: str) -> NDArray[Any]:
        """NaN for a blank, and inf for any other word."""
        values = self._table.columns[name]
        if values.dtype.kind != "U":
            return values
        with suppress(ValueError):
            return values.astype(float)
        index, words = pd.factorize(values)
        return np.array([_value_of(word) for word in words], float)[index]

    def _counts(self, name: str, most: int, cure: str = "") -> Ints:
        numbers = np.nan_to_num(self._numbers(name), posinf=-1)
        self._refuse(~np.isin(numbers, np.arange(most + 1)), name, f"must be from 1 to {most}, or 0 for none{cure}")
        return np.asarray(numbers.astype(int))

    def _by_block(self, by_row: Ints, unlisted: int, name: str) -> Ints:
        """Sub-blocks that are not listed go with those that are."""
        is_block = self._block != _NO_BLOCK
        by_block = np.full(self._problem.size, unlisted)
        by_block[self._block[is_block]] = by_row[is_block]
        differs = is_block & (by_block[self._block] != by_row)
        self._refuse(differs, name, "differs from that of another row of the same block; a block is dug whole")
        return by_block

    def _refuse(self, is_faulty: Mask, name: str, fault: str) -> None:
        rows = np.flatnonzero(is_faulty)
        if len(rows):
            raise InputError(f"{self._table.places(rows)}: the {name} '{self._words(name)[rows[0]]:.40}' {fault}")


def _value_of(word: str) -> float:
    if word.lower() in BLANKS:
        return np.nan
    if not is_number(word):
        return np.inf
    return value_of(word, POINT if POINT in readings(word) else COMMA)

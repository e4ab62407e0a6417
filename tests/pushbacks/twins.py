"""The mining rules in plain Python, from a table of blocks on indices. Nothing here is shared with the package."""

import math
from itertools import product

import numpy as np

NEVER = math.inf


class Mine:
    """Blocks are keyed by their (x, y, z), with z upwards."""

    def __init__(self, blocks, size=(10, 10, 10), angle=45, benches=8, is_open=True):
        self.cells = list(zip(blocks.x, blocks.y, blocks.z, strict=True))
        self.size = size
        self.is_open = is_open
        self.is_section = len(set(blocks.y)) == 1
        self.lowest = blocks.groupby(["x", "y"]).z.min().to_dict()
        self.highest = blocks.groupby(["x", "y"]).z.max().to_dict()
        tangent = math.tan(math.radians(angle))
        self.above = {
            (x, y, z): [
                (i, j, k)
                for i, j, k in self.cells
                if 0 < k - z <= benches
                and math.hypot((i - x) * size[0], (j - y) * size[1]) * tangent <= (k - z) * size[2] + 1e-9
            ]
            for x, y, z in self.cells
        }

    def is_free(self, cell):
        if cell[:2] not in self.lowest:
            return self.is_open
        return cell not in self.above and cell[2] > self.lowest[cell[:2]]

    def narrow(self, chosen, width):
        """Those of the chosen blocks that lie in no square of them."""
        across = math.ceil(width / self.size[0])
        along = 1 if self.is_section else math.ceil(width / self.size[1])
        offsets = list(product(range(across), range(along)))

        def is_whole(x, y, z):
            return all((x + i, y + j, z) in chosen or self.is_free((x + i, y + j, z)) for i, j in offsets)

        return {(x, y, z) for x, y, z in chosen if not any(is_whole(x - i, y - j, z) for i, j in offsets)}

    def faults(self, period, pushback=None, width=None, sinking=None, excused=frozenset()):
        """The rules that are broken. `period` and `pushback` are by row, and 0 is none."""
        when = {cell: each or NEVER for cell, each in zip(self.cells, period, strict=True)}
        own = {} if pushback is None else {cell: each or NEVER for cell, each in zip(self.cells, pushback, strict=True)}
        found = set()
        if any(when[other] > when[cell] for cell in when for other in self.above[cell]):
            found.add("slope")
        if own:
            found |= self._pushback_faults(when, own)
        for end in set(when.values()) if width else ():
            dug = {cell for cell in when if when[cell] <= end}
            groups = [{cell for cell in dug if own[cell] == each} for each in set(own.values()) - {NEVER}]
            if any(self.narrow(group, width) - excused for group in groups + [dug] * int(end != NEVER)):
                found.add("width")
        if sinking and self._sinks_faster(when, sinking):
            found.add("sinking")
        return found

    def _pushback_faults(self, when, own):
        found = set()
        if any(own[cell] == NEVER != when[cell] for cell in when):
            found.add("nesting")
        if any(own[other] > own[cell] for cell in own for other in self.above[cell]):
            found.add("nesting")
        dug_on_benches = {(own[cell], cell[2], when[cell]) for cell in when if own[cell] != NEVER}
        for (pushback, low, low_dug), (other, high, high_dug) in product(dug_on_benches, repeat=2):
            if pushback == other and high > low and low_dug < high_dug:
                found.add("bench order")
        return found

    def _sinks_faster(self, when, sinking):
        surface = {column: top + 1 for column, top in self.highest.items()}
        for period in sorted(set(when.values()) - {NEVER}):
            dug = [cell for cell in when if when[cell] == period]
            if any((surface[x, y] - z) * self.size[2] > sinking for x, y, z in dug):
                return True
            for x, y, z in dug:
                surface[x, y] = min(surface[x, y], z)
        return False

    def schedules(self, periods):
        """Every period for each row that keeps to the slope."""
        order = sorted(self.cells, key=lambda cell: -cell[2])

        def extended(when):
            if len(when) == len(order):
                yield np.array([when[cell] % (periods + 1) for cell in self.cells])
                return
            cell = order[len(when)]
            for period in range(max((when[other] for other in self.above[cell]), default=1), periods + 2):
                yield from extended(when | {cell: period})

        return extended({})

"""Read MineLib's `.upit`, `.cpit`, `.pcpsp` and `.prec` files (Espinoza, Goycoolea, Moreno and Newman, 2013)."""

import re
from collections.abc import Iterator

import numpy as np

from pitcontrol.core.arrays import Floats, Ints
from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.core.memory import require_memory
from pitcontrol.core.size_limits import MAX_RESOURCES, MAX_STEPS
from pitcontrol.deposit.slopes.precedence_graph import Graph
from pitcontrol.model.horizon import Horizon

ENDINGS = (".upit", ".cpit", ".pcpsp")
FORBIDDEN = -1e18  # and below
_INFINITE = 1e300  # and above: some programs write the largest float for infinity
_COUNTS = ("NBLOCKS", "NPERIODS", "NDESTINATIONS", "NRESOURCE_SIDE_CONSTRAINTS", "NGENERAL_SIDE_CONSTRAINTS")
OBJECTIVE = "OBJECTIVE_FUNCTION"
LIMITS = "RESOURCE_CONSTRAINT_LIMITS"
COEFFICIENTS = "RESOURCE_CONSTRAINT_COEFFICIENTS"
_SECTIONS = (OBJECTIVE, LIMITS, COEFFICIENTS)
_GENERAL = ("GENERAL_CONSTRAINT_COEFFICIENTS", "GENERAL_CONSTRAINT_LIMITS")
_KEYWORDS = ("NAME", "TYPE", *_COUNTS, "DISCOUNT_RATE", *_SECTIONS, *_GENERAL, "EOF")

Line = tuple[int, list[str]]


def lines_of(content: bytes) -> Iterator[Line]:
    """Each line's number and fields, without comments."""
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    for number, line in enumerate(re.split("\r\n|\r|\n", content.decode(encoding, "replace")), 1):
        if fields := line.partition("%")[0].replace(":", " ").split():
            yield number, fields


class Instance:
    """A parsed `.upit`, `.cpit` or `.pcpsp`, with amounts by [destination, block]."""

    def __init__(self, content: bytes) -> None:
        self._keywords: dict[str, Line] = {}
        self._rows: dict[str, list[Line]] = {section: [] for section in (*_SECTIONS, *_GENERAL)}
        self._gather(content)
        self.kind = " ".join(self._keyword("TYPE")[1]).upper()
        if self.kind not in ("UPIT", "CPIT", "PCPSP"):
            raise InputError(f"line {self._keyword('TYPE')[0]}: TYPE must be UPIT, CPIT or PCPSP, not '{self.kind}'")
        self.name = " ".join(self._keywords.get("NAME", (0, []))[1])
        if "NGENERAL_SIDE_CONSTRAINTS" in self._keywords and self._count("NGENERAL_SIDE_CONSTRAINTS", 0, 2**31):
            number = self._keyword("NGENERAL_SIDE_CONSTRAINTS")[0]
            raise InputError(f"line {number}: general side constraints are not supported; state them as resources")
        self.value = self._objective()
        none = np.empty((0, 1))
        self.horizon = self._horizon() if self.kind != "UPIT" else Horizon(np.ones(1), (), none, none)
        self.use = self._coefficients()

    def _gather(self, content: bytes) -> None:
        section = None
        for number, fields in lines_of(content):
            if not fields[0][0].isalpha():
                if section is None or section not in self._rows:
                    raise InputError(f"line {number}: numbers stand outside any section, such as {OBJECTIVE}")
                self._rows[section].append((number, fields))
                continue
            spellings = ["_".join(fields[:words]).upper() for words in (1, 2, 3)]
            section = next((word for word in spellings if word in _KEYWORDS), None)
            if section is None:
                known = suggestion(spellings[0], map(str.lower, _KEYWORDS))
                raise InputError(f"line {number}: unknown keyword '{fields[0][:40]}'; {known}")
            if section == "EOF":
                return
            if section in self._keywords:
                raise InputError(f"line {number}: {section} was already given on line {self._keywords[section][0]}")
            self._keywords[section] = (number, fields[spellings.index(section) + 1 :])

    def _keyword(self, keyword: str) -> Line:
        if keyword not in self._keywords:
            raise InputError(f"the file has no {keyword} line")
        return self._keywords[keyword]

    def _count(self, keyword: str, least: int, most: float) -> int:
        number, fields = self._keyword(keyword)
        if len(fields) != 1 or not fields[0].isdecimal() or not least <= float(fields[0]) <= most:
            raise InputError(f"line {number}: {keyword} must be a whole number from {least} to {most:,.0f}")
        return int(fields[0])

    def _objective(self) -> Floats:
        blocks = self._count("NBLOCKS", 1, 2**31 - 1)
        rows = self._rows[OBJECTIVE]
        self._keyword(OBJECTIVE)
        if len(rows) != blocks:
            raise InputError(
                f"line {self._keyword('NBLOCKS')[0]}: NBLOCKS is {blocks:,}, but {OBJECTIVE} lists {len(rows):,}"
            )
        choices = self._count("NDESTINATIONS", 1, MAX_RESOURCES) if self.kind == "PCPSP" else 1
        table = numbers_in(rows, "block" + " value" * choices, may_be_infinite=True)
        for row in np.flatnonzero(np.isposinf(table).any(axis=1))[:1]:
            raise InputError(f"line {rows[row][0]}: a value may be -infinity, which forbids it, but not infinity")
        value = np.empty((choices, blocks))
        value.T[places_in(rows, table, {"block": blocks})] = np.maximum(table[:, 1:], FORBIDDEN)
        return value

    def _horizon(self) -> Horizon:
        periods = self._count("NPERIODS", 1, MAX_STEPS)
        resources = self._count("NRESOURCE_SIDE_CONSTRAINTS", 0, MAX_RESOURCES)
        rate = numbers_in([self._keyword("DISCOUNT_RATE")], "rate")[0, 0]
        if rate < 0:
            raise InputError(f"line {self._keyword('DISCOUNT_RATE')[0]}: DISCOUNT_RATE must not be negative")
        rows = self._rows[LIMITS]
        if len(rows) != resources * periods:
            number = self._keywords.get(LIMITS, self._keyword("NPERIODS"))[0]
            raise InputError(
                f"line {number}: {resources} resources × {periods} periods need a limit each, not {len(rows)} in all"
            )
        ranges = [_range_in(row) for row in rows]
        table = numbers_in([(number, fields[:2]) for number, fields in rows], "resource period")
        minimum, limit = np.empty((2, resources, periods))
        places = places_in(rows, table, {"resource": resources, "period": periods})
        minimum[places], limit[places] = np.reshape(ranges, (-1, 2)).T
        names = tuple(f"resource {resource}" for resource in range(resources))
        return Horizon((1 + rate) ** -np.arange(periods, dtype=float), names, limit, minimum)

    def _coefficients(self) -> Floats:
        resources = len(self.horizon.resources)
        (choices, blocks) = self.value.shape
        require_memory(8.0 * resources * self.value.size, "the table of resource use", "use fewer resources")
        rows = self._rows[COEFFICIENTS]
        use = np.zeros((resources, choices, blocks))
        if resources:
            self._keyword(COEFFICIENTS)
        counts = (
            {"block": blocks} | ({"destination": choices} if self.kind == "PCPSP" else {}) | {"resource": resources}
        )
        table = numbers_in(rows, " ".join([*counts, "amount"]))
        (use if self.kind == "PCPSP" else use[:, 0]).T[places_in(rows, table, counts)] = table[:, -1]
        return use


def _range_in(row: Line) -> tuple[float, float]:
    """A limit's least and most. `infinity` leaves that side free."""
    number, fields = row
    kind = "".join(fields[2:3]).upper()
    if len(fields) != {"L": 4, "G": 4, "I": 5}.get(kind):
        raise InputError(f"line {number}: a limit is 'resource period' and then 'L most', 'G least' or 'I least most'")
    ends = numbers_in([(number, fields[3:])], "least most" if kind == "I" else "limit", may_be_infinite=True)[0]
    least = -np.inf if kind == "L" else ends[0]
    most = np.inf if kind == "G" else ends[-1]
    if least > most:
        raise InputError(f"line {number}: the interval's least exceeds its most")
    if least == np.inf or most == -np.inf:
        raise InputError(f"line {number}: no use can meet this limit; for none, write 'L infinity' or 'G -infinity'")
    return least, most


def numbers_in(rows: list[Line], meaning: str, may_be_infinite: bool = False) -> Floats:
    """[row, field]. `meaning` has a word for each field."""
    width = len(meaning.split())

    def parsed(some: list[Line]) -> Floats | None:
        try:
            table = np.array([fields for _, fields in some], dtype=float).reshape(len(some), width)
        except ValueError:
            return None
        if may_be_infinite:
            table = np.where(np.abs(table) >= _INFINITE, np.copysign(np.inf, table), table)
        return table if ((np.abs(table) < _INFINITE) | (np.isinf(table) & may_be_infinite)).all() else None

    if (table := parsed(rows)) is not None:
        return table
    number, fields = next(row for row in rows if parsed([row]) is None)
    raise InputError(f"line {number}: expected the number(s) '{meaning}', not '{' '.join(fields)[:60]}'")


def places_in(rows: list[Line], table: Floats, counts: dict[str, int]) -> tuple[Ints, ...]:
    """The leading columns as indices, each within its count and no two rows alike."""
    for (name, count), column in zip(counts.items(), table.T, strict=False):
        for row in np.flatnonzero((column < 0) | (column >= count) | (column != np.floor(column)))[:1]:
            raise InputError(f"line {rows[row][0]}: unknown {name} {column[row]:.12g}; they run from 0 to {count - 1}")
    places = table[:, : len(counts)].astype(np.int64)
    firsts = np.unique(places @ np.cumprod([1, *counts.values()][:-1]), return_index=True)[1]
    for row in np.setdiff1d(np.arange(len(rows)), firsts)[:1]:
        twice = ", ".join(f"{name} {index}" for name, index in zip(counts, places[row], strict=True))
        raise InputError(f"line {rows[row][0]}: {twice} is listed twice")
    return tuple(places.T)


def parse_precedence(content: bytes, blocks: int) -> Graph:
    rows = [row for row in lines_of(content) if row[1] != ["EOF"]]
    heads = numbers_in([(number, fields[:2]) for number, fields in rows], "block count")
    (block,) = places_in(rows, heads, {"block": blocks})
    lists: list[list[int]] = [[] for _ in range(blocks)]
    for (number, fields), own, count in zip(rows, block.tolist(), heads[:, 1].tolist(), strict=True):
        if count != len(fields) - 2:
            raise InputError(f"line {number}: block {own} announces {count:g} predecessors but lists {len(fields) - 2}")
        for field in fields[2:]:
            if not field.isdecimal() or len(field) > 10 or int(field) >= blocks:
                raise InputError(f"line {number}: unknown block {field[:20]}; they run from 0 to {blocks - 1}")
        lists[own] = list(dict.fromkeys(map(int, fields[2:])))
    for missing in np.setdiff1d(np.arange(blocks), block)[:1]:
        raise InputError(f"line {rows[-1][0] if rows else 1}: the file ends without a line for block {missing}")
    graph = Graph.explicit(np.cumsum([0, *map(len, lists)]), np.array([b for own in lists for b in own], np.int64))
    if len(graph.order) < blocks:
        cycle = _a_cycle(lists, set(range(blocks)) - set(graph.order.tolist()))
        path = " → ".join(map(str, [*cycle[:8], "…" if len(cycle) > 8 else cycle[0]]))
        raise InputError(
            f"line {rows[int(np.flatnonzero(block == cycle[0])[0])][0]}: the precedences form a cycle, {path}"
        )
    return graph


def _a_cycle(lists: list[list[int]], stuck: set[int]) -> list[int]:
    path: dict[int, int] = {}
    block = min(stuck)
    while block not in path:
        path[block] = len(path)
        block = next(other for other in lists[block] if other in stuck)
    return list(path)[path[block] :]

"""The names under which mining packages export coordinates and block sizes.

Each table below lists, for each axis, the spellings in order of preference.
"""

import re
from collections.abc import Iterable, Sequence

Triple = tuple[str, str, str]
_Choices = Sequence[Sequence[str]]

IJK = "ijk"  # Datamine's one number for a parent's place


def _spelled(patterns: str, axes: Iterable[str] = "xyz") -> list[list[str]]:
    """Each pattern for each axis, whose name stands at the star."""
    return [[pattern.replace("*", axis) for pattern in patterns.split()] for axis in axes]


def _listed(x: str, y: str, z: str) -> list[list[str]]:
    return [x.split(), y.split(), z.split()]


def _joined(*tables: _Choices) -> list[list[str]]:
    return [[name for table in tables for name in table[axis]] for axis in range(3)]


_PLAIN = _spelled("*")
_MARKED_CENTRES = _spelled(
    "*world world* *c centroid* *centroid *centre *center centre* center* "
    "*cen *cent *centro *coord coord* *loc *location"
)
_COMPASS = _listed(
    "east easting este leste utme utmx", "north northing norte utmn utmy", "rl elev elevation cota elevacion elevación"
)
# Plain x, y and z come late, because they may be indices.
_CENTRES = _joined(_MARKED_CENTRES, _COMPASS, _PLAIN)
_RARER_CENTRES = _joined(
    _spelled("mid* *mid *ctr *pos pos* *coordinate coordinate* *utm centro* *centroide *m *pt *p"),
    _listed("e eastings", "n northings", "reducedlevel altitude alt"),
    _CENTRES,
    _listed("", "", "height h level"),  # beside an RL, these are a block's or a pole's height, and a bench's number
)
_LOW_CORNERS = _spelled("*min min* corner* *corner *lower lower* *low *lo *from from*")
_HIGH_CORNERS = _spelled("*max max* *upper upper* *high *hi *to to*")
_INDICES = _joined(_spelled("i* *index index* *i"), _spelled("* index* *index", "ijk"))
# These may hold indices or lengths, so the numbers decide.
_ROWS_AND_LEVELS = _listed("col column", "row", "level lev bench layer")
_DEPTHS = _joined([*_CENTRES[:2], []], _listed("", "", "depth bench banco nivel layer"))
_SIZES = _joined(
    _spelled("*inc dim* *dim d* size* *size *siz *length length* *len"),
    _spelled("inc* len* siz* *dimension dimension* delta* blocksize* *blocksize block*size cellsize* *cellsize tam*"),
    _spelled("*size size* *dim dim* *inc *length d*", ["east", "north", "rl"]),
    _spelled("*size size* *dim dim*", ["easting", "northing", "elevation"]),
    _listed("", "", "elevsize sizeelev delev"),
)
_ORIGINS = _spelled("*morig")
_OF_A_SIDE = re.compile(r"size|dim|len|width|height|thick|largo|ancho|alt[ou]|^(d([enhuvwijkz]|rl)|[lwh])$")
_COUNTED_DOWN = re.compile(r"(level|lev|bench|banco|nivel|layer)(no|num|number|index|id)?")
_MEASURED_DOWN = re.compile(r"z?(depth|profundidad|profundidade)")
_DATAMINE_FIELDS = re.compile(r"ijk|n[xyz]|[xyz]0|angle[123]|rotaxis[123]")


def bare(name: str) -> str:
    """Without case, punctuation, or a unit in brackets."""
    return _letters(re.sub(r"[(\[].*", "", name))


def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.lower())


def _by_spelling(names: Sequence[str]) -> dict[str, str]:
    """Brackets may hold a unit, as in `X (m)`, or part of the name, as in `size(X)`. The first column wins."""
    spellings: dict[str, str] = {}
    for name in names:
        up_to_first_bracket_pair = _letters(re.split(r"[)\]]", name)[0])
        is_size = up_to_first_bracket_pair in _SIZE_SPELLINGS
        spellings.setdefault(up_to_first_bracket_pair if is_size else bare(name), name)
    return spellings


_SIZE_SPELLINGS = {name for axis in _SIZES for name in axis}


def _found(names: Sequence[str], choices: _Choices) -> Triple | None:
    known = _by_spelling(names)
    x, y, z = (next((known[choice] for choice in axis if choice in known), None) for axis in choices)
    return (x, y, z) if x and y and z else None


def coordinate_columns(names: Sequence[str], has_block_size: bool = False) -> Triple | None:
    """Real coordinates win over indices; but with a block size, indices win over the rarer names."""
    sizes = _underscored_sizes(names) or ()
    names = [name for name in names if name not in sizes]
    uncommon = [_INDICES, _RARER_CENTRES] if has_block_size else [_RARER_CENTRES, _INDICES]
    for choices in (_CENTRES, _LOW_CORNERS, *uncommon, _DEPTHS, _ROWS_AND_LEVELS):
        if found := _found(names, choices):
            return found
    return (names[0],) * 3 if names and bare(names[0]) == IJK else None


def elevation_columns(names: Sequence[str], axes: Triple) -> list[str]:
    """The columns that could be the z of these coordinates, the likeliest first.

    A bench's RL often stands beside z. The true one is plain z for plain x and y, and otherwise the one next to them.
    """
    sizes = _underscored_sizes(names) or ()
    rivals = [name for name in names if bare(name) in _COMPASS[2] + _PLAIN[2] and name not in sizes]
    if axes[2] not in rivals:
        return [axes[2]]
    is_plain = [bare(name) for name in axes[:2]] == ["x", "y"]

    def unlikeliness(name: str) -> tuple[bool, int]:
        distance = min(abs(names.index(name) - names.index(axis)) for axis in axes[:2])
        return is_plain and bare(name) != "z", distance

    return sorted([axes[2], *(name for name in rivals if name != axes[2])], key=unlikeliness)


def are_corners(names: Triple) -> bool:
    return _found(names, _LOW_CORNERS) is not None


def are_indices(names: Triple) -> bool:
    return _found(names, _INDICES) is not None


def is_level(name: str) -> bool:
    """Whether indices under this name are often counted from the top."""
    return _COUNTED_DOWN.fullmatch(bare(name)) is not None


def is_depth(name: str) -> bool:
    return _MEASURED_DOWN.fullmatch(bare(name)) is not None


def size_columns(names: Sequence[str]) -> Triple | None:
    """All three or none, so that ZINC is a height beside XINC and YINC, and otherwise a grade."""
    return _found(names, _SIZES) or _underscored_sizes(names)


def _underscored_sizes(names: Sequence[str]) -> Triple | None:
    """Micromine names each size after its coordinate, as `_EAST` beside `EAST`."""
    plain = {bare(name) for name in names if not name.startswith("_")}
    return _found([name for name in names if name.startswith("_") and bare(name) in plain], _RARER_CENTRES)


def extent_columns(names: Sequence[str]) -> tuple[Triple, Triple] | None:
    """Of each block's lowest and highest corner."""
    low = _found(names, _LOW_CORNERS)
    high = _found(names, _HIGH_CORNERS)
    return (low, high) if low and high else None


def origin_columns(names: Sequence[str]) -> Triple | None:
    return _found(names, _ORIGINS)


def unknown_triples(names: Sequence[str]) -> list[Triple]:
    """Columns that may be sizes: their names differ only by x, y and z, or they stand together and read as lengths."""
    found = []
    for name in names:
        for place in (match.start() for match in re.finditer("x", name)):
            x, y, z = (name[:place] + axis + name[place + 1 :] for axis in "xyz")
            if y in names and z in names and not is_geometry(name, names):
                found.append((x, y, z))
    for x, y, z in zip(names, names[1:], names[2:], strict=False):
        if all(_OF_A_SIDE.search(bare(name)) for name in (x, y, z)):
            found += [(x, y, z), (y, x, z)]
    return list(dict.fromkeys(found))


def is_geometry(name: str, names: Sequence[str]) -> bool:
    tables = (_CENTRES, _RARER_CENTRES, _PLAIN, _LOW_CORNERS, _HIGH_CORNERS, _INDICES, _ROWS_AND_LEVELS, _ORIGINS)
    triples = [coordinate_columns(names), size_columns(names), *(_found(names, choices) for choices in tables)]
    return name == "id" or bool(_DATAMINE_FIELDS.fullmatch(name)) or any(name in triple for triple in triples if triple)

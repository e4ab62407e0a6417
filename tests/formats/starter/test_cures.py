"""Every cure that a message proposes works when it is applied."""

import ast
import io
import re
import tomllib
import traceback
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pitcontrol
from pitcontrol import InputError, inspect, load_case, pit, schedule
from pitcontrol.core.errors import CurableError
from tests.formats.forms import SIZE, csv, deposit, loaded, rotated, sub_blocked
from tests.formats.starter.test_starter import completed
from tests.formats.tables.test_cell_types import as_workbook
from tests.support import FAULTS

TABLE = deposit(0).drop(columns="Rock")
INDICES = ((TABLE[["X", "Y", "Z"]] - TABLE[["X", "Y", "Z"]].min()) / SIZE).round().astype(int)
FIRST = TABLE[:1]


def with_rows(*rows):
    return csv(TABLE) + "".join(csv(row, header=False) for row in rows)


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return packed.getvalue()


def as_rows(table):
    return [list(table), *table.to_numpy().tolist()]


def with_ijk():
    nx, ny, nz = INDICES.max() + 1
    ijk = (INDICES.X * ny + INDICES.Y) * nz + INDICES.Z
    return csv(TABLE[["Value"]].assign(IJK=ijk, NX=nx, NY=ny, NZ=nz)[["IJK", "NX", "NY", "NZ", "Value"]])


def with_datamines_rotation():
    local = TABLE.assign(**(INDICES + 0.5) * SIZE).rename(columns={"X": "XC", "Y": "YC", "Z": "ZC"})
    return csv(local.assign(X0=640_000, Y0=8_426_500, Z0=300, ANGLE1=30, ROTAXIS1=3))


# Each holds the blocks of TABLE, with the keys that it is first read with.
CURABLE = {
    "no header": (csv(TABLE, header=False), {"value": "column_5"}),
    "indices": (csv(TABLE.assign(**INDICES).rename(columns={"X": "IX", "Y": "IY", "Z": "IZ"})), {}),
    "ijk": (with_ijk(), {}),
    "a duplicate": (with_rows(FIRST), {}),
    "three faults": (with_rows(FIRST, FIRST.assign(X=FIRST.X + 4), FIRST.assign(Y=FIRST.Y + SIZE * 1e4)), {}),
    "a wrong rotation": (csv(rotated(TABLE, 27.5)), {"rotation": 10}),
    "a wrong rotation of sub-blocks": (csv(sub_blocked(rotated(TABLE, 27.5))), {"rotation": 10}),
    "a rotation unlike the file's own": (with_datamines_rotation(), {"rotation": 10}),
}
SWAPPED_SIDES = (csv(TABLE.assign(**INDICES * [10, 10.7, 10])), {"block_size": [10.7, 10, 10]})
ONE_BLOCK = "x,y,z,value\n5,5,5,1\n"


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    return pit(loaded(tmp_path_factory.mktemp("plain"), csv(TABLE))).objective


def require_the_message_to_say(message, cure):
    for key, value in cure.items():
        spelled = re.search(rf"deposit\.({key} = (?:\[.*?\]|-?[\d.]+))", message)
        assert f"deposit.{key}" in message
        assert not spelled or tomllib.loads(spelled[1])[key] == pytest.approx(value)


def cured(folder, content, keys):
    """The case after each proposed cure in turn, and the lines of the package that proposed them."""
    places = set()
    for _ in range(4):
        try:
            return loaded(folder, content, **keys), places
        except CurableError as error:
            require_the_message_to_say(str(error), error.cure)
            raised = traceback.extract_tb(error.__traceback__)[-1]
            places.add((Path(raised.filename).name, raised.lineno))
            keys = keys | error.cure
    raise AssertionError(f"still refused with {keys}")


@pytest.mark.parametrize("name", CURABLE)
def test_a_likely_cure_gives_the_right_pit(tmp_path, right, name):
    case, places = cured(tmp_path, *CURABLE[name])
    assert places
    assert pit(case).objective == pytest.approx(right)


def test_the_cure_for_swapped_sides(tmp_path):
    assert pit(cured(tmp_path, *SWAPPED_SIDES)[0]).objective == pit(loaded(tmp_path, SWAPPED_SIDES[0])).objective


def test_every_likely_cure_is_tried(tmp_path):
    proposed = {
        (path.name, node.lineno)
        for path in Path(pitcontrol.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Raise) and node.exc and ast.unparse(node.exc).startswith("CurableError(")
    }
    tried = set().union(*(cured(tmp_path, *fault)[1] for fault in [*CURABLE.values(), SWAPPED_SIDES, (ONE_BLOCK, {})]))
    assert proposed - tried == set()


def bare_values():
    values = np.zeros(INDICES.max() + 1)
    values[tuple(INDICES.to_numpy().T)] = TABLE.Value
    return "\n".join(map(str, values.ravel(order="F"))), list(values.shape)


@pytest.mark.parametrize(
    ("content", "key", "value"),
    [
        (zipped(a=csv(TABLE), b=ONE_BLOCK), "member", "a"),
        (as_workbook(as_rows(TABLE), as_rows(TABLE[1:])), "sheet", "Sheet"),
        (csv(TABLE.assign(Rock="Ѓ")).encode("cp1251"), "encoding", "cp1251"),
        (csv(TABLE.assign(**INDICES * 10, Tonnes="1.234", Value=TABLE.Value.map(round)), sep=";"), "decimal", "."),
        (csv(TABLE.rename(columns={"Tonnes": "x"})), "columns", ["x", "y", "z", "tonnes", "value"]),
        (csv(TABLE.rename(columns={"X": "a", "Y": "b", "Z": "c"})), "coordinates", ["a", "b", "c"]),
        (csv(sub_blocked(TABLE).rename(columns={"XINC": "a", "YINC": "b", "ZINC": "c"})), "sizes", ["a", "b", "c"]),
        (csv(TABLE.assign(Value=TABLE.Value.mask(TABLE.index == 0))), "missing", float(TABLE.Value[0])),
        (bare_values()[0], "shape", bare_values()[1]),
        ("title\n1\nvalue\n" + bare_values()[0], "shape", bare_values()[1]),
    ],
    ids=lambda given: given if isinstance(given, str) and len(given) < 12 else "",
)
def test_the_key_that_a_refusal_names_settles_it(tmp_path, right, content, key, value):
    with pytest.raises(InputError, match=rf"deposit\.{key}"):
        loaded(tmp_path, content)
    assert pit(loaded(tmp_path, content, **{key: value})).objective == pytest.approx(right, rel=1e-4)


def run_starter(file, folder):
    """With each reading that it offers. No more than a few rows may be left out."""
    readings = list(completed(inspect(file).save(folder)))
    assert readings
    for path in readings:
        case = load_case(path)
        blocks = pit(case).blocks
        assert np.isfinite(blocks.block_value.sum())
        assert not re.search(r"left out [\d,]{2,} block", " ".join(case.notes))
    if len(blocks) < 5000:
        assert schedule(case, "greedy").objective >= 0


@pytest.mark.parametrize(
    "path",
    [
        path
        for path in sorted(FAULTS.iterdir())
        if path.suffix in (".csv", ".xlsx", ".gslib") and "uncached" not in path.name
    ],
    ids=lambda path: path.stem,
)
def test_the_starter_of_each_known_file_runs(tmp_path, path):
    run_starter(path, tmp_path)


@pytest.mark.parametrize(
    "name", ["copper_semicolon.csv", "gslib_3d_grid.out", "iron_minus99.csv", "marvin_ijk_1based.csv"]
)
def test_the_starter_of_each_wild_file_runs(tmp_path, data_file, name):
    run_starter(data_file(f"wild/{name}"), tmp_path)

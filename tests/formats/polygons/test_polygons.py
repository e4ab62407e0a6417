"""The polygons of `mining.keep_out`, in the forms that planners export. What they keep out is known by inequalities."""

import gzip
import io
import shutil

import ezdxf
import numpy as np
import openpyxl
import pandas as pd
import pytest

import pitcontrol
from pitcontrol import Case, InputError
from pitcontrol.case.boundary import contents_of
from tests.formats.mines import Mine, saved_case
from tests.support import block_case, layered

X, Y, Z = (10.0 * np.indices((20, 20, 2)).reshape(3, -1)) + 5
BLOCKS = pd.DataFrame({"x": X, "y": Y, "z": Z, "value": 1.0})
BASE = Case(deposit={"blocks": BLOCKS, "value": "value"}, slope={"angle": 45})


def corners(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def within(west, south, east, north):
    return (west < X) & (east > X) & (south < Y) & (north > Y)


A, B, HOLE, ISLAND = (20, 30, 120, 100), (140, 150, 180, 190), (40, 50, 100, 80), (60, 60, 80, 70)
ONE, TWO = within(*A), within(*A) | within(*B)
DISC = np.hypot(X - 100, Y - 100) < 52


def kept_out(case):
    return contents_of(case).block_problem.kept_out


@pytest.fixture
def inside(tmp_path):
    def case_of(content, **more):
        (tmp_path / "area").write_bytes(content.encode() if isinstance(content, str) else content)
        return BASE.replace({"mining.keep_out": {"inside": tmp_path / "area", **more}})

    return case_of


def lines(pattern, *boxes, closed=False):
    rings = [corners(*box) + corners(*box)[:closed] for box in boxes]
    points = [(number, *point) for number, ring in enumerate(rings, 1) for point in ring]
    return "".join(pattern.format(id=id, x=x, y=y, n=n) + "\n" for n, (id, x, y) in enumerate(points, 1))


TABLES = {
    "plain": ("x,y\n" + lines("{x},{y}", A), ONE),
    "no header": (lines("{x},{y}", A), ONE),
    "closed": (lines("{x} {y}", A, closed=True), ONE),
    "northing first": ("Northing (m)\tEasting (m)\tRL\n" + lines("{y}\t{x}\t300", A), ONE),
    "decimal commas": ("Lease 7\n\nE;N\nm;m\n" + lines("{x},5;{y},25", A), ONE),
    "decimal commas and spaces": (lines("{x},5 {y},25", A), ONE),
    "commas and spaces": (lines("{x}.5, {y}.25", A), ONE),
    "header in a comment": ("# y x\n" + lines("{y} {x}", A), ONE),
    "numbered points": ("id,POINT_X,POINT_Y\n" + lines("{n},{x},{y}", A), ONE),
    "polygon column": ("x,y,polygon\n" + lines("{x},{y},P{id}", A, B), TWO),
    "id column": ("id,x,y\n" + lines("{id},{x},{y}", A, B), TWO),
    "Datamine string": ("XP,YP,ZP,PTN,PVALUE\n" + lines("{x},{y},0,{n},{id}", A, B), TWO),
    "parted by closing": ("x,y\n" + lines("{x},{y}", A, B, closed=True), TWO),
    "overlapping": ("name,x,y\n" + lines("{id},{x},{y}", A, (100, 0, 150, 50)), ONE | within(100, 0, 150, 50)),
    "twice": ("polygon,x,y\n" + lines("{id},{x},{y}", A, A), ONE),
    "points numbered anew": (
        "id,x,y\n" + "".join(f"{n},{x},{y}\n" for b in (A, B) for n, (x, y) in enumerate(corners(*b))),
        TWO,
    ),
    "a name in two cases": ("name,x,y\n" + lines("dam{id},{x},{y}", A, B).replace("dam", "DAM", 1), TWO),
    "units after spaces": ("X (m) Y (m) Z (m)\n" + lines("{x} {y} 300", A), ONE),
    "packed": (gzip.compress(lines("{x},{y}", A).encode("utf-16")), ONE),
}
NOTED_TABLES = {
    "x y z": (lines("{x},{y},300", A), ONE, "columns 1 and 2 are read as x and y"),
    "id x y": (lines("{id},{x},{y}", A, B), TWO, "columns 2 and 3 are read as x and y"),
    "point x y z": (lines("P{n} {x} {y} 300", A), ONE, "columns 2 and 3"),
    "unknown names": ("Rechts,Hoch\n" + lines("{x},{y}", A), ONE, "line 1 does not name x and y"),
    "island in a hole": (
        "ring,x,y\n" + lines("{id},{x},{y}", HOLE, A, ISLAND),
        ONE & ~within(*HOLE) | within(*ISLAND),
        "1 outline(s) (the first starts at 40, 50) lie within another",
    ),
    "bow tie": ("0,0\n200,100\n200,0\n0,100\n", abs(Y - 50) < abs(X - 100) / 2, "cross or touch themselves"),
    "one beside": (lines("{x},{y}", A, (900, 0, 950, 50), closed=True), ONE, "1 of its 2 polygons lie beside"),
    "a shaft": (lines("{x},{y}", (48, 41, 52, 44)), within(40, 40, 60, 50), "hold no block's centre"),
}


@pytest.mark.parametrize("form", TABLES)
def test_tables(form, inside):
    content, expected = TABLES[form]
    case = inside(content)
    assert np.array_equal(kept_out(case), expected)
    assert case.notes == ()


@pytest.mark.parametrize("form", NOTED_TABLES)
def test_what_is_guessed_of_a_table_is_said(form, inside):
    content, expected, said = NOTED_TABLES[form]
    case = inside(content)
    assert np.array_equal(kept_out(case), expected)
    assert len(case.notes) == 1 and said in case.notes[0]


def test_an_unknown_column_of_names_is_pointed_out(inside):
    assert "if 'tenement' tells several apart" in inside("x,y,tenement\n" + lines("{x},{y},{id}", A, B)).notes[0]


def test_a_workbook_a_frame_and_an_array(inside):
    book = openpyxl.Workbook()
    for row in [("East", "North"), *((x + 0.125, y) for x, y in corners(*A))]:
        book.active.append(row)
    book.save(stream := io.BytesIO())
    assert np.array_equal(kept_out(inside(stream.getvalue())), ONE)
    for points in (corners(*A), np.array(corners(*A)), pd.DataFrame(corners(*A), columns=["east", "north"])):
        assert np.array_equal(kept_out(BASE.replace({"mining.keep_out.inside": points})), ONE)


def drawing(draw, binary=False):
    document = ezdxf.new()
    draw(document.modelspace())
    stream = io.BytesIO() if binary else io.StringIO()
    document.write(stream, fmt="bin" if binary else "asc")
    return stream.getvalue()


def hatched(space):
    space.add_circle((100, 100), 52)
    paths = space.add_hatch().paths
    paths.add_edge_path().add_arc((100, 100), 52)
    paths.add_polyline_path(corners(80, 80, 120, 120))


def inserted(space):
    space.doc.blocks.new("AREA").add_lwpolyline(corners(0, 0, 35, 50), close=True)
    space.add_blockref("AREA", (120, 30), {"xscale": 2, "yscale": 2, "rotation": 90})


def in_pieces(space):
    space.add_line((152.004, 100), (48, 100))
    space.add_arc((100, 100), 52, 0, 180)


def with_a_road(space):
    space.add_lwpolyline(corners(*A), close=True)
    space.add_lwpolyline(corners(*B))


def on_two_layers(space):
    for layer, box in (("VILLAGE", A), ("DAM", B)):
        space.add_lwpolyline(corners(*box), close=True, dxfattribs={"layer": layer})
    space.add_text("Village")


def seen_from_below(space):
    space.add_lwpolyline([(-x, y) for x, y in corners(*A)], close=True, dxfattribs={"extrusion": (0, 0, -1)})


def spline(space):
    space.add_spline().apply_construction_tool(ezdxf.math.rational_bspline_from_arc((100, 100), 52))


DRAWINGS = {
    "light polyline": (lambda s: s.add_lwpolyline(corners(*A), close=True), ONE, None),
    "2D polyline": (lambda s: s.add_polyline2d(corners(*A), close=True), ONE, None),
    "3D string": (lambda s: s.add_polyline3d([(x, y, x + y) for x, y in corners(*A)], close=True), ONE, None),
    "closed by its last point": (lambda s: s.add_lwpolyline([*corners(*A), A[:2]]), ONE, None),
    "seen from below": (seen_from_below, ONE, None),
    "bulges": (lambda s: s.add_lwpolyline([(48, 100, 1), (152, 100, 1)], "xyb", close=True), DISC, None),
    "circle": (lambda s: s.add_circle((100, 100), 52), DISC, None),
    "ellipse": (lambda s: s.add_ellipse((100, 100), (80, 0), 0.5), np.hypot(X - 100, 2 * (Y - 100)) < 80, None),
    "spline": (spline, DISC, None),
    "inserted": (inserted, ONE, None),
    "a line and an arc": (in_pieces, DISC & (Y > 100), None),
    "hatch over its outline": (hatched, DISC & ~within(80, 80, 120, 120), "are holes in it"),
    "open": (lambda s: s.add_lwpolyline(corners(*A)), ONE, "with a straight line, up to 70 long"),
    "open beside a closed one": (with_a_road, ONE, "left out 1 open line(s)"),
    "two layers": (on_two_layers, TWO, "its 1 TEXT are not read"),
}


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("form", DRAWINGS)
def test_drawings(form, binary, inside):
    draw, expected, said = DRAWINGS[form]
    case = inside(drawing(draw, binary))
    assert np.array_equal(kept_out(case), expected)
    assert said in case.notes[0] if said else not case.notes


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "has no points"),
        ("x,y\n", "has no points"),
        ("x,y\n0,0\n50,50\n100,100\n", "has no outline that encloses an area"),
        ("x,y\n0,0\n50,fifty\n100,0\n0,90\n", "line 3: x and y must be numbers, not 'fifty'"),
        ("x,y\n0,0\n50,\n100,0\n0,90\n", "line 3: x and y must be numbers"),
        ("x,y\n#REF!,0\n" + lines("{x},{y}", A), "line 2: x and y must be numbers"),
        ("x,y\n" + lines("{x},5,{y},5", A), "line 2: has more fields than the header"),
        ("name,x,y\ndamm,0,0\n" + lines("dam,{x},{y}", A), "line 2: the polygon that starts here has only 1 point"),
        ("x;y\n0;0\n1,000;0\n0;90\n", "line 3: '1,000' could hold a decimal mark"),
        ("x,y\n0,0\n1e30,0\n0,90\n", "lies nowhere on a map"),
        (lines("{x},{y}", A) + "\n" + lines("{x},{y}", B), "line 5: a new polygon may start"),
        (b"AC1032\0\0", "is a DWG file"),
        (bytes(range(256)), "give one DXF file"),
        (drawing(lambda s: s.add_point((1, 1))), "has no closed outline, only 1 POINT"),
        (drawing(lambda s: s.add_line((1, 1), (9, 9))), "has no closed outline"),
        (drawing(lambda s: s.add_circle((1, 1), 9))[:900], "cannot be read"),
        (
            lines("{x},{y}", (5000, 7000, 5100, 7100)),
            "misses the model: it spans x from 5000 to 5100 and y from 7000 to 7100, "
            "and the blocks x from 0 to 200 and y from 0 to 200",
        ),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_refusals(content, said, inside):
    with pytest.raises(InputError, match=r"^mining\.keep_out\.inside: .*area: ") as error:
        inside(content)
    assert said in str(error.value)


def test_a_lease_beside_the_model_is_refused_and_a_swap_suggested():
    case = layered({"deposit.y": [1000, 1400], "solver.nodes": [11, 9]})
    with pytest.raises(InputError, match=r"outside: misses the model.*y from 1000 to 1400.*x and y swapped"):
        case.replace({"mining.keep_out.outside": corners(1100, 100, 1300, 300)})


def test_a_lease_in_kilometres_is_refused():
    with pytest.raises(
        InputError, match=r"holds no block's centre: it spans x from 0.02 to 0.12.*blocks x from 0 to 200"
    ):
        BASE.replace({"mining.keep_out.outside": np.array(corners(*A)) / 1000})


def test_both_sides_with_a_margin():
    both = {"inside": corners(*HOLE), "outside": corners(*A)}
    assert np.array_equal(kept_out(BASE.replace({"mining.keep_out": both})), within(*HOLE) | ~ONE)
    distance = np.hypot(np.maximum(abs(X - 70) - 30, 0), np.maximum(abs(Y - 65) - 15, 0))
    both = {"inside": corners(*HOLE), "outside": corners(0, 0, 200, 200), "margin": 17}
    expected = (distance < 17) | ~within(17, 17, 183, 183)
    assert np.array_equal(kept_out(BASE.replace({"mining.keep_out": both})), expected)


def test_indices_lie_at_their_lengths():
    indices = BLOCKS.assign(x=X // 10, y=Y // 10, z=Z // 10)
    case = block_case(indices, {"mining.keep_out.inside": corners(29, 59, 121, 121)}, size=(30, 20, 10))
    assert np.array_equal(kept_out(case), indices.eval("1 <= x <= 4 and 3 <= y <= 6"))
    assert case.notes == ()
    doubt = case.replace({"mining.keep_out.inside": corners(-1, -1, 9, 9)}).notes[0]
    assert "not in indices" in doubt and "the blocks, at index × block_size, x from -15 to 585" in doubt


def test_a_section_need_not_meet_the_polygons():
    case = BASE.replace({"mining.keep_out.inside": corners(*A), "deposit.section.y": 55})
    assert np.array_equal(kept_out(case), ONE[Y == 55])
    assert case.replace({"deposit.section.y": 155}).notes == ("mining.keep_out keeps out no block",)
    formulas = layered({"deposit.block_size": [20, 1, 20], "mining.keep_out.outside": corners(100, 0, 300, 50)})
    problem = contents_of(formulas).block_problem
    assert np.array_equal(problem.kept_out, abs(problem.listing["x"] - 200) > 100)


@pytest.mark.parametrize("frame", ["world", "local model", "both local"])
def test_rotated_models(frame, tmp_path):
    mine = Mine(azimuth=30)
    table = mine.blocks()
    u, v = np.transpose(corners(20, 10, 50, 60))
    points = np.transpose((u, v) if frame == "both local" else mine.to_world(u, v, 0)[:2])
    case = saved_case(tmp_path, table[[*"xyz", "worth"]] if frame == "world" else mine.datamine())
    case = case.replace({"mining.keep_out.inside": points})
    assert np.array_equal(kept_out(case), table.eval("20 < u < 50 and 10 < v < 60"))
    assert any("local coordinates, where it meets" in note for note in case.notes) == (frame == "both local")


def test_a_result_keeps_the_files(tmp_path):
    files = tmp_path / "files"
    files.mkdir()
    (files / "village.dxf").write_text(drawing(lambda s: s.add_circle((100, 100), 22)))
    (files / "lease.csv").write_text(lines("{x},{y}", (20, 20, 180, 180)))
    case = BASE.replace({"mining.keep_out": {"inside": files / "village.dxf", "outside": files / "lease.csv"}})
    shutil.rmtree(files)
    pitcontrol.sweep(case, "mining.keep_out.margin", [0, 10], verb="pit").save(tmp_path / "sweep", figures=False)
    assert pitcontrol.check(tmp_path / "sweep").passed
    saved = tmp_path / "sweep/run_1"
    assert (saved / "resolved-keep-out-inside.dxf").is_file()
    expected = (np.hypot(X - 100, Y - 100) < 22) | ~within(20, 20, 180, 180)
    assert np.array_equal(kept_out(pitcontrol.load_case(saved / "resolved-case.toml")), expected)

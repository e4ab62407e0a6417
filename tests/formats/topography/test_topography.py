import gzip
import io

import ezdxf
import numpy as np
import pandas as pd
import pytest
from ezdxf.render import MeshBuilder

from pitcontrol import InputError, check, pit
from tests.formats.mines import Mine, ground_of, saved_case

MINE = Mine(0, (9, 7, 5))
EAST, NORTH = 651_200 + 30.0 * np.arange(-2, 7), 7_423_100 + 30.0 * np.arange(-3, 5)


def plane(x, y):
    return 344 - 0.15 * (x - 651_200) + 0.05 * (y - 7_423_100)


NODES = np.array([[(x, y, plane(x, y)) for y in NORTH] for x in EAST])
POINTS = NODES.reshape(-1, 3)
QUADS = [[8 * i + j, 8 * i + j + 8, 8 * i + j + 9, 8 * i + j + 1] for i in range(8) for j in range(7)]


def cut_by(folder, content, mine=MINE, table=None, **keys):
    (folder / "ground").write_bytes(content.encode() if isinstance(content, str) else content)
    table = mine.blocks()[[*"xyz", "worth"]] if table is None else table
    return saved_case(folder, table, topography="ground", **keys)


def assert_ground(case, folder, surface=plane):
    x, y, z = ground_of(pit(case), folder).T
    assert z == pytest.approx(surface(x, y), abs=1e-5)


def drawn(draw, version="R2010", binary=False):
    document = ezdxf.new(version)
    draw(document.modelspace())
    stream = io.BytesIO() if binary else io.StringIO()
    document.write(stream, fmt="bin" if binary else "asc")
    return stream.getvalue()


def faces(space):
    for quad in QUADS:
        space.add_3dface(POINTS[quad].tolist())


def mesh():
    built = MeshBuilder()
    built.add_mesh(POINTS.tolist(), QUADS)
    return built


def polygon_mesh(space):
    grid = space.add_polymesh(NODES.shape[:2])
    for place in np.ndindex(NODES.shape[:2]):
        grid.set_mesh_vertex(place, NODES[place].tolist())


def contours(add):
    def draw(space):
        for z in range(315, 365, 5):
            add(space, [(651_200 + (344 + 0.05 * north - z) / 0.15, 7_423_100 + north) for north in (-200, 250)], z)

    return draw


def inserted(space):
    block = space.doc.blocks.new("ground")
    for quad in QUADS:
        block.add_3dface((POINTS[quad] - POINTS[0]).tolist())
    space.add_blockref("ground", POINTS[0].tolist())


def with_a_frame(space):
    level_lines(space)
    space.add_lwpolyline([(651_210, 7_423_110), (651_270, 7_423_110), (651_270, 7_423_150)], close=True)
    space.add_text("Contours at 5 m")


def level_lines(space):
    contours(lambda space, ends, z: space.add_lwpolyline(ends, dxfattribs={"elevation": z}))(space)


def with_roofs(space, corners):
    level_lines(space)
    for corner in corners:
        space.add_3dface((np.add(MINE.corner, corner) + np.array([(0, 0, 0), (8, 0, 0), (8, 8, 0)])).tolist())


def esri(first="center", z=NODES[..., 2], code=-9999):
    shift = 15 * (first == "corner")
    header = f"ncols 9\nnrows 8\nxll{first} {EAST[0] - shift}\nyll{first} {NORTH[0] - shift}\ncellsize 30\n"
    return f"{header}NODATA_value {code}\n" + "\n".join(" ".join(map(str, row)) for row in z.T[::-1].tolist())


def with_voids(code):
    z = NODES[..., 2].copy()
    z[3:5, 4] = code
    return z


def survey(line, header=""):
    described = ["GS", "toe of bank", "", "peg, bent", "CREST 2"]
    rows = (line.format(p=1001 + p, e=e, n=n, z=z, d=described[(p + 1) % 5]) for p, (e, n, z) in enumerate(POINTS))
    return header + "\n".join(rows) + "\n"


def obj(corner=lambda index: index + 1):
    vertices = "".join(f"v {x} {y} {z}\n" for x, y, z in POINTS)
    return f"# ground\no topo\n{vertices}vn 0 0 1\n" + "".join(
        f"f {' '.join(str(corner(i)) for i in q)}\n" for q in QUADS
    )


def workbook():
    packed = io.BytesIO()
    pd.DataFrame(POINTS, columns=["E", "N", "RL"]).to_excel(packed, index=False)
    return packed.getvalue()


FORMS = {
    "3DFACE": lambda: drawn(faces),
    "release 12": lambda: drawn(faces, "R12"),
    "binary DXF": lambda: drawn(faces, binary=True),
    "DXF from Windows": lambda: drawn(faces).replace("\n", "\r\n").encode("utf-8-sig"),
    "DXF with padded lines": lambda: drawn(faces, "R12").replace("\n", "  \n"),
    "gzipped DXF": lambda: gzip.compress(drawn(faces).encode()),
    "polyface": lambda: drawn(lambda space: mesh().render_polyface(space)),
    "polygon mesh": lambda: drawn(polygon_mesh),
    "MESH": lambda: drawn(lambda space: mesh().render_mesh(space)),
    "a block": lambda: drawn(inserted),
    "LWPOLYLINE": lambda: drawn(with_a_frame),
    "mirrored LWPOLYLINE": lambda: drawn(
        contours(
            lambda space, ends, z: space.add_lwpolyline(
                [(-x, y) for x, y in ends], dxfattribs={"elevation": -z, "extrusion": (0, 0, -1)}
            )
        )
    ),
    "contours and a roof": lambda: drawn(lambda space: with_roofs(space, [(40, 40, 49)])),
    "contours and roofs all round": lambda: drawn(
        lambda space: with_roofs(space, [(x, y, 49) for x in (1, 81) for y in (1, 61)])
    ),
    "2D POLYLINE": lambda: drawn(
        contours(lambda space, ends, z: space.add_polyline2d(ends, dxfattribs={"elevation": (0, 0, z)}))
    ),
    "3D POLYLINE": lambda: drawn(contours(lambda space, ends, z: space.add_polyline3d([(*end, z) for end in ends]))),
    "LINE": lambda: drawn(contours(lambda space, ends, z: space.add_line(*[(*end, z) for end in ends]))),
    "POINT": lambda: drawn(lambda space: [space.add_point(point) for point in POINTS.tolist()]),
    "OBJ": obj,
    "OBJ with normals": lambda: obj(lambda index: f"{index + 1}//1"),
    "OBJ counting back": lambda: obj(lambda index: index - len(POINTS)),
    "OBJ of points": lambda: obj().partition("vn")[0],
    "ESRI centre": esri,
    "ESRI corner": lambda: esri("corner"),
    "ESRI upper case, commas": lambda: esri("corner").upper().replace(".", ",").replace("\n", "\r\n"),
    "ESRI dx and dy": lambda: esri().replace("cellsize 30", "dx 30\ndy 30").replace("NODATA_value -9999\n", ""),
    "ESRI voids": lambda: esri(z=with_voids(-500), code=-500),
    "ESRI voids of single precision": lambda: esri(z=with_voids(-3.4028235e38), code=-3.40282346638529e38),
    "ESRI voids that are not declared": lambda: esri(z=with_voids(-32767)),
    "Point,E,N,Z": lambda: survey("{p},{e},{n},{z}", "Point,E,N,Z\n"),
    "P,N,E,Z,D": lambda: survey("{p},{n},{e},{z},{d}", "P,N,E,Z,D\n"),
    "names with a code first": lambda: survey('"{d}";{p};{z};{n};{e}', "Code;Pt;Height;Northing;Easting\n"),
    "x for the northing": lambda: survey("{n} {e} {z}", "X Y H\n"),
    "PENZ": lambda: survey("{p},{e},{n},{z}"),
    "PENZD": lambda: survey("{p},{e},{n},{z},{d}"),
    "PNEZD": lambda: survey("{p},{n},{e},{z},{d}"),
    "PNEZD with spaces": lambda: survey("{p}  {n}  {e}  {z} {d}"),
    "PNEZD with tabs and names": lambda: survey("ST{p}\t{n}\t{e}\t{z}\t{d}"),
    "PNEZD with decimal commas": lambda: survey("{p};{n};{e};{z};{d}").replace(", ", "; ").replace(".", ","),
    "PNEZD with inches": lambda: survey('{p},{n},{e},{z:.9e},"{d}'),
    "PENZD with a point's number twice": lambda: survey("{p},{e},{n},{z},{d}").replace("1002,", "1001,"),
    "a pole's height": lambda: survey("{e},{n},{z},1.5", "E,N,RL,H\n"),
    "flat points with an elevation": lambda: survey("{e},{n},0,{z}", "X,Y,Z,ELEV\n"),
    "NEZ": lambda: survey("{n},{e},{z}"),
    "ENZD": lambda: survey("{e},{n},{z},GS"),
    "xlsx": workbook,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_ground(tmp_path, form):
    case = cut_by(tmp_path, FORMS[form](), value="volume")
    blocks = MINE.blocks()
    volume = 1000 * ((plane(blocks.x, blocks.y) - blocks.z) / 10 + 0.5).clip(0, 1).sum()
    assert pit(case).objective == pytest.approx(volume, rel=1e-9)
    assert_ground(case, tmp_path)
    (tmp_path / "ground").unlink()
    assert check(tmp_path / "out").passed


@pytest.mark.parametrize("form", ["3DFACE", "ESRI corner", "LINE", "PNEZD"])
@pytest.mark.parametrize("is_local", [False, True])
def test_over_a_rotated_model_of_sub_blocks(tmp_path, form, is_local):
    mine = Mine(1, (6, 5, 6), azimuth=20)
    table = mine.datamine(0.3) if is_local else mine.blocks(0.3).drop(columns=[*"ijkuvw"])
    assert_ground(cut_by(tmp_path, FORMS[form](), table=table), tmp_path)


def test_a_local_model_takes_a_local_topography(tmp_path):
    case = cut_by(tmp_path, "0 0 33\n200 0 33\n0 200 33\n", table=Mine(1, azimuth=20).datamine())
    assert "local coordinates" in case.notes[1]
    assert_ground(case, tmp_path, lambda x, y: 333 + 0 * x)


@pytest.mark.parametrize("form", ["dxf", "obj"])
def test_a_surface_keeps_its_own_triangles(tmp_path, form):
    """A ridge along the rhombus's long diagonal, which Delaunay's triangles would cut across."""
    corners = np.add([(-400, 35, 48), (45, -100, 10), (490, 35, 48), (45, 170, 10)], MINE.corner).tolist()
    halves = [(0, 1, 2), (0, 2, 3)]
    text = "".join(f"v {x} {y} {z}\n" for x, y, z in corners) + "f 1 2 3\nf 1 3 4\n"
    if form == "dxf":
        text = drawn(lambda space: [space.add_3dface([corners[at] for at in half]) for half in halves])
    assert_ground(cut_by(tmp_path, text), tmp_path, lambda x, y: 348 - 38 / 135 * np.abs(y - 7_423_135))


def test_a_hole_is_bridged_and_the_top_of_a_solid_counts(tmp_path):
    def draw(space):
        for quad in QUADS:
            if quad != QUADS[3 * 7 + 4]:
                space.add_3dface(POINTS[quad].tolist())
        space.add_3dface((POINTS[QUADS[2 * 7 + 3]] - [0, 0, 30]).tolist()[::-1])

    case = cut_by(tmp_path, drawn(draw))
    assert "9 column(s) lie in a gap" in case.notes[0] and "several faces over 9 column(s)" in case.notes[1]
    assert_ground(case, tmp_path)


@pytest.mark.parametrize("ending", ["dxf", "obj", "xyz"])
@pytest.mark.parametrize("keys", [{}, {"z_down": True}, {"section": {"y": 7_423_135}}], ids=str)
@pytest.mark.parametrize("azimuth", [0, 20])
def test_our_own_ground_is_read_back(tmp_path, ending, keys, azimuth):
    table = Mine(2, (9, 7, 6), azimuth=azimuth).blocks()[[*"xyz", "worth"]]
    rough = np.add(POINTS, np.random.default_rng(0).uniform(-4, 4, POINTS.shape) * [0, 0, 1])
    if "z_down" in keys:
        table["z"] = 400 - table.z
        rough[:, 2] = 400 - rough[:, 2]
    if "section" in keys:
        table = table[np.arange(len(table)) // 6 % 7 == 3]
        keys = {"block_size": [10, 10, 10]}
    first = pit(saved_case(tmp_path, table, topography=rough, **keys))
    ground = ground_of(first, tmp_path)
    again = pit(cut_by(tmp_path, (tmp_path / f"out/surfaces/ground.{ending}").read_bytes(), table=table, **keys))
    assert again.objective == pytest.approx(first.objective, rel=1e-7)
    assert ground_of(again, tmp_path) == pytest.approx(ground, abs=1e-6)


@pytest.mark.parametrize(
    "code", [-32768, -32767, 32767, -9999, -99999, -999999, -8888, 9999, 0, -3.4e38, 1.70141e38, "", "NaN"]
)
def test_voids_among_points(tmp_path, code):
    table = pd.DataFrame(POINTS, columns=[*"xyz"]).astype({"z": object})
    table.loc[[28, 36], "z"] = code
    case = cut_by(tmp_path, table.to_csv(index=False))
    assert "left out 2 point(s)" in case.notes[0]
    assert_ground(case, tmp_path)


def test_zeros_are_voids_under_high_mountains_too(tmp_path):
    points = np.vstack([POINTS, [645_000, 7_423_100, plane(645_000, 7_423_100)], [651_245, 7_423_135, 0]])
    assert_ground(saved_case(tmp_path, MINE.blocks()[[*"xyz", "worth"]], topography=points), tmp_path)


def test_ground_at_sea_level_is_no_void(tmp_path):
    mine = Mine(0, (9, 7, 5), corner=(651_200, 7_423_100, -40))
    points = np.column_stack([POINTS[:, :2], np.where(POINTS[:, 0] > 651_240, 0, 6)])
    case = saved_case(tmp_path, mine.blocks()[[*"xyz", "worth"]], topography=points)
    assert_ground(case, tmp_path, lambda x, y: np.interp(x, [651_230, 651_260], [6, 0]))


def test_rock_without_blocks_is_said_and_blocks_for_it_are_the_cure(tmp_path):
    blocks, text = MINE.blocks()[[*"xyz", "worth"]], FORMS["PENZ"]()
    trimmed = blocks[blocks.z < plane(blocks.x, blocks.y)]
    for table in (blocks, trimmed):
        assert not any("no blocks" in note for note in cut_by(tmp_path, text, table=table).notes)
    under = int((plane(blocks.x, blocks.y)[::5] > 330.5).sum())
    assert f"{under} column(s) lie under rock" in cut_by(tmp_path, text, table=blocks[blocks.z < 330]).notes[-1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: drawn(faces)[:-3000], "DXF file cannot be read"),
        (lambda: drawn(lambda space: space.add_text("a")), "no faces, lines or points.*1 TEXT"),
        (lambda: esri().rpartition(" ")[0], "has 71 heights"),
        (lambda: esri().replace("cellsize 30\n", ""), "needs a number for cellsize"),
        (lambda: esri() + " oops", "line 14"),
        (lambda: esri(z=NODES[..., 2] * 0 - 9999), "no points with a height"),
        (lambda: obj() + "f 1 2 999\n", "line 132: names a vertex"),
        (lambda: "x,y,z\n0,0,1\n5,0,1\n0,5,1\n", "less than half.*x from 0 to 5.*blocks x from 651205"),
        (lambda: survey("{e},{n},{z}", "x,y,z\n") + "1,2,high\n", "line 74: z must be a number"),
        (lambda: "solid ground\r\n  facet normal 0 0 1\r\n    outer loop\r\n", "is an STL file.*DXF or OBJ"),
        (lambda: b"made by CAD".ljust(80) + (2).to_bytes(4, "little") + bytes(100), "is an STL file"),
        (lambda: "x,y,z\n", "a header but no points"),
        (lambda: "Point,Easting,Northing,Elevation,Description\n", "a header but no points"),
        (lambda: b"II*\0\x08\0\0\0", "GeoTIFF"),
        (lambda: "DSAA\n2 2\n0 1\n0 1\n1 4\n1 2\n3 4\n", "Surfer grid"),
        (lambda: "".join(f"v {x} {z} {-y}\n" for x, y, z in POINTS), "export it with z up"),
        (lambda: "some words\n", "a DXF or OBJ surface"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"ground: .*{cause}") as refusal:
        cut_by(tmp_path, content())
    assert "deposit.shape" not in str(refusal.value)


@pytest.mark.parametrize("form", ["release 12", "polyface", "LWPOLYLINE", "OBJ", "ESRI voids", "PNEZD", "P,N,E,Z,D"])
def test_a_damaged_file_gets_a_result_or_an_input_error(tmp_path, form):
    rng, content = np.random.default_rng(0), FORMS[form]()
    pieces = ["", "\n", " ", ",", "-", "e9", "nan", "inf", "1e300", "x", "9" * 12]
    for _ in range(25):
        at = int(len(content) * rng.random() ** rng.choice([0.3, 3]))
        damaged = content[:at] + rng.choice(pieces) + content[at + rng.choice([0, 1, 5, 40]) :]
        try:
            case = cut_by(tmp_path, damaged)
        except InputError:
            continue
        assert np.isfinite(pit(case).objective)


@pytest.mark.parametrize("header", ["x,y,ground,rock", "x,y,z,rl"])
def test_a_choice_between_two_heights_is_said(tmp_path, header):
    case = cut_by(tmp_path, survey("{e},{n},{z},320", f"{header}\n"))
    assert f"'{header.split(',')[2]}' is taken for the topography's height" in case.notes[0]
    assert_ground(case, tmp_path)


def test_a_boundary_drawn_across_the_contours_is_said(tmp_path):
    def draw(space):
        level_lines(space)
        space.add_line((651_150, 7_423_130, 310), (651_350, 7_423_140, 310))

    assert (
        "cross at different heights, as the one from (651150, 7423130, 310)" in cut_by(tmp_path, drawn(draw)).notes[0]
    )
    assert len(cut_by(tmp_path, drawn(level_lines)).notes) == 1


def test_a_crater_from_an_unknown_code_is_said(tmp_path):
    assert "far under the model's floor" in cut_by(tmp_path, esri(z=with_voids(-500))).notes[-1]

"""One table of blocks, saved as people save them."""

import gzip
import io
import re
import zipfile

import numpy as np
import pandas as pd

from pitcontrol import load_case

SIZE = 12.5


def deposit(seed, shape=(9, 8, 5)):
    """In UTM, with uneven ground, and a rich middle."""
    rng = np.random.default_rng(seed)
    i, j, k = (axis.ravel() for axis in np.indices(shape))
    tonnes = rng.uniform(4500, 5500, len(i)).round(1)
    table = pd.DataFrame({"X": 640_006.25 + SIZE * i, "Y": 8_426_506.25 + SIZE * j, "Z": 306.25 + SIZE * k})
    table = table.assign(
        Tonnes=tonnes, Value=(tonnes * rng.normal(-0.2, 3, len(i))).round(2), Rock=rng.choice(["óxido", "NA"], len(i))
    )
    return table[k < shape[2] - rng.integers(0, 2, shape[:2])[i, j]].reset_index(drop=True)


def csv(table, **options):
    return table.to_csv(index=False, lineterminator="\n", **options)


def _grouped(table, marks):
    spelled = {
        name: table[name].map(lambda v: f"{v:,}".translate(str.maketrans(",.", marks)))
        for name in ("X", "Y", "Tonnes", "Value")
    }
    return table.assign(**spelled, Z=table.Z.astype(str).str.replace(".", marks[1]))


def _after_header(table, *lines):
    header, rows = csv(table).split("\n", 1)
    return "\n".join([header, *lines, rows])


def _zipped(table):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._model.csv", b"\0")
        archive.writestr("export/model.csv", csv(table))
    return packed.getvalue()


def _workbook(table):
    packed = io.BytesIO()
    with pd.ExcelWriter(packed, engine="openpyxl") as writer:
        pd.DataFrame({"About this model": ["none"]}).to_excel(writer, sheet_name="Notes", index=False)
        table.to_excel(writer, sheet_name="Blocks", index=False, startrow=2)
    return packed.getvalue()


def _gslib(table):
    numbers = table.drop(columns="Rock", errors="ignore")
    return "\n".join(["A title", str(numbers.shape[1]), *numbers, csv(numbers, sep=" ", header=False)])


def _named(*names):
    return lambda table: csv(table.rename(columns=dict(zip("XYZ", names, strict=True))))


def _indices(table, first):
    return {
        f"I{axis}": np.round((table[axis] - table[axis].min()) / size_of(table)).astype(int) + first for axis in "XYZ"
    }


def size_of(table):
    return np.diff(np.unique(table.Z)).min()


def _noisy(table):
    noise = np.random.default_rng(0).uniform(-0.02, 0.02, (len(table), 3))
    return csv(table.assign(**(table[["X", "Y", "Z"]] + noise).round(3)))


def rotated(table, degrees):
    turned = ((table.X - table.X.min()) + 1j * (table.Y - table.Y.min())) * np.exp(-1j * np.radians(degrees))
    return table.assign(
        X=(table.X.min() + turned.to_numpy().real).round(3), Y=(table.Y.min() + turned.to_numpy().imag).round(3)
    )


def sub_blocked(table):
    """Every third block as two halves of unequal worth, under Datamine's names."""
    size = size_of(table)
    table = table.assign(XINC=size, YINC=size, ZINC=size)
    split = table[table.index % 3 == 0].assign(ZINC=size / 2)
    halves = [
        split.assign(Z=split.Z + side * size / 4, Tonnes=split.Tonnes / 2, Value=split.Value / 2 + side * 512)
        for side in (-1, 1)
    ]
    return pd.concat([table[table.index % 3 != 0], *halves]).rename(columns={"X": "XC", "Y": "YC", "Z": "ZC"})


# Each gives the file's text or bytes, and perhaps the keys that it needs.
FORMS = {
    "tabs": lambda t: csv(t, sep="\t"),
    "spaces": lambda t: t.to_string(index=False, float_format=str),
    "bom": lambda t: csv(t).encode("utf-8-sig"),
    "utf-16": lambda t: csv(t, sep="\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda t: csv(t).encode("utf-16-be"),
    "cp1252": lambda t: csv(t).encode("cp1252"),
    "old Mac line ends": lambda t: csv(t).replace("\n", "\r"),
    "semicolons": lambda t: csv(t, sep=";"),
    "decimal commas": lambda t: "sep=;\n" + csv(t, sep=";", decimal=","),
    "quoted decimal commas": lambda t: csv(t, decimal=","),
    "spaces and decimal commas": lambda t: csv(t, sep=" ", decimal=","),
    "thousands": lambda t: csv(_grouped(t, ",.")),
    "thousands by points": lambda t: csv(_grouped(t, ".,"), sep=";"),
    "thousands by spaces": lambda t: csv(_grouped(t, "\xa0,"), sep="\t"),
    "titles": lambda t: "Block model, 2026\nExported 1 2 3 times,,,,,\n\n" + csv(t),
    "comments": lambda t: "# Leapfrog\n% size: 1 2 3\n" + _after_header(t, "# one") + "% end\n",
    "a commented header": lambda t: "# " + csv(t, sep=" "),
    "vulcan": lambda t: _after_header(
        t.rename(columns={axis: f"centroid_{axis.lower()}" for axis in "XYZ"}),
        "Variable descriptions:,,,mass,worth,code",
        "Variable types:,,,float,float,name",
        "Variable defaults:,,,-99,-99,-99",
    ),
    "a row of units": lambda t: _after_header(t, "m,m,m,t,$,"),
    "empty rows": lambda t: _after_header(t, "", ",,,,,").replace("\n", "\n\n", 9) + ",,,,,\n  \n",
    "a separator at each line's end": lambda t: csv(t).replace("\n", ",\n"),
    "all quoted": lambda t: csv(t, quoting=1),
    "padded": lambda t: re.sub(",", " , ", csv(t)),
    "upper case": lambda t: csv(t.rename(columns=str.upper)),
    "shuffled": lambda t: csv(t.sample(frac=1, random_state=0)[t.columns[::-1]]),
    "gzip": lambda t: gzip.compress(csv(t).encode(), 1),
    "zip": _zipped,
    "xlsx": _workbook,
    "gslib": _gslib,
    "english": _named("EAST", "NORTH", "RL"),
    "spanish": _named("Este", "Norte", "Cota"),
    "units in names": _named("Easting (m)", "Northing (m)", "Elev (m)"),
    "named in the case": lambda t: (_named("a", "b", "c")(t), {"coordinates": ["A", "B", "C"]}),
    "indices from 0": lambda t: (
        csv(t.assign(**_indices(t, 0)).drop(columns=["X", "Y", "Z"])),
        {"block_size": [size_of(t)] * 3},
    ),
    "indices from 1": lambda t: (
        csv(t.assign(**dict(zip("XYZ", _indices(t, 1).values(), strict=True)))),
        {"block_size": [size_of(t)] * 3},
    ),
    "coordinates beside indices": lambda t: csv(t.assign(**_indices(t, 1))),
    "rounding noise": _noisy,
    "blocks under one unit": lambda t: csv(
        t.assign(**((t[["X", "Y", "Z"]] - t[["X", "Y", "Z"]].min()) / size_of(t) / 3).round(4))
    ),
    "corners": lambda t: (csv(t.assign(**(t[["X", "Y", "Z"]] - size_of(t) / 2))), {"corners": True}),
    "rotated": lambda t: (csv(rotated(t, 27.5)), {"rotation": 27.5}),
    "sub-blocks": lambda t: csv(sub_blocked(t)),
}


def loaded(folder, saved, **keys):
    """The case of a saved form."""
    content, own = saved if isinstance(saved, tuple) else (saved, {})
    (folder / "blocks").write_bytes(content.encode() if isinstance(content, str) else content)
    (folder / "case.toml").write_text(
        '[deposit]\nfile = "blocks"\nvalue = "value"\n[slope]\nangle = 45\nborder = "open"\nbenches = 8\n'
    )
    return load_case(folder / "case.toml", {f"deposit.{key}": value for key, value in (own | keys).items()})

"""Small mines, as mining packages would export them, and their pits by a way that places nothing."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from pitcontrol import Case, load_case

ROSETTE = np.array([[0, 55], [90, 50], [180, 45], [270, 30]])  # so that a wrong azimuth gives a wrong pit
VALUE = "volume * worth"


@dataclass(frozen=True)
class Mine:
    seed: int = 0
    shape: tuple = (9, 7, 4)
    size: tuple = (10, 10, 10)
    azimuth: float = 0
    corner: tuple = (651_200, 7_423_100, 300)

    @cached_property
    def worth(self):
        """[i, j, k], of a unit of volume."""
        return np.random.default_rng(self.seed).normal(-0.5, 4, self.shape).round(2)

    def to_world(self, u, v, w):
        turned = (np.asarray(u) + 1j * np.asarray(v)) * np.exp(-1j * np.radians(self.azimuth))
        return self.corner[0] + turned.real, self.corner[1] + turned.imag, self.corner[2] + np.asarray(w)

    def blocks(self, split=0.0, pieces=((2, 2, 2), (1, 1, 4), (2, 1, 1), (1, 4, 2))):
        """With world centres x y z, local ones u v w, and sizes. A share `split` of the parents is cut up."""
        rng, rows = np.random.default_rng(self.seed + 1), []
        for cell in product(*map(range, self.shape)):
            counts = pieces[rng.integers(len(pieces))] if rng.random() < split else (1, 1, 1)
            size = np.divide(self.size, counts)
            for piece in product(*map(range, counts)):
                centre = np.multiply(cell, self.size) + np.add(piece, 0.5) * size
                rows.append([*cell, *centre, *size, self.worth[cell]])
        table = pd.DataFrame(rows, columns=[*"ijkuvw", "dx", "dy", "dz", "worth"]).astype(dict.fromkeys("ijk", int))
        return table.assign(**dict(zip("xyz", self.to_world(table.u, table.v, table.w), strict=True)))

    def datamine(self, split=0.0):
        table = self.blocks(split)
        _, ny, nz = self.shape
        own = {"IJK": (table.i * ny + table.j) * nz + table.k, "XC": table.u, "YC": table.v, "ZC": table.w}
        own |= {"XINC": table.dx, "YINC": table.dy, "ZINC": table.dz, "WORTH": table.worth}
        names = "XMORIG YMORIG ZMORIG NX NY NZ X0 Y0 Z0 ANGLE1 ANGLE2 ANGLE3 ROTAXIS1 ROTAXIS2 ROTAXIS3"
        fields = [0, 0, 0, *self.shape, *self.corner, self.azimuth, 0, 0, 3, 1, 3]
        return pd.DataFrame(own | dict(zip(names.split(), fields, strict=True)))

    def as_arrays(self, share=1.0):
        """The same mine on its own axes, with the rosette turned to suit."""
        deposit = {"blocks": self.worth * np.prod(self.size) * share, "block_size": self.size, "value": "value"}
        slope = {"angle": ROSETTE - [self.azimuth, 0], "border": "open", "benches": 3}
        return Case(deposit=deposit, slope=slope)


def saved_case(folder, content, **keys):
    """The case of a table, or of a file's text."""
    text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
    (folder / "blocks.txt").write_text(text, "utf-8")
    slope = f'angle = {ROSETTE.tolist()}\nborder = "open"\nbenches = 3'
    (folder / "case.toml").write_text(f'[deposit]\nfile = "blocks.txt"\nvalue = "{VALUE}"\n[slope]\n{slope}\n')
    return load_case(folder / "case.toml", {f"deposit.{key}": value for key, value in keys.items()})


def ground_of(result, folder):
    """[point, x y z], as the saved result has them."""
    result.save(folder / "out", figures=False)
    return np.loadtxt(folder / "out/surfaces/ground.xyz")


def assert_ground_is_the_mines(ground, mine, tolerance):
    top = mine.blocks().query(f"k == {mine.shape[2] - 1}")
    expected = np.column_stack([top.x, top.y, top.z + mine.size[2] / 2])
    assert len(ground) == len(expected)
    assert np.linalg.norm(ground[:, None] - expected, axis=2).min(axis=0).max() <= tolerance

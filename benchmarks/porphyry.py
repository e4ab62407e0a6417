"""A noisy copper porphyry in any number of blocks, which needs no outside data and resembles no real mine.

The rock and the limits are the same at every size, and both limits bind. Only the blocks and their noise differ.

    python -m benchmarks.porphyry FOLDER [BLOCKS]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

FULL_SIZE = 1_400_000  # blocks, of about 10 m
EXTENT = np.array([1800.0, 1800.0, 520.0])
ROCK_SHARE = 0.85  # of that box; the rest is air
DENSITY = 2.6
PATCH = 40.0  # metres, over which grades are correlated
PATCHINESS = 0.3  # standard deviations of the grade's logarithm: in patches, and from block to block
NUGGET = 0.3
PUSHBACKS = "--set mining.width=90 --set mining.pushbacks=4"  # for a command
CASE = """\
name = "Porphyry (synthetic)"

[deposit]
file = "porphyry.csv"
value = "tonnes * (max(16 * cu - 5, 0) - 0.9)"

[slope]
angle = 45
benches = 8
border = "open"

[schedule]
periods = 20
discount_rate = 0.10

[capacity.mine]
use = "tonnes"
limit = 36e6

[capacity.plant]
use = "tonnes * (16 * cu > 5)"
limit = 20e6
"""


def blocks(count: int, seed: int = 0) -> pd.DataFrame:
    """About so many."""
    size = round(float(np.cbrt(EXTENT.prod() * ROCK_SHARE / count)), 1)
    shape = np.round(EXTENT / size).astype(int)
    x, y, z = (np.indices(shape) + 0.5) * size
    ground = 425 + 90 * np.exp(-(((x - 1250) / 500) ** 2) - ((y - 800) / 600) ** 2) - 0.01 * (y - 900)
    stock = 1.25 * np.exp(-(((x - 950 - 0.3 * (z - 200)) / 290) ** 2) - ((y - 900) / 330) ** 2 - ((z - 290) / 170) ** 2)
    lens = 0.9 * np.exp(-(((x - 560) / 150) ** 2) - ((y - 640) / 170) ** 2 - ((z - 380) / 50) ** 2)

    random = np.random.default_rng(seed)
    patches = ndimage.gaussian_filter(random.normal(size=shape), PATCH / size)
    noise = PATCHINESS * patches / patches.std() + NUGGET * random.normal(size=shape)
    copper = (stock + lens + 0.02) * np.exp(noise - noise.var() / 2)  # per cent
    columns = {"x": x.round(2), "y": y.round(2), "z": z.round(2), "cu": copper.round(3)}
    table = pd.DataFrame({name: values[z < ground] for name, values in columns.items()})
    return table.assign(tonnes=round(DENSITY * size**3))


def write(folder: Path, count: int = FULL_SIZE) -> Path:
    """The block file, and the case that reads it."""
    folder.mkdir(parents=True, exist_ok=True)
    blocks(count).to_csv(folder / "porphyry.csv", index=False)
    (folder / "porphyry.toml").write_text(CASE)
    return folder / "porphyry.toml"


if __name__ == "__main__":
    print(write(Path(sys.argv[1]), *map(int, sys.argv[2:])))

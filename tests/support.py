"""Small cases, and naive twins that share no code with the package."""

import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pitcontrol import Case

CASES = Path(__file__).parent.parent / "cases"
FAULTS = Path(__file__).parent / "faults"
FORMULATIONS = ["continuous", "semicontinuous"]
# The known answers' deposit: gain G·(1 − depth/H) over a width L.
G, H, L = 10.0, 100.0, 500.0


def layered(changes=None):
    base = Case(deposit={"x": [0, L], "max_depth": 160, "gain": f"{G} * (1 - depth / {H})"}, slope={"angle": 45})
    return base.replace(changes or {})


def floor_depth(capacity, kappa=1.0):
    """D with L·D − D²/κ = capacity."""
    return kappa * (L - np.sqrt(L**2 - 4 * capacity / kappa)) / 2


def layered_value(depth, kappa=1.0):
    """∫ G·(1 − s/H)·(L − 2s/κ) ds from 0 to the floor's depth."""
    return G * (L * depth - depth**2 / kappa - L * depth**2 / (2 * H) + 2 * depth**3 / (3 * kappa * H))


def random_blocks(seed, shape=(7, 6, 5), relief=2, holes=0.0):
    """A table with uneven ground and floor, on indices."""
    rng = np.random.default_rng(seed)
    x, y, z = np.indices(shape)
    top = shape[2] - rng.integers(0, relief + 1, shape[:2])
    kept = (z < top[..., None]) & (z >= rng.integers(0, 2, shape[:2])[..., None] * (relief > 0))
    kept &= (rng.random(shape[:2]) >= holes)[..., None]
    columns = {"x": x, "y": y, "z": z, "tonnes": rng.uniform(5, 9, shape), "value": rng.normal(1, 4, shape)}
    return pd.DataFrame({name: values[kept] for name, values in columns.items()})


def block_case(blocks, changes=None, size=(10, 10, 10)):
    base = Case(deposit={"blocks": blocks, "block_size": size, "value": "value"}, slope={"angle": 45})
    return base.replace(changes or {})


def column_primitive(amounts, top, height, depth):
    """One column's amount per unit of plan area × that area, above `depth`, by fine quadrature."""
    depths = np.linspace(top, np.clip(depth, top, top + height * len(amounts)), 20_001)
    centres = top + height * (np.arange(len(amounts)) + 0.5)
    return np.trapezoid(np.interp(depths, centres, np.asarray(amounts) / height), depths)


def pair_angles(result):
    """[step, dug node, other node]: wall angles in degrees, and their azimuths."""
    x, y = (axis.ravel() for axis in np.meshgrid(result.x, [0] if result.y is None else result.y, indexing="ij"))
    profiles = result.profiles.reshape(len(result.profiles), -1)
    east, north = x[None] - x[:, None], y[None] - y[:, None]
    angles = np.degrees(np.arctan2(profiles[:, :, None] - profiles[:, None], np.hypot(east, north)))
    dug = profiles > result.ground.ravel() + 1e-6
    return np.where(dug[..., None], np.nan_to_num(angles), 0), np.degrees(np.arctan2(east, north)) % 360


def interrupted_at(cue, *words):
    """Run a command, press Ctrl-C once its progress holds the cue, and give its status and what it said then."""
    if sys.platform == "win32":
        pytest.skip("sends a POSIX signal")

    def restore():  # a shell's background job inherits an ignored SIGINT
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    talkative = "from pitcontrol.cli import app, running; running._LOG_SECONDS = 0.1; app.main()"
    command = [sys.executable, "-c", talkative, *map(str, words)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=restore) as process:
        assert any(cue in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    return process.returncode, said

"""A million-row CSV beside plain pandas, and Marvin saved in every form that the tests know."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import pitcontrol
from benchmarks.support import data, header, row, timed
from tests.formats.forms import FORMS, csv, loaded


def million_rows():
    rng, (i, j, k) = np.random.default_rng(0), np.indices((200, 125, 40)).reshape(3, -1)
    table = pd.DataFrame({"XC": 640_005.0 + 10 * i, "YC": 8_426_005.0 + 10 * j, "ZC": 305.0 + 10 * k})
    grades = {name: rng.lognormal(-1, 0.7, len(i)).round(4) for name in ("CU", "AU")}
    return table.assign(**grades, DENSITY=rng.uniform(2.4, 3, len(i)).round(3), ROCK=rng.choice(["OX", "SUL"], len(i)))


def read(path):
    return pitcontrol.Case(deposit={"file": path, "value": "cu"}, slope={"angle": 45})


def marvin():
    _, x, y, z, tonnes, _, _, profit = np.loadtxt(data("marvin.blocks")).T
    columns = {"X": 30 * x + 640_015, "Y": 30 * y + 8_426_015, "Z": 30 * z + 315, "Tonnes": tonnes}
    return pd.DataFrame(columns).assign(Value=tonnes * (np.maximum(profit, 0) - 0.9), Rock="a")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "million.csv")
        path.write_text(csv(million_rows()))
        works = (lambda: len(pd.read_csv(path)), lambda: read(path).name)
        plain, ours = np.median([[timed(work)[0] for work in works] for _ in range(15)], axis=0)
        header("1,000,000 rows of 7 columns", "seconds", "time relative to pandas")
        row("`pandas.read_csv`", f"{plain:.2f}", "1.00")
        row("pitcontrol: read, check and place on the grid", f"{ours:.2f}", f"{ours / plain:.2f}")
        table = marvin()
        pits = {name: pitcontrol.pit(loaded(Path(folder), form(table))).objective for name, form in FORMS.items()}
    wrong = [name for name, value in pits.items() if abs(value - 1_415_655_436) > 1]
    print(f"\nMarvin's final pit is right to the dollar in {len(pits) - len(wrong)} of {len(pits)} forms.", *wrong)

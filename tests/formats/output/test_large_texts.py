import numpy as np
import pandas as pd
import pytest

from pitcontrol.formats.output.spreadsheet import csv_file
from pitcontrol.formats.plans import plan_file
from pitcontrol.formats.tables import plain_rows


def table(rows):
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "id": np.arange(rows) - 5,
            "grade": rng.choice([0.1, -0.0, 0.0, 1e-7, np.nan, 2 / 3], rows),
            "period": rng.integers(0, 9, rows),
            "destination": rng.choice(["mill", "dépôt", ""], rows),
        }
    )


@pytest.mark.parametrize("rows", [0, 45_000])
def test_a_table_is_written_as_pandas_would(rows):
    assert csv_file(table(rows)) == table(rows).to_csv(index=False, lineterminator="\n").encode()


@pytest.mark.parametrize("last_line", [b"", b"\n7,1,1,mill\n", b"# 7,1,1,mill\n", b"007,1,1,mill\n", b"7,1,,mill\n"])
def test_a_large_plan_is_read_as_a_small_one_is(monkeypatch, last_line):
    text = csv_file(table(300)) + last_line
    slowly = plan_file.parse_plan(text)
    monkeypatch.setattr(plain_rows, "_LARGE_BYTES", 0)
    quickly = plan_file.parse_plan(text)
    assert (quickly.given["id"].dtype.kind == "i") == (not last_line)
    for name in ("id", "period", "destination"):
        assert quickly.given[name].astype(str).tolist() == slowly.given[name].tolist()
    assert quickly.places(np.array([0, 299])) == slowly.places(np.array([0, 299]))

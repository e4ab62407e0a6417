"""Damaged input gets an InputError or a result, and nothing else."""

import os
from contextlib import suppress

import numpy as np
import pytest

from pitcontrol import InputError, MineLibCase, NoPlanError, inspect, load_case, pit, schedule
from pitcontrol.formats.tables import plain_rows
from pitcontrol.settings.quantity import Quantity
from tests.blocks.twins import small_mine
from tests.formats.forms import FORMS, deposit, loaded

ROUNDS = int(os.environ.get("PITCONTROL_FUZZ_ROUNDS", "8"))
PIECES = [
    *(bytes([byte]) for byte in b",;\t \"'\n\r#%.-+0:eE()`\0\xff"),
    *b"1e999 nan inf -99 1e30 1e14 99999999999999999999 EOF True x \xef\xbb\xbf \xd9\xa3".split(),
]


def _damaged(content, rng):
    for _ in range(rng.integers(1, 5)):
        at = int(len(content) * rng.random() ** rng.choice([1, 4]))
        span = int(rng.choice([0, 1, 1, 3, 30, len(content)], p=[0.3, 0.2, 0.2, 0.15, 0.1, 0.05]))
        piece = [b"", content[at : at + span] * 2, PIECES[rng.integers(len(PIECES))]][min(rng.integers(5), 2)]
        content = content[:at] + piece + content[at + span :]
    return content


@pytest.mark.parametrize("form", [*FORMS, "grid"])
def test_the_reader(tmp_path, monkeypatch, form):
    rng = np.random.default_rng(list(form.encode()))
    saved = (
        "title\n1 2 2 2 5 5 5 10 10 10\nvalue\n" + "1.5\n-2\n" * 4
        if form == "grid"
        else FORMS[form](deposit(0, (4, 3, 3)))
    )
    content, keys = saved if isinstance(saved, tuple) else (saved, {})
    for turn in range(ROUNDS):
        monkeypatch.setattr(plain_rows, "_LARGE_BYTES", turn % 2 * 1e6)
        with suppress(InputError):
            case = loaded(tmp_path, (_damaged(content.encode() if isinstance(content, str) else content, rng), keys))
            assert np.isfinite(pit(case).objective)
        try:
            starter = inspect(tmp_path / "blocks").save(tmp_path / "starter")
        except InputError:
            continue
        with suppress(InputError):
            load_case(starter)
        starter.unlink()


@pytest.mark.parametrize("ending", ["cpit", "prec", "blocks"])
def test_the_minelib_parsers(tmp_path, ending):
    limits = {"schedule": {"periods": 2, "discount_rate": 0.1}, "capacity.t": {"use": "tonnes", "limit": 5}}
    schedule(small_mine(0, (3, 2, 2), 0, limits)[1], "greedy").save(tmp_path, figures=False, minelib=True)
    path, rng = tmp_path / f"minelib.{ending}", np.random.default_rng(0)
    content = path.read_bytes()
    for _ in range(20 * ROUNDS):
        path.write_bytes(_damaged(content, rng))
        with suppress(InputError, NoPlanError):
            assert np.isfinite(schedule(MineLibCase(tmp_path / "minelib.cpit"), "greedy").objective)


def test_the_formula_parser():
    rng, variables = np.random.default_rng(0), {"x": np.arange(3.0), "rock": np.array(["a", "b", "c"])}
    for _ in range(500 * ROUNDS):
        text = _damaged(b"where(rock == 'a' and not x < 1, max(x, 2.5e1) ** -2, `x` / (1 + exp(pi)))", rng)
        with suppress(InputError):
            assert np.isfinite(Quantity.of(text.decode(errors="replace")).evaluate("value", variables)).all()

"""Rows have typed attributes, and are still the dictionaries that programs were written against."""

import copy
import inspect
import json
import pickle

import cloudpickle
import pandas as pd
import pytest

from pitcontrol.results.rows import Arc, Period, Row

LISTS = [
    ("piles", "periods"),
    ("section", "periods"),
    ("section", "arcs"),
    ("nested", "nested"),
    ("shells", "nested"),
    ("schedule", "periods"),
    ("pushbacks", "pushbacks"),
    ("levels", "pushbacks"),
    ("production", "periods"),
    ("production", "pushbacks"),
    ("risk", "periods"),
    ("risk", "strategies"),
    ("sweep", "runs"),
]


@pytest.mark.parametrize(("kind", "name"), LISTS)
def test_rows_work_as_dictionaries(results, kind, name):
    rows = getattr(results[kind], name)
    bare = json.loads(json.dumps(results[kind].to_dict()))[name]
    assert rows == bare and repr(rows) == repr(bare) and json.dumps(rows) == json.dumps(bare)
    pd.testing.assert_frame_equal(pd.DataFrame(rows), pd.DataFrame(bare))
    for copied in (pickle.loads(pickle.dumps(rows)), copy.deepcopy(rows)):
        assert copied == bare and type(copied[0]) is type(rows[0])
    assert isinstance(rows[0], dict) and rows[0].get("nothing", 7) == 7


def test_every_key_is_an_attribute_and_every_attribute_a_key(results):
    seen = {kind: set() for kind in Row.__subclasses__()}
    for kind, name in LISTS:
        for row in getattr(results[kind], name):
            assert {key: getattr(row, key) for key in row} == row
            seen[type(row)] |= row.keys()
    assert seen == {kind: set(inspect.get_annotations(kind)) for kind in seen}


def test_periods_on_the_raw_blocks_are_rows(results):
    on_blocks = results["surfaces"].on_blocks
    assert sum(period.discounted for period in on_blocks["periods"]) == pytest.approx(on_blocks["objective"])


def test_an_absent_key_is_none_only_as_an_attribute():
    arc = Arc(period=1, kind="singular", start=0.0, end=1.0)
    assert arc.control is None and "control" not in arc
    with pytest.raises(KeyError):
        arc["control"]
    with pytest.raises(AttributeError):
        _ = arc.contrl


def test_an_attribute_follows_its_key():
    period = Period(value=1.0)
    period["value"] = 2.0
    assert period.value == 2.0


def test_to_dict_gives_bare_dictionaries(results):
    """YAML and TOML writers refuse a subclass."""

    def types_in(value):
        parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
        return {type(value)}.union(*map(types_in, parts))

    for result in results.values():
        assert not any(issubclass(kind, Row) for kind in types_in(result.to_dict()))


def test_results_can_be_sent_to_another_process(results):
    for result in results.values():
        assert pickle.loads(cloudpickle.dumps(result)).to_dict() == result.to_dict()

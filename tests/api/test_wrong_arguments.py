"""What is given in place of a case or a result is refused by name."""

from pathlib import Path

import pytest

from pitcontrol import InputError, MineLibCase, check, compare, load_case, pit, risk, schedule, solve, sweep
from tests.support import FAULTS, layered

SAVED = FAULTS.parent / "saved/section"
VERBS = {
    "solve": solve,
    "compare": compare,
    "pit": pit,
    "schedule": schedule,
    "risk": risk,
    "sweep": lambda case: sweep(case, "slope.angle", [40]),
    "check": lambda case: check(SAVED, case),
}


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize(
    ("given", "said"),
    [
        ("mine.toml", "'mine.toml' is a path, not a case.*load_case"),
        (Path("mine.toml"), "'mine.toml' is a path, not a case.*load_case"),
        ({"slope": {"angle": 45}}, "must come from Case.*dict"),
    ],
)
def test_only_a_case_is_a_case(verb, given, said):
    with pytest.raises(InputError, match=said):
        VERBS[verb](given)


@pytest.mark.parametrize("verb", ["solve", "compare", "risk", "sweep", "check"])
def test_a_minelib_instance_is_only_for_blocks(verb):
    with pytest.raises(InputError, match="needs a case file"):
        VERBS[verb](MineLibCase(FAULTS / "32-split-block.pcpsp"))


@pytest.mark.parametrize("name", ["a.upit", "a.cpit", "A.PCPSP"])
def test_load_case_sends_a_minelib_file_to_its_class(name):
    with pytest.raises(InputError, match=f"{name}: is a MineLib instance.*MineLibCase"):
        load_case(name)


def test_a_folder_is_no_start_and_no_guide():
    with pytest.raises(InputError, match="start: must be a result of pit or schedule"):
        solve(layered(), start="results/pit")
    with pytest.raises(InputError, match="guide: must be a result of solve"):
        schedule(layered(), "bridge", guide="results/plan")

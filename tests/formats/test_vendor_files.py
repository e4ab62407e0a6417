"""Whole files in vendors' layouts. Their pits' values come from a separate minimum cut."""

import pytest

from pitcontrol import check, inspect, load_case, pit
from tests.formats.mines import ground_of
from tests.support import FAULTS


def case_of(name, **keys):
    [path] = FAULTS.glob(f"*-{name}.toml")
    return load_case(path, {f"deposit.{key}": value for key, value in keys.items()})


@pytest.mark.parametrize(
    ("name", "value", "cue"),
    [
        ("datamine-rotated-local", 2_316_000, "rotated by 90°"),
        ("bench-rl-beats-z", 3_093_000, "'z' is taken for the blocks' z, and not 'rl'"),
        ("min-max-extents", 2_855_062.5, "266 sub-blocks"),
        ("micromine-size-columns", 2_850_150, "196 sub-blocks"),
        ("topography-no-data", 3_093_000, "left out 1 point(s) of the topography"),
        ("ground-above-model", 2_818_500, "49 column(s) lie under rock that has no blocks"),
        ("rotated-sub-blocks", 2_855_062.5, "rotated by 20°"),
        ("rotated-oblong-blocks", 6_087_000, "rotated by 60°"),
        ("rotation-angle-imprecise", 2_778_750, "rotated by 23.45°"),
        ("dxf-topography", 3_093_000, "removes 21 block(s)"),
        ("esri-grid-topography", 3_093_000, "removes 21 block(s)"),
        ("survey-point-e-n-z", 3_093_000, "removes 21 block(s)"),
        ("size-x-columns", 2_855_062.5, "266 sub-blocks"),
        ("micromine-origin-row", 2_818_500, None),
        ("rosette-by-rock", 2_818_500, None),
    ],
)
def test_the_pit_and_what_is_said(tmp_path, name, value, cue):
    case = case_of(name)
    result = pit(case)
    assert result.objective == pytest.approx(value, rel=1e-12)
    assert cue in " ".join(case.notes) if cue else case.notes == ()
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


def test_datamines_surfaces_are_in_the_world(tmp_path):
    ground = ground_of(pit(case_of("datamine-rotated-local")), tmp_path)
    assert ground[0] == pytest.approx([651_205, 7_423_095, 340], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "cure", "value"),
    [
        ("indices-read-as-metres", {"block_size": [20, 20, 10]}, 12_834_000),
        ("levels-from-top", {"z_down": True}, 2_818_500),
    ],
)
def test_a_doubt_is_said_and_its_cure_settles_it(name, cure, value):
    [note] = case_of(name).notes
    assert f"deposit.{next(iter(cure))}" in note
    cured = case_of(name, **cure)
    assert (pit(cured).objective, cured.notes) == (value, ())


@pytest.mark.parametrize("name", ["rotated-sub-blocks", "rotated-oblong-blocks", "rotation-angle-imprecise"])
def test_the_starter_case_of_a_rotated_model_keeps_every_row(tmp_path, name):
    [path] = FAULTS.glob(f"*-{name}.csv")
    starter = inspect(path).save(tmp_path)
    value = "volume * 2.5 * (max(cu * 60 - 10, 0) - 3)"
    started = load_case(starter, {"deposit.value": value, "slope.border": "open"})
    assert pit(started).objective == pit(case_of(name)).objective

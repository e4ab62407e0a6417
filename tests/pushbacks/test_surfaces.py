"""`solve` in pushbacks, against rules that share no code with the package."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator

from pitcontrol import InputError, NoPlanError, check, compare, schedule, solve
from tests.pushbacks.deposits import LIMITS, OPEN, in_periods, ore_bodies
from tests.pushbacks.twins import Mine
from tests.support import H, block_case, layered, layered_value, pair_angles

BY_PRECEDENCE = {"slope", "nesting"}  # for surfaces, stability takes its place


def _first_to_dig(result, surfaces, centres):
    """From 1, and 0 for none. `centres` has x, y and depth."""
    axes = (result.x,) if result.y is None else (result.x, result.y)
    places = centres[["x", "y"][: len(axes)]].to_numpy()
    is_dug = [
        RegularGridInterpolator(axes, np.nan_to_num(np.array(surface, float)))(places) > centres.depth.to_numpy()
        for surface in surfaces
    ]
    return np.where(np.any(is_dug, axis=0), np.argmax(is_dug, axis=0) + 1, 0)


def _centres(blocks, size):
    return pd.DataFrame(
        {"x": blocks.x * size[0], "y": blocks.y * size[1], "depth": (blocks.z.max() - blocks.z + 0.5) * size[2]}
    )


def _assert_it_keeps_the_rules(result, mine, centres, width, sinking, substeps=1):
    surfaces = [row.surface for row in result.pushbacks]
    ends = result.profiles[substeps - 1 :: substeps]
    period, pushback = (_first_to_dig(result, each, centres) for each in (ends, surfaces))
    assert mine.faults(period, pushback, width) - BY_PRECEDENCE == set()
    assert (pushback[period > 0] > 0).all()
    assert [row.blocks for row in result.pushbacks] == np.bincount(pushback[period > 0], None, 9)[1:][
        : len(surfaces)
    ].tolist()
    assert np.nanmax(np.diff([result.ground, *ends], axis=0)) <= (sinking or np.inf) * (1 + 1e-6)

    roofs = np.array([result.ground, *surfaces], float)
    for period, profile in enumerate(ends):
        floors = [
            np.minimum(surface, row.levels[period]) for surface, row in zip(roofs[1:], result.pushbacks, strict=True)
        ]
        expected = np.max([result.ground, *np.where(floors > roofs[:-1], floors, -np.inf)], axis=0)
        np.testing.assert_allclose(profile, expected, atol=1e-6)


@pytest.mark.parametrize(("seed", "limits"), [(0, "one"), (1, "minimum"), (2, "blend"), (4, "substeps")])
def test_plans_keep_to_every_rule(seed, limits, tmp_path):
    size = [(10, 10, 10), (10, 15, 10), (12, 8, 6)][seed % 3]
    blocks = ore_bodies(seed, (13, 11, 4), holes=0.05 * (seed % 2))
    is_open = seed != 2
    changes = OPEN | in_periods(4, 500) | LIMITS[limits] | {"slope.border": "open" if is_open else "closed"}
    case = block_case(blocks, changes | {"mining": {"width": 20, "pushbacks": 3, "sinking": 2 * size[2]}}, size)
    result = solve(case)
    mine = Mine(blocks, size, is_open=is_open)
    _assert_it_keeps_the_rules(
        result, mine, _centres(blocks, size), 20, 2 * size[2], changes.get("schedule.substeps", 1)
    )
    assert result.status == "optimal" and "levels" in result.pmp["problem"]
    assert 0.5 * result.upper_bound < result.objective <= result.upper_bound
    assert sum(row.value for row in result.pushbacks) == pytest.approx(sum(row.value for row in result.periods))
    result.save(tmp_path, figures=False)
    assert check(tmp_path).passed


SECTION = {
    "deposit.block_size": [10, 10, 10],
    "deposit.gain": "30 * exp(-((x - 230) / 110)**2 - ((depth - 70) / 45)**2) - 3",
    "schedule": {"periods": 5, "discount_rate": 0.2},
    "capacity.mine.limit": 5000,
    "mining": {"width": 40, "pushbacks": 3, "sinking": 50},
}


@pytest.fixture(scope="module")
def section():
    return solve(layered(SECTION))


def test_a_section_of_formulas_is_read_on_its_blocks(section):
    x, z = np.indices((50, 16)).reshape(2, -1)
    blocks = pd.DataFrame({"x": x, "y": 0, "z": z})
    centres = _centres(blocks, (10, 10, 10)).assign(x=10 * x + 5.0)
    _assert_it_keeps_the_rules(section, Mine(blocks, is_open=False), centres, 40, 50)
    assert len(section.pushbacks) > 1 and pair_angles(section)[0].max() < 45 + 1e-4
    one_pit = solve(layered(SECTION | {"mining.pushbacks": 1}))
    assert one_pit.objective < section.objective < solve(layered(SECTION | {"mining": None})).objective


def test_no_surface_comes_to_a_point(section):
    """A floor spans the centres of four blocks."""
    for row in section.pushbacks:
        assert np.ptp(section.x[np.array(row.surface) > max(row.surface) - 1e-6]) >= 30


def test_it_repeats_exactly(section):
    assert np.array_equal(solve(layered(SECTION)).profiles, section.profiles)


def test_the_arcs_tell_what_the_levels_do(section):
    for row in section.pushbacks:
        assert [arc["start"] for arc in row.arcs] == [0, *(arc["end"] for arc in row.arcs[:-1])]
        sunk = dict(enumerate(np.diff(row.levels), 1))
        for arc in row.arcs:
            for period in sunk.keys() & range(int(arc["start"]), int(arc["end"])):
                assert (sunk[period] == 0) == (arc["kind"] in ("waiting", "finished"))
                assert (sunk[period] == pytest.approx(50)) == (arc["kind"] == "full rate")
                assert arc["kind"] != "singular" or row.switching_function[period] == 0


@pytest.mark.parametrize("nodes", [26, 51, 77])
@pytest.mark.usefixtures("unproven")
def test_nodes_between_the_columns_still_give_wide_pushbacks(nodes, section):
    result = solve(layered(SECTION | {"solver.nodes": nodes}))
    x, z = np.indices((50, 16)).reshape(2, -1)
    blocks = pd.DataFrame({"x": x, "y": 0, "z": z})
    centres = _centres(blocks, (10, 10, 10)).assign(x=10 * x + 5.0)
    pushback = _first_to_dig(result, [row.surface for row in result.pushbacks], centres)
    assert "width" not in Mine(blocks, is_open=False).faults(0 * pushback, pushback, 40)
    assert len(result.x) == nodes and result.objective > 0.9 * section.objective


def test_a_final_pit_whose_floor_is_wide_anyway_has_the_closed_form():
    result = solve(layered({"deposit.block_size": [10, 10, 10], "mining.width": 40}))
    assert result.objective == pytest.approx(layered_value(H), rel=1e-3)
    assert len(result.pushbacks) == 1


def test_ones_own_pushbacks_keep_their_blocks_and_numbers():
    blocks = ore_bodies(3, (30, 1, 8))
    to_the_axis = (7 - blocks.z) + abs(blocks.x - 15)
    blocks = blocks.assign(phase=np.select([to_the_axis <= 5, to_the_axis <= 9], [10, 20], 0))
    result = solve(block_case(blocks, OPEN | in_periods(4, 150) | {"mining": {"pushbacks": "phase", "width": 30}}))
    pushback = _first_to_dig(result, [row.surface for row in result.pushbacks], _centres(blocks, (10, 10, 10)))
    assert (10 * pushback == blocks.phase).all()
    assert [row.pushback for row in result.pushbacks] == [10, 20] and "excused" in result.warning


def _deepened(record, key, place, node, depth):
    (record["profiles"][place] if key == "profiles" else record["pushbacks"][place]["surface"])[node] += depth


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (lambda record: record["pushbacks"].clear(), "in no pushback"),
        (lambda record: record.update(pushbacks=None), "has no pushbacks"),
        (lambda record: record["pushbacks"].reverse(), "lies above"),
        (lambda record: record["pushbacks"].extend(record["pushbacks"][-1:] * 3), "allows 3"),
        (lambda record: _deepened(record, "surface", -1, 90, 30), "too steep"),
        (lambda record: _deepened(record, "profiles", 0, int(np.argmax(record["profiles"][0])) + 3, -1), "bench order"),
        (lambda record: record["pushbacks"][-1]["levels"].reverse(), "not at its level"),
    ],
)
def test_check_finds_an_edit(section, edit, fault, tmp_path):
    section.save(tmp_path, figures=False)
    record = json.loads((tmp_path / "result.json").read_text())
    edit(record)
    (tmp_path / "result.json").write_text(json.dumps(record))
    found = check(tmp_path)
    assert fault in " ".join(found.violations + found.mismatches)


def test_check_finds_pushbacks_that_are_too_narrow(section, tmp_path):
    section.save(tmp_path, figures=False)
    case = tmp_path / "resolved-case.toml"
    case.write_text(case.read_text().replace("width = 40", "width = 200"))
    assert "no square" in check(tmp_path).violations[0]


def test_the_folder_holds_the_pushbacks(section, tmp_path):
    section.save(tmp_path)
    names = {"pushbacks.png", "benches.png", "levels.png", "benches.csv", "surfaces/pushback_02.dxf"}
    assert all((tmp_path / name).is_file() for name in names)
    assert "with their surfaces held fixed" in (tmp_path / "report.html").read_text("utf-8")
    elevations = np.loadtxt(tmp_path / "surfaces/pushback_01.xyz")[:, 2]
    assert -elevations == pytest.approx(section.pushbacks[0].surface)


def test_the_key_of_the_pushbacks_covers_no_curve(section):
    figure = section.figures()["levels"]
    figure.draw_without_rendering()
    [key] = figure.legends
    assert [label.get_text() for label in key.texts] == [f"pushback {row.pushback}" for row in section.pushbacks]
    assert not any(key.get_window_extent().overlaps(axes.get_window_extent()) for axes in figure.axes)


def test_nothing_pays(tmp_path):
    result = solve(layered(SECTION | {"deposit.gain": -1}))
    assert result.objective == 0 and result.pushbacks == [] and "nothing is dug" in result.warning
    result.save(tmp_path)
    assert check(tmp_path).passed


def test_what_cannot_be_obeyed_is_refused():
    final_pit = layered({"deposit.block_size": [25, 25, 25], "mining.width": 100})
    with pytest.raises(InputError, match="'flat' cannot"):
        solve(final_pit.replace({"solver.start": "flat"}))
    with pytest.raises(InputError, match="start: cannot"):
        solve(final_pit, start=schedule(final_pit))
    too_slow = {"mining.pushbacks": 1, "mining.sinking": 10, "capacity.mine": {"minimum": 5500}, "schedule.periods": 2}
    with pytest.raises(NoPlanError, match=r"rules of \[mining\]"):
        solve(layered(SECTION | too_slow))
    methods = compare(final_pit, blocks=False)
    assert set(methods.results) == {"continuous", "semicontinuous"}
    assert all("cannot obey a width" in methods.failures[method] for method in ("hjb", "shooting"))


def test_a_design_that_the_clock_cuts_short_says_so():
    result = solve(layered(SECTION | {"solver.time_limit": 1e-3}))
    assert result.status == "time_limit" and "cut the design" in result.warning

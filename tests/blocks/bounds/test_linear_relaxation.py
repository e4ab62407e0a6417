import numpy as np
import pytest

from pitcontrol import MineLibCase, NoPlanError, load_case, schedule
from pitcontrol.blocks.bounds.linear_relaxation import relax
from pitcontrol.case.boundary import contents_of
from pitcontrol.core.monitor import Monitor
from tests.blocks.twins import CHOICE, LIMITS, SCHEDULE, full_cones, linear_program_optimum, small_mine
from tests.support import CASES


@pytest.mark.parametrize("seed", range(20))
def test_the_relaxation_equals_a_plain_linear_program(seed):
    blocks, case = small_mine(
        seed, (4, 2, 3), 0.1, CHOICE if seed % 5 == 4 else {**SCHEDULE, "capacity": LIMITS[seed % 5]}
    )
    best = linear_program_optimum(contents_of(case).block_problem, full_cones(blocks))
    assert best <= relax(contents_of(case).block_problem, Monitor()).bound <= best + 1e-5 * abs(best) + 1e-7


def test_a_relaxation_that_is_stopped_early_still_bounds():
    blocks, case = small_mine(4, (6, 2, 3), 0, CHOICE)
    best = linear_program_optimum(contents_of(case).block_problem, full_cones(blocks))

    def stopped_after(rounds):
        said = []
        monitor = Monitor(say=lambda text: said.append(text) or (len(said) == rounds and monitor.cancelled.set()))
        return relax(contents_of(case).block_problem, monitor).bound

    bounds = [stopped_after(rounds) for rounds in (1, 2, 3)]
    assert np.inf > bounds[0] > 1.0001 * best
    assert min(bounds) >= best


def test_limits_that_no_share_of_blocks_can_meet():
    capacity = {"a": {"use": "tonnes", "minimum": 30}, "b": {"use": 1, "limit": 5}}
    with pytest.raises(NoPlanError, match="cannot be met"):
        schedule(small_mine(0, (12, 12, 6), 0, {**SCHEDULE, "capacity": capacity})[1])


@pytest.mark.parametrize(
    ("file", "published"), [("newman1.cpit", 24_486_184), ("newman1.pcpsp", 24_486_549), ("marvin.cpit", 863_916_131)]
)
def test_published_relaxations(data_file, file, published):
    assert schedule(MineLibCase(data_file(file)), "toposort").upper_bound == pytest.approx(published, rel=1e-4)


def test_the_published_relaxation_of_kd(data_file):
    data_file("kd.blocks")
    assert schedule(load_case(CASES / "kd.toml"), "toposort").upper_bound == pytest.approx(409_498_555, rel=1e-4)

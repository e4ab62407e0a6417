import numpy as np
import pytest

from pitcontrol import InputError, schedule
from pitcontrol.blocks.exact.profiles import label_states
from pitcontrol.blocks.indices.strategies import INDICES
from tests.blocks.twins import block_limits, small_mine


@pytest.mark.parametrize("seed", range(24))
def test_indices_lie_under_dp_which_equals_milp_and_lies_under_every_bound(seed):
    shape, holes = [((6, 1, 3), 0), ((3, 2, 3), 0.15), ((5, 1, 4), 0.15)][seed % 3]
    periods, limit = [(12, 1), (3, 3), (4, [2, 0, 4, 3]), (30, 1)][seed % 4]
    _, case = small_mine(
        seed, shape, holes, block_limits(periods, limit, **{"slope.border": ["open", "closed"][seed % 5 == 0]})
    )
    best = schedule(case, "dp")
    assert best.status == "optimal"
    if periods < 30:
        assert schedule(case, "milp").objective == pytest.approx(best.objective, abs=1e-7)
    assert all(schedule(case, index).objective <= best.objective + 1e-9 for index in INDICES)
    assert all(bound >= best.objective for bound in best.bounds.values())


def test_a_section_has_base_three_labels():
    states = np.array([s for s in np.ndindex(2, 3, 3, 2) if (np.abs(np.diff(s)) <= 1).all()], dtype=np.int16)
    labels, changes = label_states(states)
    assert labels.tolist() == (states[:, 0] * 27 + (np.diff(states) + 1) @ [9, 3, 1]).tolist()
    assert changes.tolist() == [18, 6, 2, 1]


@pytest.mark.parametrize(
    ("shape", "use", "cause"), [((9, 9, 4), 1, "states"), ((20, 1, 12), 1, "states"), ((4, 1, 2), "tonnes", "equally")]
)
def test_dp_refuses_what_it_cannot_do(shape, use, cause):
    _, case = small_mine(0, shape, 0, block_limits(3, 5, **{"deposit.value": 1, "capacity.n.use": use}))
    with pytest.raises(InputError, match=cause):
        schedule(case, "dp")

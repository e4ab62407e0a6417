import highspy
import numpy as np
import pytest

from pitcontrol import NoPlanError, schedule
from pitcontrol.blocks.exact import milp
from pitcontrol.core import highs
from tests.blocks.awkward import gapped_case
from tests.blocks.twins import all_schedules, block_limits, full_cones, small_mine


@pytest.mark.parametrize("seed", range(12))
def test_milp_with_minimums_and_blends_equals_enumeration(seed):
    capacity = {
        "t": {"use": "tonnes", "limit": 7, "minimum": 3 * (seed % 2)},
        "blend": {"use": "tonnes * (grade - 0.6)", "limit": 0},
    }
    blocks, case = small_mine(seed, (4, 1, 2), 0, block_limits(3, 9, capacity=capacity))
    steps = all_schedules(full_cones(blocks), 3)
    dug = steps[:, None, :] == np.arange(3)[:, None]
    tonnes, blend = dug @ blocks.tonnes.to_numpy(), dug @ (blocks.tonnes * (blocks.grade - 0.6)).to_numpy()
    values = (dug @ blocks.value.to_numpy() @ 1.2 ** -np.arange(3.0))[
        ((tonnes <= 7) & (tonnes >= 3 * (seed % 2)) & (blend <= 0)).all(axis=1)
    ]
    if not len(values):
        with pytest.raises(NoPlanError, match="cannot be met"):
            schedule(case, "milp")
        return
    result = schedule(case, "milp")
    assert result.objective == pytest.approx(values.max(), abs=1e-9)
    assert min(result.bounds.values()) >= values.max()


@pytest.mark.parametrize(
    ("ending", "status", "words"),
    [
        ("kSolveError", "feasible", "'Solve error'"),
        ("kMemoryLimit", "feasible", "'Memory limit reached'"),
        ("kUnknown", "feasible", "'Unknown'"),
        ("kInfeasible", "feasible", "'Infeasible'"),
        ("kTimeLimit", "time_limit", ""),
    ],
)
def test_each_ending_of_highs_goes_under_its_own_name(ending, status, words, monkeypatch):
    class Ending(highspy.Highs):
        def run(self):
            pass

        def getModelStatus(self):
            return getattr(highspy.HighsModelStatus, ending)

    best = schedule(gapped_case(), "milp").objective
    monkeypatch.setattr(highspy, "Highs", Ending)
    result = schedule(gapped_case(), "milp")
    assert result.status == status
    assert words in (result.to_dict()["warning"] or "")
    assert result.upper_bound >= best


def test_a_process_of_its_own_gives_the_same_answer_and_its_death_is_named(monkeypatch):
    in_thread = schedule(gapped_case(), "milp")
    monkeypatch.setattr(highs, "_MOST_BINARIES_IN_THREAD", 0)
    monkeypatch.setattr(milp, "SMALL_PROGRAM", 0)
    apart = schedule(gapped_case(), "milp")
    assert (apart.objective, apart.upper_bound) == (in_thread.objective, in_thread.upper_bound)

    monkeypatch.setattr("pitcontrol.core.apart.__name__", "no_such_module")
    result = schedule(gapped_case(), "milp")
    assert (result.status, result.to_dict()["warning"]) == (
        "feasible",
        "HiGHS's process died, perhaps for lack of memory",
    )

import numpy as np
import pandas as pd
import pytest

from pitcontrol import pit
from pitcontrol.case.boundary import contents_of
from tests.blocks.twins import full_cones, small_mine, transitive
from tests.support import block_case

ROSE = [[0, 50], [90, 35], [200, 60]]


def _needs(case):
    graph = contents_of(case).block_problem.graph
    needs = np.zeros((graph.size, graph.size), bool)
    needs[graph.pairs] = True
    return needs


@pytest.mark.parametrize("holes", [0, 0.02, 0.3])
@pytest.mark.parametrize("size", [(10, 10, 10), (20, 8, 15)])
@pytest.mark.parametrize("kind", ["constant", "azimuth", "depth", "rock"])
def test_the_reduced_graph_implies_exactly_the_full_cones(kind, size, holes):
    angle = {
        "constant": 40,
        "azimuth": ROSE,
        "depth": "where(depth < 30, 35, 55)",
        "rock": "where(tonnes == 1, 35, 50)",
    }
    blocks, case = small_mine(1, (8, 9, 7), holes, {"slope.angle": angle[kind], "slope.benches": 4}, size)
    twin = {
        "constant": 40.0,
        "azimuth": lambda azimuth: np.interp(azimuth, *np.transpose(ROSE), period=360),
        "depth": np.where((6.5 - blocks.z) * size[2] < 30, 35, 55),
        "rock": np.where(blocks.tonnes == 1, 35, 50),
    }
    full, reduced = full_cones(blocks, twin[kind], 4, size), _needs(case)
    assert np.array_equal(transitive(reduced), transitive(full))
    assert reduced.sum() < 0.6 * full.sum()


@pytest.mark.parametrize(("angle", "shape"), [(45, (61, 61, 30)), (38, (81, 1, 30)), (52, (61, 61, 30))])
def test_default_benches_hold_a_degree(angle, shape):
    values = np.full(shape, -1.0)
    values[shape[0] // 2, shape[1] // 2, 0] = 1e9
    blocks = pit(block_case(values, {"slope": {"angle": angle, "border": "open"}})).blocks
    left = blocks[(blocks.period == 0) & (blocks.z == 29)]
    nearest = np.hypot(left.x - shape[0] // 2, left.y - shape[1] // 2).min()
    assert angle - 2 < np.degrees(np.arctan2(29, nearest)) <= angle + 1


def test_a_closed_border_column_gives_only_its_top_block():
    blocks = pit(block_case(np.ones((7, 1, 6)))).blocks
    assert blocks[blocks.period == 1].groupby("x").size().tolist() == [1, 2, 3, 4, 3, 2, 1]


def test_the_default_cones_span_a_gap():
    """At 45° one bench would do, but a whole bench is missing over the ore."""
    x, z = np.indices((9, 4)).reshape(2, -1)
    blocks = pd.DataFrame({"x": x, "y": 0, "z": z, "value": np.where((x == 4) & (z == 0), 100.0, -1.0)})[z != 1]
    assert pit(block_case(blocks, {"slope.border": "open"})).objective == 100 - 5 - 7

import numpy as np
import pytest

from pitcontrol.case.boundary import contents_of
from pitcontrol.model.continuous.evaluator import on_blocks
from tests.support import block_case, column_primitive, layered, random_blocks


@pytest.mark.parametrize(
    ("gain", "primitive"),
    [
        ("exp(-depth / 30)", lambda x, p: 30 * (1 - np.exp(-p / 30))),
        ("where(depth > 31.7 + x / 9, 5, -1)", lambda x, p: 6 * np.maximum(p - 31.7 - x / 9, 0) - p),
        ("abs(depth - 77.7)", lambda x, p: ((p - 77.7) * abs(p - 77.7) + 77.7**2) / 2),
        ("depth > 50.1 and depth < 50.6", lambda x, p: np.clip(p - 50.1, 0, 0.5)),
    ],
)
def test_formula_primitives_match_closed_forms(gain, primitive):
    problem = contents_of(layered({"deposit.gain": gain, "solver.nodes": 11})).problem
    depths = np.linspace(0, 160, 997)[:, None]
    exact = primitive(problem.mesh.grid.x, depths) + np.zeros(11)
    assert problem.density.primitive(np.arange(11), depths)[0] == pytest.approx(exact, abs=1e-8 * abs(exact).max())


def _column(blocks, x, y):
    column = blocks[(blocks.x == x) & (blocks.y == y)].sort_values("z", ascending=False)
    return column.value.to_numpy(), 10.0 * (blocks.z.max() - column.z.max())


def test_columns_match_quadrature_and_keep_their_totals():
    blocks = random_blocks(1)
    problem = contents_of(block_case(blocks)).problem
    for node, depth in enumerate(np.random.default_rng(0).uniform(0, 50, 42)):
        values, top = _column(blocks, *divmod(node, 6))
        assert problem.mesh.ground[node] == top
        assert 100 * problem.density.primitive(node, depth)[0] == pytest.approx(
            column_primitive(values, top, 10, depth), abs=1e-6
        )
    assert problem.totals(problem.mesh.floor)[0] == pytest.approx(blocks.value.sum())


def test_between_columns_primitives_are_linear_and_start_at_the_nodes_ground():
    blocks = random_blocks(2)
    problem = contents_of(block_case(blocks, {"deposit.section": {"y": 3}, "solver.nodes": 17})).problem
    for node, x in enumerate(problem.mesh.grid.x[:-1]):
        left, share = divmod(x / 10, 1)
        sides = [(weight, *_column(blocks, left + side, 3)) for side, weight in enumerate((1 - share, share))]
        ground = sum(weight * top for weight, _, top in sides)
        assert problem.mesh.ground[node] == pytest.approx(ground)
        twin = sum(w * (column_primitive(v, top, 10, 33) - column_primitive(v, top, 10, ground)) for w, v, top in sides)
        assert 100 * problem.density.primitive(node, 33.0)[0] == pytest.approx(twin, abs=1e-6)


def test_fewer_nodes_average_the_columns():
    values = np.zeros((13, 1, 2))
    values[5, 0] = 7.0  # between the nodes at columns 4 and 8
    problem = contents_of(block_case(values, {"solver.nodes": 4})).problem
    assert problem.totals(problem.mesh.floor)[0] == pytest.approx(14)


def test_on_blocks_counts_fractions_of_raw_blocks():
    blocks = random_blocks(3, relief=0)
    problem = contents_of(block_case(blocks)).problem
    expected = blocks.value[blocks.z == 4].sum() + 0.3 * blocks.value[blocks.z == 3].sum()
    assert on_blocks(problem, np.full((1, 42), 13.0)).objective == pytest.approx(expected)


def test_undug_ground_is_worth_nothing_on_blocks_between_nodes():
    problem = contents_of(block_case(random_blocks(4), {"solver.nodes": [10, 9]})).problem
    assert on_blocks(problem, problem.mesh.ground[None]).objective == 0

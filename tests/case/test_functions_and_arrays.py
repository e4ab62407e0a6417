import math

import pytest

from pitcontrol import load_case, solve
from tests.support import G, H, block_case, layered, random_blocks


def test_functions_stand_for_formulas():
    expected = solve(layered({"solver.nodes": 21})).objective
    for gain in (lambda depth: G * (1 - depth / H), lambda x, depth: math.fsum([G, -G * depth / H])):
        assert solve(layered({"deposit.gain": gain, "solver.nodes": 21})).objective == pytest.approx(expected)


def test_a_saved_result_keeps_arrays_and_functions_of_blocks(tmp_path):
    blocks = random_blocks(0)
    changes = {"deposit.value": 2 * blocks.value, "capacity.mine": {"use": lambda tonnes: tonnes, "limit": 50}}
    result = solve(block_case(blocks, changes))
    result.save(tmp_path, figures=False)
    assert result.periods[0]["use"]["mine"] == pytest.approx(50)
    assert solve(load_case(tmp_path / "resolved-case.toml")).objective == result.objective

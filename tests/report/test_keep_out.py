"""The hatching lies where the rock is kept out."""

import numpy as np
import pytest
from matplotlib.contour import ContourSet

import pitcontrol
from tests.support import block_case, layered, random_blocks


def hatched(figure):
    """The axes that have hatching, each with its least and greatest corner."""
    found = [(axes, each) for axes in figure.axes for each in axes.collections if isinstance(each, ContourSet)]
    return [(axes, each.get_paths()[0].get_extents().get_points()) for axes, each in found if each.filled]


def test_blocks_in_plan_and_in_section():
    case = block_case(random_blocks(0, relief=0), {"mining.keep_out": "x > 4"})
    (plan, in_plan), (_, in_section) = hatched(pitcontrol.pit(case).figures()["blocks"])
    assert in_plan == pytest.approx(np.array([[45, -5], [65, 55]]))
    assert in_section == pytest.approx(np.array([[45, -5], [65, 45]]))
    assert plan.get_xlim() == (-5, 65)


def test_a_section_of_formulas():
    case = layered({"solver.nodes": 51, "mining.keep_out": "x > 300 and depth > 60"})
    [(_, corners)] = hatched(pitcontrol.solve(case).figures()["profiles"])
    assert corners == pytest.approx(np.array([[295, 60], [505, 160]]), abs=0.6)
